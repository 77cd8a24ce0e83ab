# Plain numbers, for plotting.

# When this was true. ROS clock.
builtin_interfaces/Time stamp
# Seconds: the open groups' delays if any is late, or else minus their slack. Lower is better.
float64 score
# Seconds of empty travel in the plan.
float64 empty_travel
# Count of the open groups that are or will be late.
uint32 late_groups
# Count of the tasks that are waiting or under way.
uint32 open_tasks
# Count of the tasks that need an operator.
uint32 flagged_tasks
# Count of the AGVs that are carrying out a command.
uint32 busy_agvs
# Count of the AGVs that can be given work.
uint32 available_agvs
# Candidate plans tried per second of real time. 0 while the search rests.
float64 search_rate
# Count of the tasks delivered since the node started.
uint64 delivered_tasks
# Count of the AgvStatus messages received since the node started.
uint64 agv_statuses
