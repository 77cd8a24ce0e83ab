# The messages and services that the manual shows: their fields in order, and their constants.

msg/AgvStatus:
  fields:
    - string agv_id
    - uint8 state
    - string location
    - string task_id
    - string finished_task_id
    - bool has_pose
    - float64 x
    - float64 y
    - float64 yaw
    - bool has_battery
    - float32 battery
    - uint8 load
    - uint64 boot_id
    - uint64 sequence
    - uint64 command_id
    - uint8 command_outcome
    - string command_reason
    - string level
    - bool can_wait
  constants:
    IDLE: 0
    TO_PICKUP: 1
    LOADING: 2
    TO_DROPOFF: 3
    UNLOADING: 4
    CHARGING: 5
    PAUSED: 6
    ERROR: 7
    LOAD_UNKNOWN: 0
    LOAD_EMPTY: 1
    LOAD_SHELF: 2
    OUTCOME_NONE: 0
    OUTCOME_ACCEPTED: 1
    OUTCOME_REFUSED: 2
    OUTCOME_DONE: 3
    OUTCOME_FAILED: 4

msg/Assignment:
  fields:
    - string agv_id
    - agv_scheduler/PlannedTask[] tasks
    - builtin_interfaces/Time stamp

msg/Closure:
  fields:
    - string name
    - string location
    - string lane_from
    - string lane_to
    - float64[] x
    - float64[] y
    - string level
    - string device

msg/DeviceClaim:
  fields:
    - uint64 id
    - string device
    - string agv_id
    - uint8 need
    - string level
    - string task_id
    - bool ready
  constants: {OPEN: 0, LEVEL: 1, PICK: 2, DROP: 3}

msg/DeviceReport:
  fields:
    - string device
    - bool open
    - string level
    - uint64 ready_for
    - string fault

msg/DeviceStatus:
  fields:
    - string device
    - string open_at
    - string fault

msg/EquipmentRequest:
  fields:
    - agv_scheduler/DeviceClaim[] claims
    - uint64[] released

msg/EquipmentState:
  fields:
    - agv_scheduler/DeviceClaim[] claims
    - agv_scheduler/DeviceStatus[] devices

msg/EvacuationPlace:
  fields:
    - string agv_id
    - string location

msg/Heartbeat:
  fields:
    - uint8 role
    - uint8 state
    - string name
    - uint64 boot_id
    - builtin_interfaces/Time started
    - string fault
  constants: {ROLE_SCHEDULER: 0, ROLE_TRAFFIC: 1, ROLE_BRIDGE: 2, STATE_STARTING: 0, STATE_WORKING: 1}

msg/PlannedTask:
  fields:
    - string task_id
    - string pickup
    - string dropoff
    - builtin_interfaces/Time start
    - builtin_interfaces/Time finish
    - uint8 kind
    - bool started
  constants: {TRANSPORT: 0, CHARGE: 3, PARK: 4}

msg/Schedule:
  fields:
    - builtin_interfaces/Time stamp
    - agv_scheduler/Assignment[] assignments
    - string[] unplanned

msg/SiteState:
  fields:
    - builtin_interfaces/Time stamp
    - uint64 scenario_digest
    - agv_scheduler/Closure[] closures
    - string[] removed_agvs
    - uint8 mode
    - agv_scheduler/EvacuationPlace[] evacuation
  constants: {MODE_RUN: 0, MODE_HOLD: 1, MODE_EVACUATE: 2}

msg/StartCommand:
  fields:
    - string agv_id
    - string task_id
    - string pickup
    - string dropoff
    - builtin_interfaces/Time start
    - builtin_interfaces/Time earliest
    - uint64 command_id
    - uint8 kind
    - string shelf
    - float32 charge_to
    - uint64 boot_id
    - bool wait_to_load
    - bool wait_to_unload
  constants: {TRANSPORT: 0, REDIRECT: 1, ABORT: 2, CHARGE: 3, PARK: 4}

msg/Statistics:
  fields:
    - builtin_interfaces/Time stamp
    - float64 score
    - float64 empty_travel
    - uint32 late_groups
    - uint32 open_tasks
    - uint32 flagged_tasks
    - uint32 busy_agvs
    - uint32 available_agvs
    - float64 search_rate
    - uint64 delivered_tasks
    - uint64 agv_statuses

msg/Task:
  fields:
    - string id
    - string pickup
    - string dropoff
    - builtin_interfaces/Time earliest
    - builtin_interfaces/Time latest
    - string group
    - string shelf
    - string[] after
    - int32 priority
    - string[] needs
    - string agv

msg/TaskRequest:
  fields:
    - uint8 action
    - agv_scheduler/Task[] tasks
    - bool relative
    - string request_id
  constants: {SUBMIT: 0, UPDATE: 1, CANCEL: 2, QUERY: 3}

msg/TaskStatus:
  fields:
    - string task_id
    - uint8 state
    - string agv_id
    - string reason
    - string request_id
    - bool late
    - bool needs_operator
    - builtin_interfaces/Time stamp
    - string group
    - builtin_interfaces/Time finish
    - string shelf_location
    - bool try_again
    - bool change_pending
  constants:
    ACCEPTED: 0
    REJECTED: 1
    STARTED: 2
    DELIVERED: 3
    CANCELLED: 4
    FAILED: 5

msg/WayGrant:
  fields:
    - uint64 way_id
    - uint64 first
    - float64[] x
    - float64[] y
    - string ends_at
    - string[] level
    - float32[] max_speed
    - bool[] reverse

msg/WayRequest:
  fields:
    - string agv_id
    - float64 x
    - float64 y
    - string goal
    - uint64 way_id
    - uint64 reached
    - string level

srv/GetTask:
  request:
    - string task_id
  response:
    - bool found
    - agv_scheduler/TaskStatus status
    - agv_scheduler/Task task

srv/Quote:
  request:
    - agv_scheduler/Task[] tasks
    - bool relative
  response:
    - agv_scheduler/TaskStatus[] tasks
    - string[] turning_late

srv/SetClosure:
  request:
    - string name
    - string location
    - string lane_from
    - string lane_to
    - float64[] x
    - float64[] y
    - string level
    - string device
  response:
    - bool success
    - string message

srv/SetFleetMode:
  request:
    - string mode
  response:
    - bool success
    - string message

srv/SetInService:
  request:
    - string agv_id
    - bool in_service
  response:
    - bool success
    - string message

srv/SetShelf:
  request:
    - string shelf
    - string location
  response:
    - bool success
    - string message

srv/SettleTask:
  request:
    - string task_id
    - uint8 outcome
    - string shelf_location
    - bool force
  response:
    - bool success
    - string message
  constants: {RETRY: 2, DELIVERED: 3, CANCELLED: 4, FAILED: 5}
