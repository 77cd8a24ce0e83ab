# The command lines that the manual shows.
#   runs: all that the command requires
#   accepts: its flags, with each named value and the ends of each range
#   defaults: as its help gives them

agv_scheduler:
  accepts: [--version]

agv_scheduler plan:
  runs: small.yaml
  accepts:
    - --tasks tasks.csv --start 08:00 --output plan.json --html plan.html --first
    - --time-limit 0 --iterations 0 --seed 0 --threads 1
    - --time-limit 0.5 --iterations 100000 --seed 7 --threads 1024
    - --objective slack --method fast --coupling off
    - --objective travel --method paper --coupling on
    - --method lyu --coupling switch
    - --method zou
    - --tasks tasks.csv --column Von=pickup --encoding cp850 --sheet Late
  defaults: {--seed: 0, --objective: slack, --method: fast, --coupling: switch}

agv_scheduler generate:
  runs: --tasks 10 --agvs 1 --output hour.yaml
  accepts:
    - --tasks 0 --agvs 1 --seed 0 --output hour.yaml
    - --tasks 200000 --agvs 2000 --seed 7 --output hour.json --trucks
  defaults: {--seed: 0}

agv_scheduler simulate:
  runs: small.yaml
  accepts:
    - --tasks tasks.csv --start 08:00 --html run.html
    - --agvs 1 --policy search --objective slack --notice 0 --slowdown 0.1
    - --agvs 2000 --policy first-come --objective travel --notice 0.5 --slowdown 10
    - --fewest
    - --policy nearest --tasks tasks.csv --column Von=pickup --encoding cp850 --sheet Late
    - --traffic --paths paths.json --stall 5 --stall-every 300 --seed 1 --time-control
  defaults: {--policy: search, --objective: slack, --notice: 1200, --slowdown: 1, --stall-every: 300, --seed: 0}

agv_scheduler check:
  runs: small.yaml
  accepts:
    - --tasks tasks.csv --start 08:00 --draw map.svg --traffic
    - --tasks tasks.csv --column Von=pickup --encoding cp850 --sheet Late

agv_scheduler gazebo:
  runs: small.yaml --output world.sdf
  accepts:
    - --output world.sdf --bridge bridge.yaml

# It needs a scheduler to run, and has one in tests/ros/test_dispatch.py.
send_tasks:
  accepts:
    - --version
    - tasks.csv --update --wait --timeout 0.5
    - tasks.csv --column Von=pickup --encoding cp850 --sheet Late
    - --id t1 --cancel --timeout 0
    - --id t1 --pickup rack1 --dropoff dock1 --earliest 60 --latest 08:00 --group g --shelf s --agv agv1
    - --id t1 --after t2 --after t3 --needs lift --needs cold --priority -100
    - --id t1 --priority 100
  defaults: {--timeout: 15}
