# One entry of an AGV's list: a transport, a stop at a charger, or a drive to a parking place.

# Numbered as in StartCommand.
uint8 TRANSPORT=0
uint8 CHARGE=3
uint8 PARK=4

# The id of the task. Empty for CHARGE and PARK.
string task_id
# Location where the shelf is loaded, the charger, or the parking place.
string pickup
# Location where the shelf is unloaded, the charger, or the parking place.
string dropoff
# When the AGV leaves for the pickup. ROS clock.
builtin_interfaces/Time start
# End of unloading, of charging, or of the drive. ROS clock.
builtin_interfaces/Time finish
# One of the constants above.
uint8 kind
# Its command has gone out, so it stays with this AGV.
bool started
