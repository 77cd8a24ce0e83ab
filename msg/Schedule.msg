# The whole plan.

# When this was true. ROS clock.
builtin_interfaces/Time stamp
# One for each AGV.
Assignment[] assignments
# Ids of the waiting tasks that no available AGV can do, or that wait for a task which is held up.
string[] unplanned
