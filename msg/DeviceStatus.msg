# How a door, a lift or a station stands, as the scheduler sees it.

# The device's name.
string device
# For a lift: the level at which it stands open. Empty: none.
string open_at
# Why no robot should count on it, in words. Empty: it works.
string fault
