# The fields of Open-RMF's message, which is all that the wire needs.
string door_name
Session[] sessions
