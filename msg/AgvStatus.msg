# What a robot is doing. Publish it on every change and at a steady rate.
# The first five fields are enough. In the others, zero means "not given".

uint8 IDLE=0
uint8 TO_PICKUP=1
uint8 LOADING=2
uint8 TO_DROPOFF=3
uint8 UNLOADING=4
uint8 CHARGING=5
uint8 PAUSED=6
uint8 ERROR=7

uint8 LOAD_UNKNOWN=0
uint8 LOAD_EMPTY=1
uint8 LOAD_SHELF=2

uint8 OUTCOME_NONE=0
uint8 OUTCOME_ACCEPTED=1  # Being carried out.
uint8 OUTCOME_REFUSED=2   # Never begun, and it never will be.
uint8 OUTCOME_DONE=3      # Carried out to its end.
uint8 OUTCOME_FAILED=4    # Begun, and given up.

# The robot's name. Up to 128 bytes.
string agv_id
# IDLE to ERROR, above.
uint8 state
# The location where it stands or last stood.
string location
# The task under way. Empty: none.
string task_id
# The last task delivered, kept until the next.
string finished_task_id
# True if x, y and yaw are given.
bool has_pose
# Metres in the map frame.
float64 x
# Metres in the map frame.
float64 y
# Radians from the x axis, anticlockwise.
float64 yaw
# True if battery is given.
bool has_battery
# Charge, from 0 (empty) to 1 (full).
float32 battery
# One of the LOAD_ constants.
uint8 load
# Any number that is new each time the robot's software starts.
uint64 boot_id
# Counts up with each status of one boot, so that a delayed one is recognised.
uint64 sequence
# The last command received. Echoing it allows REDIRECT and ABORT.
uint64 command_id
# How that command stands: one of the OUTCOME_ constants.
uint8 command_outcome
# Why it was refused or failed, or why the robot is PAUSED or in ERROR, in words.
string command_reason
# The level of x and y, by its name in the map. Empty: the site has one, or it is that of location.
string level
# True if the robot heeds wait_to_load and wait_to_unload. Only then does it get tasks at a station with a handshake.
bool can_wait
