# The nodes that the manual shows, by executable.
# A parameter has the type of its default, and `live` ones can be set at run time.
# A topic has its type, then its reliability and durability, which decide who can connect to it.

scheduler_node:
  node: agv_scheduler
  parameters:
    scenario: {default: ''}
    state_file: {default: ''}
    agv_timeout: {default: 5.0, range: [0.01, 1000000000.0], live: true}
    stall_timeout: {default: 120.0, range: [0.1, 86400.0], live: true}
    objective: {default: slack, choices: [slack, travel], live: true}
    method: {default: fast, choices: [fast, paper], live: true}
    deadline_margin: {default: 10.0, range: [0.0, 1000000000.0], live: true}
    switch_gain: {default: 5.0, range: [0.0, 1000000000.0], live: true}
    patience: {default: 1800.0, range: [0.0, 1000000000.0], live: true}
    keep_finished: {default: 86400.0, range: [1.0, 1000000000.0], live: true}
    search_time: {default: 1.0, range: [0.01, 60.0], live: true}
    search_threads: {default: 0, range: [0, 1024], live: true}
    status_rate: {default: 2000.0, range: [10.0, 1000000.0], live: true}
    web_port: {default: 8470, range: [0, 65535]}
    web_address: {default: 127.0.0.1}
    web_hosts: {default: ''}
    api_token_file: {default: ''}
    rmf_namespace: {default: ''}
    use_sim_time: {default: false}
  publishes:
    /diagnostics: [diagnostic_msgs/msg/DiagnosticArray, reliable, volatile]
    /parameter_events: [rcl_interfaces/msg/ParameterEvent, reliable, volatile]
    /rosout: [rcl_interfaces/msg/Log, reliable, transient_local]
    agv1/assignment: [agv_scheduler/msg/Assignment, reliable, transient_local]
    agv1/start_command: [agv_scheduler/msg/StartCommand, reliable, volatile]
    equipment_state: [agv_scheduler/msg/EquipmentState, reliable, volatile]
    fleet_markers: [visualization_msgs/msg/MarkerArray, reliable, volatile]
    schedule: [agv_scheduler/msg/Schedule, reliable, transient_local]
    site_markers: [visualization_msgs/msg/MarkerArray, reliable, transient_local]
    site_state: [agv_scheduler/msg/SiteState, reliable, transient_local]
    statistics: [agv_scheduler/msg/Statistics, reliable, volatile]
    task_status: [agv_scheduler/msg/TaskStatus, reliable, volatile]
  subscribes:
    /fire_alarm_trigger: [std_msgs/msg/Bool, reliable, transient_local]
    agv_status: [agv_scheduler/msg/AgvStatus, best_effort, volatile]
    device_report: [agv_scheduler/msg/DeviceReport, best_effort, volatile]
    equipment_request: [agv_scheduler/msg/EquipmentRequest, reliable, volatile]
    fire_alarm_trigger: [std_msgs/msg/Bool, reliable, transient_local]
    task_request: [agv_scheduler/msg/TaskRequest, reliable, volatile]
  services:
    agv_scheduler/describe_parameters: rcl_interfaces/srv/DescribeParameters
    agv_scheduler/get_parameter_types: rcl_interfaces/srv/GetParameterTypes
    agv_scheduler/get_parameters: rcl_interfaces/srv/GetParameters
    agv_scheduler/list_parameters: rcl_interfaces/srv/ListParameters
    agv_scheduler/set_parameters: rcl_interfaces/srv/SetParameters
    agv_scheduler/set_parameters_atomically: rcl_interfaces/srv/SetParametersAtomically
    backup_state: std_srvs/srv/Trigger
    close: agv_scheduler/srv/SetClosure
    get_task: agv_scheduler/srv/GetTask
    pause_dispatch: std_srvs/srv/Trigger
    quote: agv_scheduler/srv/Quote
    reload_scenario: std_srvs/srv/Trigger
    reopen: agv_scheduler/srv/SetClosure
    resume_dispatch: std_srvs/srv/Trigger
    set_fleet_mode: agv_scheduler/srv/SetFleetMode
    set_in_service: agv_scheduler/srv/SetInService
    set_shelf: agv_scheduler/srv/SetShelf
    settle_task: agv_scheduler/srv/SettleTask

simulated_fleet:
  node: simulated_fleet
  parameters:
    scenario: {default: ''}
    tasks: {default: ''}
    simulate_agvs: {default: true}
    simulate_devices: {default: true}
    simulate_doors: {default: true}
    send_tasks: {default: true}
    notice: {default: 1200.0, range: [0.0, 1000000000.0]}
    speed_up: {default: 0.0, range: [0.0, 1000.0], live: true}
    slowdown: {default: 1.0, range: [0.1, 10.0]}
    exit_when_done: {default: false}
    traffic: {default: false}
    use_sim_time: {default: false}
  publishes:
    agv_status: [agv_scheduler/msg/AgvStatus, reliable, volatile]
    device_report: [agv_scheduler/msg/DeviceReport, reliable, volatile]
    equipment_request: [agv_scheduler/msg/EquipmentRequest, reliable, volatile]
    task_request: [agv_scheduler/msg/TaskRequest, reliable, volatile]
  subscribes:
    agv1/start_command: [agv_scheduler/msg/StartCommand, reliable, volatile]
    equipment_state: [agv_scheduler/msg/EquipmentState, reliable, volatile]
    task_status: [agv_scheduler/msg/TaskStatus, reliable, volatile]

nav2_adapter:
  node: nav2_adapter
  parameters:
    scenario: {default: ''}
    agv_id: {default: ''}
    robot_namespace: {default: ''}
    map_frame: {default: map}
    load_service: {default: ''}
    unload_service: {default: ''}
    charge_service: {default: ''}
    base_frame: {default: base_link}
    use_docking: {default: true}
    dock_type: {default: ''}
    goal_tolerance: {default: 0.35, range: [0.001, 100.0], live: true}
    heading_tolerance: {default: 0.35, range: [0.001, 3.2], live: true}
    resume_delay: {default: 10.0, range: [0.1, 86400.0], live: true}
    retries: {default: 2, range: [0, 100], live: true}
    server_timeout: {default: 5.0, range: [0.1, 3600.0], live: true}
    service_timeout: {default: 120.0, range: [0.1, 86400.0], live: true}
    use_sim_time: {default: false}
  publishes:
    agv1/speed_limit: [nav2_msgs/msg/SpeedLimit, reliable, volatile]
    agv_status: [agv_scheduler/msg/AgvStatus, reliable, volatile]
    equipment_request: [agv_scheduler/msg/EquipmentRequest, reliable, volatile]
  subscribes:
    agv1/amcl_pose: [geometry_msgs/msg/PoseWithCovarianceStamped, reliable, transient_local]
    agv1/battery_state: [sensor_msgs/msg/BatteryState, best_effort, volatile]
    agv1/start_command: [agv_scheduler/msg/StartCommand, reliable, volatile]
    equipment_state: [agv_scheduler/msg/EquipmentState, reliable, volatile]

agv_driver:
  node: agv_driver
  parameters:
    scenario: {default: ''}
    agv_id: {default: ''}
    robot_namespace: {default: ''}
    use_traffic: {default: true}
    odom_origin: {default: spawn, choices: [spawn, map]}
    odom_timeout: {default: 0.5, range: [0.01, 60.0]}
    stamped_cmd_vel: {default: false}
    turn_rate: {default: 1.5, range: [0.01, 20.0]}
    acceleration: {default: 1.0, range: [0.01, 20.0]}
    use_sim_time: {default: false}
  publishes:
    agv1/cmd_vel: [geometry_msgs/msg/Twist, reliable, volatile]
    agv_status: [agv_scheduler/msg/AgvStatus, reliable, volatile]
    way_request: [agv_scheduler/msg/WayRequest, reliable, volatile]
  subscribes:
    agv1/odom: [nav_msgs/msg/Odometry, best_effort, volatile]
    agv1/start_command: [agv_scheduler/msg/StartCommand, reliable, volatile]
    agv1/way: [agv_scheduler/msg/WayGrant, reliable, volatile]
    equipment_state: [agv_scheduler/msg/EquipmentState, reliable, volatile]

traffic_node:
  node: agv_traffic
  parameters:
    scenario: {default: ''}
    claims_file: {default: ''}
    use_sim_time: {default: false}
  publishes:
    agv1/way: [agv_scheduler/msg/WayGrant, reliable, volatile]
    equipment_request: [agv_scheduler/msg/EquipmentRequest, reliable, volatile]
  subscribes:
    equipment_state: [agv_scheduler/msg/EquipmentState, reliable, volatile]
    way_request: [agv_scheduler/msg/WayRequest, reliable, volatile]

vda5050_bridge:
  node: vda5050_bridge
  example: vda5050.yaml
  parameters:
    scenario: {default: ''}
    broker: {default: 'mqtt://localhost:1883'}
    username: {default: ''}
    password_file: {default: ''}
    ca_file: {default: ''}
    cert_file: {default: ''}
    key_file: {default: ''}
    client_id: {default: ''}
    journal_file: {default: ''}
    traffic_control: {default: auto, choices: [auto, bridge, traffic_node]}
    cut_off_after: {default: 35.0, range: [6.0, 3600.0]}
    use_sim_time: {default: false}
  publishes:
    agv_status: [agv_scheduler/msg/AgvStatus, reliable, volatile]
    equipment_request: [agv_scheduler/msg/EquipmentRequest, reliable, volatile]
  subscribes:
    agv1/start_command: [agv_scheduler/msg/StartCommand, reliable, volatile]
    equipment_state: [agv_scheduler/msg/EquipmentState, reliable, volatile]
