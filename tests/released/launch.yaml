# The launch arguments that the manual shows, with their defaults. SHARE is the package's share folder, and null means required.

scheduler.launch.py:
  scenario: ""
  namespace: ""
  params_file: SHARE/config/scheduler.yaml
  use_sim_time: ""
  log_level: info
  api_token_file: ""
  state_file: ""
  restart: "true"

simulation.launch.py:
  scenario: SHARE/examples/small.yaml
  namespace: ""
  params_file: SHARE/config/scheduler.yaml
  use_sim_time: "true"
  log_level: info
  api_token_file: ""
  speed_up: "1"
  traffic: "false"

gazebo.launch.py:
  scenario: SHARE/examples/small.yaml
  namespace: ""
  params_file: SHARE/config/scheduler.yaml
  use_sim_time: "true"
  log_level: info
  api_token_file: ""
  gui: "true"
  traffic: "true"
  send_tasks: "true"

nav2.launch.py:
  scenario: null
  namespace: ""
  params_file: SHARE/config/scheduler.yaml
  use_sim_time: "false"
  log_level: info
  api_token_file: ""
  state_file: ""
  restart: "true"

vda5050.launch.py:
  scenario: null
  namespace: ""
  params_file: SHARE/config/scheduler.yaml
  use_sim_time: "false"
  log_level: info
  api_token_file: ""
  state_file: ""
  restart: "true"
  broker: ""
  username: ""
  password_file: ""
  ca_file: ""
  cert_file: ""
  key_file: ""
  traffic_control: ""
  journal_file: ""
  claims_file: ""
