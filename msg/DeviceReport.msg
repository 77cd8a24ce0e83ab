# From a device's controller to the scheduler: on every change, and once a second. It lapses after 5 s.

# The device's name.
string device
# For a door or a lift: true if it is fully open.
bool open
# For a lift: the level at which it stands. Empty: none.
string level
# For a station: the id of the claim that it is ready for. Zero: none.
uint64 ready_for
# Why it is out of order, in words, such as "fire mode". Empty: it works.
string fault
