# The answer to a request, or news about a task.

uint8 ACCEPTED=0   # Stored, and waiting for its start.
uint8 REJECTED=1   # The request was refused. A task that was already there goes on.
uint8 STARTED=2    # Its start command has gone out.
uint8 DELIVERED=3  # The shelf stands at the dropoff.
uint8 CANCELLED=4  # Ended on request, or because a task it waited for was not delivered.
uint8 FAILED=5     # Ended because it could not be done.

# The id of the task.
string task_id
# One of the constants above.
uint8 state
# The AGV that has or had the task. Empty before the start.
string agv_id
# Why, in words. Empty when all is well.
string reason
# The request that this answers. Empty for news.
string request_id
# The task's group is late, or will be.
bool late
# A person must see to it, as the reason says. For a started task: look at the shelf and call settle_task.
bool needs_operator
# When this was true. ROS clock.
builtin_interfaces/Time stamp
# The task's group, as it was sent.
string group
# End of unloading: planned while open, real once delivered. ROS clock; zero: not known.
builtin_interfaces/Time finish
# Where the shelf stands, once the task has ended. Empty before, or if not known.
string shelf_location
# With REJECTED: the cause may pass, as a full disk does, so send the request again later.
bool try_again
# With STARTED: an update or a cancel waits for the robot's word.
bool change_pending
