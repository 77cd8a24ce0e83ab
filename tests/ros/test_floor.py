"""Locations with room for one AGV, and parking."""

import math

import yaml
from agv_scheduler.msg import AgvStatus, StartCommand
from harness import DEEP, Puppet, seconds, task, until
from paths import ROOT, SMALL


def small_with(folder, **keys):
    scenario = {**yaml.safe_load(SMALL.read_text()), "map": str(SMALL.with_suffix(".map")), **keys}
    (folder / "changed.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "changed.yaml"


def test_starts_are_timed_so_that_one_agv_has_left_the_port_to_park_when_the_next_comes(make_fleet, tmp_path):
    # If both set out at once, they would reach the dock within two seconds of each other.
    racks = {"agv1": "rack5", "agv2": "rack3"}
    agvs = [{"id": agv, "at": rack} for agv, rack in racks.items()]
    tasks = [{"id": rack, "pickup": rack, "dropoff": "dock1", "agv": agv} for agv, rack in racks.items()]
    fleet = make_fleet(small_with(tmp_path, agvs=agvs, tasks=tasks))
    commands = {agv: fleet.record(StartCommand, f"{agv}/start_command") for agv in racks}
    reports = fleet.record(AgvStatus, "agv_status", DEEP)
    fleet.start_scheduler(use_sim_time=True, agv_timeout=100)
    # These AGVs take up no room, so only their starts keep them apart.
    assert fleet.start("simulated_fleet", speed_up=8, exit_when_done=True).popen.wait(60) == 0

    first, second = sorted(racks, key=lambda agv: seconds(commands[agv][0].start))
    assert seconds(commands[second][0].start) - seconds(commands[first][0].start) > 10
    park = commands[first][-1]
    assert (park.kind, park.dropoff) == (StartCommand.PARK, "bay1")
    told = [(one.agv_id, one.state, one.task_id) for one in reports]
    leaving, arriving = (first, AgvStatus.TO_DROPOFF, park.task_id), (second, AgvStatus.UNLOADING, racks[second])
    assert told.index(leaving) < told.index(arriving)
    assert any((one.finished_task_id, one.location) == (park.task_id, "bay1") for one in reports)


def test_the_example_robot_makes_room(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    reports = fleet.record(AgvStatus, "agv_status")
    fleet.start_scheduler()
    fleet.run("python3", ROOT / "examples" / "robot.py", "agv1", "dock1", *fleet.ros_arguments())
    Puppet(fleet, "agv2", "rack1")
    fleet.send(task("t1", agv="agv2"))
    until(lambda: any((one.location, one.state) == ("bay1", AgvStatus.IDLE) for one in reports))
    assert not any(one.state in (AgvStatus.LOADING, AgvStatus.UNLOADING) for one in reports)


def test_with_traffic_simulated_agvs_take_up_room(make_fleet, tmp_path):
    fleet = make_fleet(small_with(tmp_path, agvs=[{"id": agv, "at": "dock1"} for agv in ("agv1", "agv2")]))
    reports = fleet.record(AgvStatus, "agv_status", DEEP)
    fleet.start_scheduler(use_sim_time=True, agv_timeout=200)
    robots = fleet.start("simulated_fleet", traffic=True, speed_up=40, exit_when_done=True)
    assert robots.popen.wait(60) == 0 and "6 in their windows" in robots.log
    starts = [next((one.x, one.y) for one in reports if one.agv_id == agv) for agv in ("agv1", "agv2")]
    assert math.dist(*starts) >= 1
