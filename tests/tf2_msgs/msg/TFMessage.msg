# The field of tf2's message, which is all that the wire needs.
geometry_msgs/TransformStamped[] transforms
