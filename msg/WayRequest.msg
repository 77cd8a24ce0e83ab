# From a driver to the traffic node, at a steady rate: where the AGV is, and where it wants to be.

# The robot's name.
string agv_id
# Metres in the map frame.
float64 x
# Metres in the map frame.
float64 y
# The location to drive to, and then to stand at undisturbed. Empty: it may be moved aside.
string goal
# The way_id of the last grant received. 0: none.
uint64 way_id
# Count of the waypoints of that way which it has reached.
uint64 reached
# The level of x and y, by its name in the map. Empty: the one on which it was last.
string level
