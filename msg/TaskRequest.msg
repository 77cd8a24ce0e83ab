# Adds, replaces, cancels or asks after tasks. Each task is answered on task_status.

uint8 SUBMIT=0  # Add the tasks. A repeat is answered with the task's present state.
uint8 UPDATE=1  # Replace the whole of each task.
uint8 CANCEL=2  # Cancel the tasks, or charging or parking stops. Only their ids are read.
uint8 QUERY=3   # Only ask for the tasks' present states. Only their ids are read.

# One of the constants above.
uint8 action
# Up to 100,000 tasks. A bad one is rejected alone.
Task[] tasks
# True: earliest and latest count from the moment the request is first received.
bool relative
# Optional. Comes back in each answer.
string request_id
