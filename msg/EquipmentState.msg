# From the scheduler: on every change, and twice a second while it has anything to say. Trust it for 2 s.

# All claims. Of those on one lift or station, the first is served.
DeviceClaim[] claims
# The devices that have a claim or a fault.
DeviceStatus[] devices
