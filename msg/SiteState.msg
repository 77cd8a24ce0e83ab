# What has become of the site since the scheduler read its scenario.

# When this was true. ROS clock.
builtin_interfaces/Time stamp
# Changes when the scheduler has read a scenario that differs. Other nodes then read theirs again.
uint64 scenario_digest
# All that is closed.
Closure[] closures
# The AGVs that were taken out of service while silent, and are silent still. Traffic control frees their places.
string[] removed_agvs
