# From the scheduler, the traffic node and the VDA 5050 bridge, five times a second. A namespace has one of each.

uint8 ROLE_SCHEDULER=0
uint8 ROLE_TRAFFIC=1
uint8 ROLE_BRIDGE=2

# It listens for another node of its role, and commands nothing yet.
uint8 STATE_STARTING=0
uint8 STATE_WORKING=1

# One of the constants ROLE_.
uint8 role
# One of the constants STATE_.
uint8 state
# The node, its process and its host, in words.
string name
# A number that is new each time the node starts.
uint64 boot_id
# When it started, on its host's system clock. Of two that are starting, the later gives way.
builtin_interfaces/Time started
# Why it cannot do its work, in words. Empty: it can.
string fault
