# A part of the site that is closed: a location, a lane, an area or a device. The fields of the others are empty.

# The name by which to reopen it.
string name
# A location to which no AGV is sent. That may be a charger or a parking place.
string location
# The ends of a lane of the graph, as locations or nodes. It is closed in both directions.
string lane_from
# The other end.
string lane_to
# The corners of an area, in metres in the map frame. Two are opposite corners of a rectangle.
float64[] x
# One for each x.
float64[] y
# The level of the area, by its name in the map. Empty: all levels.
string level
# A door or a lift that no AGV is to use.
string device
