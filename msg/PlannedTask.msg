# One entry of an AGV's list: a transport, or a stop at a charger.

# Numbered as in StartCommand.
uint8 TRANSPORT=0
uint8 CHARGE=3

# The id of the task. Empty for a charging stop.
string task_id
# Location where the shelf is loaded, or the charger.
string pickup
# Location where the shelf is unloaded, or the charger.
string dropoff
# When the AGV leaves for the pickup. ROS clock.
builtin_interfaces/Time start
# End of unloading, or of charging. ROS clock.
builtin_interfaces/Time finish
# One of the constants above.
uint8 kind
# Its command has gone out, so it stays with this AGV.
bool started
