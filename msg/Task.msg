# One shelf transport. Only id, dropoff and one of pickup and shelf are needed.

# Names the task in every later message. Up to 256 bytes.
string id
# Location where the shelf is loaded. Empty: wherever `shelf` then stands.
string pickup
# Location where the shelf is unloaded.
string dropoff
# Unloading ends no sooner than this. ROS clock; zero: no bound.
builtin_interfaces/Time earliest
# Unloading should end by this time. ROS clock; zero: no bound.
builtin_interfaces/Time latest
# A group is as late as its latest task. Empty: a group of one.
string group
# The shelf that moves. Moves of one shelf happen in the order they were accepted.
string shelf
# Ids of the tasks that must be delivered before this one starts.
string[] after
# A higher one goes first where that makes no group late, and a lower one is late first. From -100 to 100.
int32 priority
# Only an AGV with all of these capabilities gets the task.
string[] needs
# Only this AGV gets the task. Empty: any.
string agv
