# The fields of Open-RMF's message, which is all that the wire needs.
builtin_interfaces/Time door_time
string door_name
DoorMode current_mode
