# What one robot needs of a door, a lift or a station. It stands until it is released.

uint8 OPEN=0   # The door is to be open.
uint8 LEVEL=1  # The lift is to stand open at level, for this robot alone.
uint8 PICK=2   # The station is to be ready for loading.
uint8 DROP=3   # The station is to be ready for unloading.

# A number that no other claim has ever had.
uint64 id
# The device's name.
string device
# The robot's name.
string agv_id
# One of the constants above.
uint8 need
# For LEVEL: its name in the map.
string level
# For PICK and DROP: the task.
string task_id
# Set by the scheduler: the device has said, after it was asked, that the robot may go ahead.
bool ready
