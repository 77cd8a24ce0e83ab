"""The traffic node on lane graphs: with real drivers, and with requests made by hand on simulated time."""

import json
import math
import signal
import time

import pytest
import yaml
from agv_scheduler.msg import (
    AgvStatus,
    Assignment,
    PlannedTask,
    Schedule,
    TaskStatus,
    WayGrant,
    WayRequest,
)
from agv_scheduler.srv import SetInService
from harness import LATCHED, Base, Puppet, stamp, task, until
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

# The short way from west to east leads through the middle. The long one is a loop through the north.
NODES = {
    "west": (0, 0),
    "middle": (2, 0),
    "east": (4, 0),
    "dock": (2, -2),
    "bay": (2, 2),
    "north_west": (0, 30),
    "north_east": (4, 30),
}
LANES = [("middle", end) for end in ("west", "east", "dock", "bay")]
LANES += [("west", "north_west"), ("north_west", "north_east"), ("north_east", "east")]


def graph_scenario(folder, starts, **keys):
    ids = {name: number for number, name in enumerate(NODES)}
    features = [
        {"geometry": {"type": "Point", "coordinates": point}, "properties": {"id": ids[name], "name": name}}
        for name, point in NODES.items()
    ]
    for start, end in [*LANES, *map(reversed, LANES)]:
        features.append({"properties": {"startid": ids[start], "endid": ids[end]}})
    (folder / "lanes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    agvs = [{"id": f"agv{number}", "at": at} for number, at in enumerate(starts, 1)]
    (folder / "lanes.yaml").write_text(yaml.safe_dump({"map": "lanes.geojson", "agvs": agvs, **keys}))
    return folder / "lanes.yaml"


def test_two_drivers_share_a_dead_end_and_one_parks_while_a_third_never_reports(make_fleet, tmp_path):
    motion = {"speed": 1.5, "acceleration": 2, "turn_speed": 3, "load_time": 0.2, "unload_time": 0.2}
    starts = ["west", "east", "north_west"]
    fleet = make_fleet(graph_scenario(tmp_path, starts, location_capacity=1, parking=["bay"], **motion))
    bases = [Base(fleet, "agv1", *NODES["west"]), Base(fleet, "agv2", *NODES["east"])]
    gaps, reports = [], fleet.record(AgvStatus, "agv_status")
    fleet.node.create_timer(0.02, lambda: gaps.append(math.dist(*((base.x, base.y) for base in bases))))
    fleet.start_scheduler()
    for agv in ("agv1", "agv2"):
        fleet.start("agv_driver", agv_id=agv, odom_origin="map")
    traffic = fleet.start("traffic_node")
    until(lambda: "granting ways" in traffic.log)
    fleet.send(task("t1", "west", "dock", agv="agv1"), task("t2", "east", "dock", agv="agv2"))

    for task_id in ("t1", "t2"):
        fleet.wait_for(task_id, 60, state=TaskStatus.DELIVERED)
    until(lambda: any((report.location, report.state) == ("bay", AgvStatus.IDLE) for report in reports))
    ends = sorted(((base.x, base.y) for base in bases), key=lambda point: point[1])
    assert math.dist(ends[0], NODES["dock"]) < 0.15 and math.dist(ends[1], NODES["bay"]) < 0.15
    assert min(gaps) > 0.6
    assert traffic.log.count('AGV "agv3" has never reported') == 1


class Floor:
    """A traffic node on a clock that the test sets, with AGVs that ask for ways and never move."""

    def __init__(self, fleet, places):
        self.fleet, self.places, self.goals, self.time = fleet, places, {}, 100.0
        self.grants = {agv: fleet.record(WayGrant, f"{agv}/way") for agv in places}
        self.requests = fleet.node.create_publisher(WayRequest, "way_request", 100)
        self.traffic = fleet.start("traffic_node", use_sim_time=True)
        until(lambda: self.let_pass(0.1) or all(self.grants.values()))

    def ask(self):
        for agv, place in self.places.items():
            x, y = map(float, NODES[place])
            way_id = self.grants[agv][-1].way_id if self.grants[agv] else 0
            self.requests.publish(WayRequest(agv_id=agv, x=x, y=y, goal=self.goals.get(agv, ""), way_id=way_id))

    def let_pass(self, seconds):
        for _ in range(round(seconds / 0.1)):
            self.time += 0.1
            self.fleet.clock.publish(Clock(clock=stamp(self.time)))
            self.ask()
            time.sleep(0.01)

    def waypoints(self, agv):
        return list(zip(self.grants[agv][-1].x, self.grants[agv][-1].y, strict=True))


def test_a_request_is_answered_at_once_and_each_fault_is_logged_once(make_fleet, tmp_path):
    floor = Floor(make_fleet(graph_scenario(tmp_path, ["west", "bay"])), {"agv1": "west", "agv2": "bay"})
    floor.let_pass(1)
    floor.goals["agv1"] = "middle"
    floor.ask()
    until(lambda: floor.grants["agv1"][-1].ends_at == "middle")
    assert floor.waypoints("agv1") == [NODES["middle"]], "the clock has not moved since the request"

    del floor.places["agv2"]
    floor.let_pass(12)
    # The log by itself would hold a repeat back for five seconds.
    time.sleep(5)
    floor.places["agv2"] = "bay"
    until(lambda: floor.let_pass(0.1) or 'AGV "agv2" takes part in traffic again' in floor.traffic.log)
    assert floor.traffic.log.count('AGV "agv1" does not drive') == 1
    assert floor.traffic.log.count('AGV "agv2" has gone silent') == 1


@pytest.mark.parametrize("is_told", [True, False])
def test_the_schedule_tells_it_to_go_round_an_agv_that_charges(make_fleet, tmp_path, is_told):
    fleet = make_fleet(graph_scenario(tmp_path, ["west", "middle"], load_time=5))
    stop = PlannedTask(kind=PlannedTask.CHARGE, pickup="middle", dropoff="middle", finish=stamp(3600), started=True)
    schedules = fleet.node.create_publisher(Schedule, "schedule", LATCHED)
    schedules.publish(Schedule(assignments=[Assignment(agv_id="agv2", tasks=[stop] if is_told else [])]))
    floor = Floor(fleet, {"agv1": "west", "agv2": "middle"})
    until(schedules.get_subscription_count)
    floor.goals["agv2"] = "middle"
    floor.let_pass(2)
    floor.goals["agv1"] = "east"
    floor.let_pass(2)
    if is_told:
        until(lambda: NODES["north_west"] in floor.waypoints("agv1"))
    else:
        time.sleep(0.5)
        assert NODES["north_west"] not in floor.waypoints("agv1")


def test_a_silent_agv_keeps_its_grant_over_a_reload_and_a_restart_until_it_is_taken_out(make_fleet, tmp_path):
    fleet = make_fleet(graph_scenario(tmp_path, ["west", "north_east"]))
    fleet.expect_kills()
    fleet.start_scheduler(agv_timeout=2)
    entries, robot = fleet.record_diagnostics(), Puppet(fleet, "agv2", "bay")
    floor = Floor(fleet, {"agv1": "west", "agv2": "bay"})
    floor.goals["agv2"] = "middle"
    until(lambda: floor.let_pass(0.1) or floor.waypoints("agv2") == [NODES["middle"]])
    del floor.places["agv2"]
    floor.goals["agv1"] = "middle"

    def check_the_way_is_barred(old_way_id=None):
        until(lambda: floor.let_pass(0.1) or floor.grants["agv1"][-1].way_id != old_way_id)
        floor.let_pass(10)
        assert not any(grant.ends_at for grant in floor.grants["agv1"])
        return floor.grants["agv1"][-1].way_id

    def agv2_is():
        return getattr(entries.get("agv_scheduler: AGV agv2"), "message", None)

    def take_out_of_service():
        assert fleet.call(SetInService, "set_in_service", agv_id="agv2", in_service=False).success

    # One that falls silent only after it is out of service is still on the floor.
    until(lambda: agv2_is() == "is free")
    take_out_of_service()
    robot.is_silent = True
    until(lambda: agv2_is() == "has fallen silent")
    way_id = check_the_way_is_barred()
    graph_scenario(tmp_path, ["west", "north_east"], load_time=7)
    assert fleet.call(Trigger, "reload_scenario").success
    way_id = check_the_way_is_barred(way_id)
    floor.traffic.stop(signal.SIGKILL)
    floor.traffic = fleet.start("traffic_node", use_sim_time=True)
    check_the_way_is_barred(way_id)

    take_out_of_service()
    until(lambda: floor.let_pass(0.1) or floor.grants["agv1"][-1].ends_at == "middle")
    until(lambda: 'AGV "agv2" was taken out of service while silent' in floor.traffic.log)


def test_nothing_is_granted_by_the_old_scenario_once_the_new_one_is_refused(make_fleet, tmp_path):
    fleet = make_fleet(graph_scenario(tmp_path, ["west"]))
    fleet.start_scheduler()
    floor = Floor(fleet, {"agv1": "west"})
    graph_scenario(tmp_path, list(NODES))
    assert fleet.call(Trigger, "reload_scenario").success
    until(lambda: "until the scenario is mended" in floor.traffic.log)
    floor.goals["agv1"] = "middle"
    floor.let_pass(5)
    assert floor.waypoints("agv1") == []
    graph_scenario(tmp_path, ["west"])
    assert fleet.call(Trigger, "reload_scenario").success
    until(lambda: floor.let_pass(0.1) or floor.waypoints("agv1") == [NODES["middle"]])


def test_a_site_with_no_floor_is_refused(make_fleet, tmp_path):
    (tmp_path / "matrix.yaml").write_text("matrix: {locations: [a, b], seconds: [[0, 7], [9, 0]]}")
    fleet = make_fleet(tmp_path / "matrix.yaml")
    for node in (fleet.start("traffic_node"), fleet.start("simulated_fleet", traffic=True)):
        assert node.popen.wait(30) == 2 and "a map or a graph is needed" in node.log


def test_nothing_is_granted_while_its_own_copy_of_a_reloaded_scenario_cannot_be_read(make_fleet, tmp_path):
    fleet, copy = make_fleet(graph_scenario(tmp_path, ["west"])), tmp_path / "copy.yaml"
    copy.write_text(fleet.scenario.read_text())
    fleet.start_scheduler(scenario=str(copy))
    floor = Floor(fleet, {"agv1": "west"})
    copy.write_text(fleet.scenario.read_text() + "load_time: 7")
    fleet.scenario.write_text("{")
    assert fleet.call(Trigger, "reload_scenario").success
    until(lambda: "the site stays as it was" in floor.traffic.log)
    floor.goals["agv1"] = "middle"
    floor.let_pass(5)
    assert floor.waypoints("agv1") == []
    fleet.scenario.write_text(copy.read_text())
    until(lambda: floor.let_pass(0.1) or floor.waypoints("agv1") == [NODES["middle"]])
