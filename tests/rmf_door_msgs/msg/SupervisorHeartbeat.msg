# The fields of Open-RMF's message, which is all that the wire needs.
DoorSessions[] all_sessions
