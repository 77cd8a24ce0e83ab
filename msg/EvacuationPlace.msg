# Where one robot waits while the site is evacuated.

# The robot's name.
string agv_id
# A parking place that it can reach with no lift, and through no door that must be asked to open.
string location
