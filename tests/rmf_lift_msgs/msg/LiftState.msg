# The fields of Open-RMF's message, which is all that the wire needs.
builtin_interfaces/Time lift_time
string lift_name
string[] available_floors
string current_floor
string destination_floor
uint8 door_state
uint8 motion_state
uint8[] available_modes
uint8 current_mode
string session_id
