# What has become of the site since the scheduler read its scenario.

uint8 MODE_RUN=0
uint8 MODE_HOLD=1      # Stop, but not in a doorway. Keep the command, and go on with it at MODE_RUN.
uint8 MODE_EVACUATE=2  # The same, but first drive to your place in evacuation, if you have one.

# When this was true. ROS clock.
builtin_interfaces/Time stamp
# Changes when the scheduler has read a scenario that differs. Other nodes then read theirs again.
uint64 scenario_digest
# All that is closed.
Closure[] closures
# The AGVs that were taken out of service while silent, and are silent still. Traffic control frees their places.
string[] removed_agvs
# One of the constants above.
uint8 mode
# In MODE_EVACUATE, where the AGVs are to wait.
EvacuationPlace[] evacuation
