# From traffic control or a Nav2 adapter to the scheduler. It is repeated until equipment_state agrees.

# The claims on doors and lifts to add. The scheduler makes those on stations itself.
DeviceClaim[] claims
# The ids of the claims to end.
uint64[] released
