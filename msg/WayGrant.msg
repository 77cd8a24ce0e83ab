# From the traffic node to a driver, at a steady rate: the waypoints that are free for it alone.

# A number that is new each time the traffic node starts.
uint64 way_id
# Count of the waypoints of this way that come before those listed.
uint64 first
# Metres in the map frame, one for each waypoint. Drive straight from each to the next.
float64[] x
# Metres in the map frame, one for each waypoint.
float64[] y
# The goal of the request, if the AGV is there once it has reached all waypoints. Otherwise empty.
string ends_at
