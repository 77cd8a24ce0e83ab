# What an AGV will do. It is for display and preparation: only a StartCommand starts a robot.

# The AGV that this list is for.
string agv_id
# In order, the running one first.
PlannedTask[] tasks
# When this was true. ROS clock.
builtin_interfaces/Time stamp
