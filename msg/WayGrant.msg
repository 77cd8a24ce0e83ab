# From the traffic node to a driver, at a steady rate: the waypoints that are free for it alone.

# Names the way, and is never 0. Within one way, waypoints are only added. With another id, drop the waypoints that you have.
# It rises by one when the AGV's way is taken back, so ignore a late grant whose id is up to 16 below yours.
# It is a new random number whenever traffic control begins anew, as after a restart or a reload of the scenario.
uint64 way_id
# Count of the waypoints of this way that come before those listed.
uint64 first
# Metres in the map frame, one for each waypoint. Drive straight from each to the next.
float64[] x
# Metres in the map frame, one for each waypoint.
float64[] y
# The goal of the request, if the AGV is there once it has reached all waypoints. Otherwise empty.
string ends_at
# The name of each waypoint's level. Empty on a site that has one.
string[] level
# Metres a second on the leg to each waypoint, where 0 is no limit. Empty: no leg has one.
float32[] max_speed
# For each waypoint, whether the leg to it must be driven in reverse. Empty: none.
bool[] reverse
