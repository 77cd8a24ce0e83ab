# An order to one robot. It is repeated until the robot's status confirms it; ignore a repeat.

uint8 TRANSPORT=0  # Fetch the shelf at pickup and unload it at dropoff.
uint8 REDIRECT=1   # Take the task under way to this dropoff, with this earliest.
uint8 ABORT=2      # Give the task or stop up. With the shelf on board, first unload it at dropoff.
uint8 CHARGE=3     # Drive to dropoff and charge up to charge_to.
uint8 PARK=4       # Drive to dropoff and wait there. Sent only on a site with parking.

# The robot that this is for.
string agv_id
# The task. For CHARGE and PARK, a name for the stop: report it as you would a task.
string task_id
# Location where the shelf is loaded.
string pickup
# Location where the shelf is unloaded, the charger, or the parking place.
string dropoff
# When the command was due. ROS clock.
builtin_interfaces/Time start
# Do not finish unloading sooner. ROS clock; zero: no bound.
builtin_interfaces/Time earliest
# The same in each repeat, and higher in each new command.
uint64 command_id
# One of the constants above.
uint8 kind
# The shelf, if the task names one.
string shelf
# For CHARGE: the level to reach, from 0 to 1.
float32 charge_to
# The boot_id of the robot's run that it is for. Ignore a command for another. Zero: any.
uint64 boot_id
# The pickup has a handshake: begin loading only once equipment_state has a ready PICK for this robot and task.
bool wait_to_load
# The same for the dropoff, and a ready DROP.
bool wait_to_unload
