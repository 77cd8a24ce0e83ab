# The fields of Open-RMF's message, which is all that the wire needs.
string lift_name
builtin_interfaces/Time request_time
string session_id
uint8 request_type
string destination_floor
uint8 door_state
