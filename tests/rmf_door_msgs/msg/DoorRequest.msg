# The fields of Open-RMF's message, which is all that the wire needs.
builtin_interfaces/Time request_time
string requester_id
string door_name
DoorMode requested_mode
