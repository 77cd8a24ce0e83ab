"""The Nav2 adapter, against a stand-in that behaves as Nav2 does."""

import copy
import json
import math
import signal
import time
from pathlib import Path

import pytest
import yaml
from agv_scheduler.msg import (
    AgvStatus,
    DeviceClaim,
    DeviceReport,
    EquipmentState,
    SiteState,
    StartCommand,
    TaskRequest,
    TaskStatus,
)
from harness import LATCHED, Puppet, task, until
from rclpy.action import ActionClient
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64
from std_srvs.srv import SetBool, Trigger
from test_driver import Desk, building, check_that_it_waits_at_stations, corridor

NavigateToPose = pytest.importorskip("nav2_msgs.action").NavigateToPose
SpeedLimit = pytest.importorskip("nav2_msgs.msg").SpeedLimit
RACK1, DOCK1, DOCK2 = "goal map 3.5 8.5", "goal map 2.5 0.5", "goal map 12.5 0.5"


@pytest.fixture
def fleet(make_fleet, quick_scenario):
    return make_fleet(quick_scenario)


def start_nav2(fleet, *arguments):
    return fleet.run("python3", Path(__file__).with_name("nav2_mock.py"), *arguments, *fleet.ros_arguments())


def start_robot(fleet, *arguments, state=AgvStatus.IDLE, **parameters):
    reports, nav2 = fleet.record(AgvStatus, "agv_status"), start_nav2(fleet, *arguments)
    fleet.scheduler = fleet.start_scheduler()
    fleet.adapter = fleet.start("nav2_adapter", agv_id="agv1", **parameters)
    until(lambda: reports and reports[-1].state == state and reports[-1].has_pose)
    return nav2, reports


def goals_of(nav2):
    """A goal that is given up is either cancelled or replaced, whichever Nav2 hears of first."""
    return [line for line in nav2.log.splitlines() if line != "cancelled"]


def extend(fleet, text):
    fleet.scenario.write_text(fleet.scenario.read_text() + text)


def set_active(fleet, is_active):
    fleet.call(SetBool, "agv1/set_active", data=is_active)


def is_paused(reports, reason):
    return reports[-1].state == AgvStatus.PAUSED and reason in reports[-1].command_reason


def serve(fleet, name, calls, success=True):
    def handle(_, response):
        calls.append(name)
        response.success, response.message = success, "jammed"
        return response

    fleet.node.create_service(Trigger, f"agv1/{name}", handle)


def test_a_task_becomes_two_goals_and_two_service_calls(fleet):
    calls = []
    serve(fleet, "lift", calls)
    serve(fleet, "lower", calls)
    nav2, reports = start_robot(fleet, "succeed", load_service="lift", unload_service="lower")
    battery = fleet.node.create_publisher(BatteryState, "agv1/battery_state", 1)
    fleet.node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=0.75)))
    fleet.send(task("t1"))
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert (nav2.log.splitlines(), calls) == ([RACK1, DOCK1], ["lift", "lower"])
    until(lambda: (reports[-1].battery, reports[-1].x, reports[-1].y) == (0.75, 2.5, 0.5))


def test_parking_is_one_goal_and_no_service_call(fleet):
    calls = []
    serve(fleet, "lower", calls)
    nav2, reports = start_robot(fleet, "succeed", unload_service="lower", charge_service="lower")
    Puppet(fleet, "agv2", "rack1")
    fleet.send(task("t1", agv="agv2"))
    until(lambda: any((one.location, one.state) == ("bay1", AgvStatus.IDLE) for one in reports))
    assert (nav2.log.splitlines(), calls) == (["goal map 0.5 1.5"], [])


def test_a_goal_that_is_aborted_or_missed_is_sent_again(fleet):
    nav2, _ = start_robot(fleet, "abort", "beside", "succeed")
    fleet.send(task("t1"))
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert nav2.log.splitlines() == [RACK1, RACK1, RACK1, DOCK1]


def test_a_goal_cancelled_before_loading_gives_the_task_back(fleet):
    start_robot(fleet, "cancel", "succeed")
    fleet.send(task("t1"))
    until(lambda: any("cancelled in Nav2" in one.reason and one.state == TaskStatus.ACCEPTED for one in fleet.statuses))
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


def test_failing_with_the_shelf_on_board_calls_an_operator(fleet):
    start_robot(fleet, "succeed", "abort", retries=0)
    fleet.send(task("t1"))
    assert "there is no path (error_code 208)" in fleet.wait_for("t1", needs_operator=True).reason


def test_a_lift_that_fails_calls_an_operator(fleet):
    serve(fleet, "lift", [], success=False)
    start_robot(fleet, "succeed", load_service="lift")
    fleet.send(task("t1"))
    assert "jammed" in fleet.wait_for("t1", needs_operator=True).reason


def test_a_redirect_and_an_abort_replace_the_goal(fleet):
    nav2, _ = start_robot(fleet, "succeed", "dawdle", "dawdle", "succeed")
    fleet.send(task("t1"))
    until(lambda: DOCK1 in nav2.log)
    fleet.send(task("t1", dropoff="dock2"), action=TaskRequest.UPDATE)
    until(lambda: DOCK2 in nav2.log)
    fleet.send(task("t1"), action=TaskRequest.CANCEL)
    assert fleet.wait_for("t1", state=TaskStatus.CANCELLED).shelf_location == "rack1"
    assert goals_of(nav2) == [RACK1, DOCK1, DOCK2, RACK1]


def test_a_server_that_goes_away_and_comes_back(fleet):
    fleet.expect_kills()
    nav2, _ = start_robot(fleet, "dawdle", server_timeout=1, retries=0)
    fleet.send(task("t1"))
    until(lambda: RACK1 in nav2.log)
    nav2.stop(signal.SIGKILL)
    until(lambda: any("Nav2" in status.reason for status in fleet.statuses))
    until(lambda: "navigate_to_pose is not there" in fleet.adapter.log)
    start_nav2(fleet, "succeed")
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


@pytest.mark.parametrize(
    ("options", "reason"), [([], "not active, but inactive"), (["--no-lifecycle"], "Nav2 rejects goals")]
)
def test_a_robot_whose_nav2_is_not_active_is_unavailable_and_says_why(options, reason, fleet):
    state = AgvStatus.IDLE if options else AgvStatus.PAUSED
    _, reports = start_robot(fleet, "succeed", "--inactive", *options, state=state, retries=0, server_timeout=1)
    fleet.send(task("t1"))
    until(lambda: is_paused(reports, reason) and reason in fleet.scheduler.log)
    time.sleep(6)
    assert not fleet.heard("t1", state=TaskStatus.FAILED) and is_paused(reports, reason)
    set_active(fleet, True)
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


def test_with_a_shelf_on_board_it_waits_for_a_nav2_that_is_paused(fleet):
    nav2, reports = start_robot(fleet, "succeed", "dawdle", "succeed", retries=0, server_timeout=1)
    fleet.send(task("t1"))
    until(lambda: DOCK1 in nav2.log)
    set_active(fleet, False)
    until(lambda: is_paused(reports, "not active"))
    time.sleep(2.5)
    set_active(fleet, True)
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert goals_of(nav2) == [RACK1, DOCK1, DOCK1]


def test_a_person_who_sends_a_goal_keeps_the_robot(fleet):
    nav2, reports = start_robot(fleet, "dawdle", "dawdle", "succeed", resume_delay=1)
    rviz = ActionClient(fleet.node, NavigateToPose, "agv1/navigate_to_pose")
    fleet.send(task("t1"))
    until(lambda: RACK1 in nav2.log and rviz.server_is_ready())
    sent = rviz.send_goal_async(NavigateToPose.Goal())
    until(lambda: is_paused(reports, "somebody else") and sent.done())
    time.sleep(4)
    assert goals_of(nav2) == [RACK1, "goal  0.0 0.0"] and is_paused(reports, "somebody else")
    sent.result().cancel_goal_async()
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


@pytest.mark.parametrize(("fate", "miss"), [("beside", "0.80 m from"), ("askew", "1.00 rad off the heading of")])
def test_nothing_is_unloaded_beside_its_place_or_askew(fate, miss, fleet):
    extend(fleet, "places: {rack1: {heading: 3}, dock1: {heading: -1.5}}\n")
    calls = []
    serve(fleet, "lower", calls)
    _, reports = start_robot(fleet, "succeed", fate, retries=1, unload_service="lower")
    fleet.send(task("t1"))
    assert f'{miss} "dock1"' in fleet.wait_for("t1", needs_operator=True).reason and not calls
    assert next(one.yaw for one in reports if one.state == AgvStatus.LOADING) == pytest.approx(3)


@pytest.mark.parametrize("localiser", ["pose", "tf", "shared_tf"])
def test_the_pose_comes_from_any_localiser(localiser, fleet):
    _, reports = start_robot(fleet, "succeed", "--localiser", localiser, "--start", 12.5, 0.5)
    assert (reports[-1].x, reports[-1].y, reports[-1].yaw) == pytest.approx((12.5, 0.5, 0))
    fleet.send(task("t1"))
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


def start_flat_robot(fleet, *arguments, **parameters):
    """Its battery is nearly empty, until the test changes the level that this gives."""
    extend(fleet, "chargers: [rack6]\n")
    level, publisher = [0.1], fleet.node.create_publisher(BatteryState, "agv1/battery_state", 1)
    fleet.node.create_timer(0.1, lambda: publisher.publish(BatteryState(percentage=level[0])))
    nav2, reports = start_nav2(fleet, "succeed", *arguments), fleet.record(AgvStatus, "agv_status")
    fleet.start_scheduler()
    fleet.start("nav2_adapter", agv_id="agv1", **parameters)
    return nav2, reports, level


@pytest.mark.parametrize(
    ("docks", "charge_service", "expected"),
    [
        (["rack6"], "", ["dock rack6", "goal staging 11.5 4.5", "undock"]),
        ([], "", ["dock rack6"]),
        (["rack6"], "plug_in", []),
    ],
    ids=["a dock", "a charger that is no dock", "the robot's own service"],
)
def test_it_docks_to_charge_and_undocks_before_it_drives_on(docks, charge_service, expected, fleet):
    calls = []
    serve(fleet, "plug_in", calls)
    nav2, reports, level = start_flat_robot(fleet, "--docks", *docks, charge_service=charge_service)
    until(lambda: reports and reports[-1].state == AgvStatus.CHARGING)
    until(lambda: len(nav2.log.splitlines()) > len(expected) - ("undock" in expected) and (calls or not charge_service))
    time.sleep(1.5)
    level[0] = 1.0
    fleet.send(task("t1"))
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert nav2.log.splitlines()[: len(expected) + 3] == ["goal map 11.5 4.5", *expected, RACK1, DOCK1]
    assert calls == ["plug_in"] * bool(charge_service)
    assert AgvStatus.PAUSED not in {one.state for one in reports if one.location}


def test_docking_that_fails_says_why(fleet):
    _, reports, _ = start_flat_robot(fleet, "--docks", "rack6", "--hidden-dock")
    until(lambda: any("does not see the dock (error_code 904)" in one.command_reason for one in reports))


@pytest.fixture
def ring(make_fleet, tmp_path):
    """An Open-RMF graph: a one-way ring, and a lift from its first corner to a second level."""
    lift = {"lift": "lift1"}
    corners = [[0, 0, {"name": "a"}], [9, 0, {"name": "b"}], [9, 9, {"name": "c"}], [0, 9, {"name": "d"}]]
    ground = {
        "vertices": [*corners, [-3, 0, lift]],
        "lanes": [[start, end, {}] for start, end in [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (4, 0)]],
    }
    upstairs = {"vertices": [[-3, 0, lift], [5, 0, {"name": "up"}]], "lanes": [[0, 1, {}], [1, 0, {}]]}
    graph = {"building_name": "hall", "levels": {"L1": ground, "L2": upstairs}}
    (tmp_path / "graph.yaml").write_text(yaml.safe_dump(graph))
    site = {"map": "graph.yaml", "speed": 10, "load_time": 0.3, "unload_time": 0.3, "agvs": [{"id": "agv1", "at": "a"}]}
    (tmp_path / "ring.json").write_text(json.dumps(site))
    return make_fleet(tmp_path / "ring.json")


@pytest.mark.parametrize(
    ("options", "goals"),
    [
        ([], ["through 9 0, 9 9, 0 9", "through 0 0, 9 0"]),
        (["--no-through-poses"], [f"goal map {x}.0 {y}.0" for x, y in [(9, 0), (9, 9), (0, 9), (0, 0), (9, 0)]]),
    ],
)
def test_on_a_graph_it_drives_through_the_nodes_of_the_lanes(options, goals, ring):
    nav2, _ = start_robot(ring, "succeed", "--start", 0, 0, *options)
    ring.send(task("t1", "d", "b"))
    ring.wait_for("t1", state=TaskStatus.DELIVERED)
    assert nav2.log.splitlines() == goals


def test_it_refuses_a_command_for_another_level(ring):
    commands = ring.record(StartCommand, "agv1/start_command")
    nav2, reports = start_robot(ring, "succeed", "--start", 0, 0)
    ring.send(task("t1", "b", "up"))
    until(lambda: commands and reports[-1].command_outcome == AgvStatus.OUTCOME_REFUSED)
    until(lambda: any('"up" is on another level' in one.reason for one in ring.statuses))
    assert nav2.log == ""


def test_on_a_graph_a_persons_first_goal_stops_the_robot_and_the_second_drives_it(ring):
    nav2, reports = start_robot(ring, "dawdle", "--start", 0, 0, resume_delay=600)
    rviz = ActionClient(ring.node, NavigateToPose, "agv1/navigate_to_pose")
    ring.send(task("t1", "d", "b"))
    until(lambda: "through" in nav2.log and rviz.server_is_ready())
    rviz.send_goal_async(NavigateToPose.Goal())
    until(lambda: is_paused(reports, "somebody else") and "cancelled" in nav2.log and "busy" in nav2.log)
    rviz.send_goal_async(NavigateToPose.Goal())
    until(lambda: "goal" in nav2.log)
    first, *between, last = nav2.log.splitlines()
    assert (first, sorted(between), last) == ("through 9 0, 9 9, 0 9", ["busy", "cancelled"], "goal  0.0 0.0")


class Robot:
    """A Nav2 robot that drives as far east as the test lets it, with a test's scheduler."""

    def __init__(self, fleet, start=(0, 0)):
        self.fleet, self.desk = fleet, Desk(fleet)
        self.leash = fleet.node.create_publisher(Float64, "leash", LATCHED)
        self.nav2 = start_nav2(fleet, "drive", "--start", *start)
        self.start_adapter()

    def start_adapter(self):
        self.adapter = self.fleet.start("nav2_adapter", agv_id="agv1", use_sim_time=True, server_timeout=60)

    def order(self, place="east"):
        until(lambda: self.desk.says(has_pose=True))
        self.desk.order(place, place, kind=StartCommand.PARK)

    def drive_to(self, x):
        self.leash.publish(Float64(data=float(x)))
        until(lambda: self.desk.reports and self.desk.reports[-1].x == pytest.approx(x))

    def finish(self):
        self.leash.publish(Float64(data=math.inf))
        self.desk.wait_for(finished_task_id="t1")

    def goals(self):
        return self.nav2.log.splitlines()

    def wait_for_goal(self, goal):
        until(lambda: self.goals()[-1:] == [goal])


BEFORE_THE_DOOR, THROUGH_THE_DOOR = "through 28.4 0", "through 30 0, 32 0, 40 0"


@pytest.fixture
def hall(make_fleet, tmp_path):
    return make_fleet(corridor(tmp_path, 30, 40))


def approach_the_open_door(robot):
    robot.desk.ready = {"gate"}
    robot.order()
    robot.drive_to(20)
    robot.wait_for_goal(THROUGH_THE_DOOR)


def test_it_asks_a_door_in_time_passes_it_without_a_stop_and_lets_go_behind_it(hall):
    robot = Robot(hall)
    robot.order()
    robot.drive_to(10)
    assert not robot.desk.claims
    robot.drive_to(20)
    until(lambda: robot.desk.claimed() == ["gate"])
    robot.desk.let_it_report()
    assert robot.goals() == [BEFORE_THE_DOOR]
    robot.desk.ready = {"gate"}
    robot.wait_for_goal(THROUGH_THE_DOOR)
    robot.drive_to(31.9)
    robot.desk.let_it_report()
    assert robot.desk.claimed() == ["gate"]
    robot.drive_to(32.1)
    until(lambda: not robot.desk.claims)
    robot.finish()
    assert robot.goals() == [BEFORE_THE_DOOR, THROUGH_THE_DOOR]


def test_a_door_that_shuts_again_takes_the_goal_back(hall):
    robot = Robot(hall)
    approach_the_open_door(robot)
    robot.desk.ready = set()
    until(lambda: goals_of(robot.nav2)[-1] == BEFORE_THE_DOOR)
    robot.drive_to(28.4)
    robot.desk.ready = {"gate"}
    robot.finish()
    assert goals_of(robot.nav2) == [BEFORE_THE_DOOR, THROUGH_THE_DOOR] * 2


def test_it_makes_room_for_one_that_has_asked_first_but_does_not_wait_for_ever(hall):
    robot = Robot(hall, (30, 0))
    robot.desk.claims, robot.desk.ready = [DeviceClaim(id=1, device="gate", agv_id="agv2")], set()
    robot.order()
    robot.wait_for_goal(BEFORE_THE_DOOR)
    robot.desk.ready = {"gate"}
    robot.desk.let_it_report()
    assert robot.goals() == [BEFORE_THE_DOOR] and robot.desk.claimed() == ["gate"]
    robot.desk.time += 20
    robot.finish()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize(("x", "kept"), [(20, []), (31, ["gate"])])
def test_after_a_restart_it_has_a_claim_only_in_the_doorway(how, x, kept, hall):
    hall.expect_kills()
    robot = Robot(hall)
    desk, states = robot.desk, hall.record(EquipmentState, "equipment_state")
    desk.ready = {"gate"} if kept else set()
    robot.order()
    robot.drive_to(20)
    robot.wait_for_goal(THROUGH_THE_DOOR if kept else BEFORE_THE_DOOR)
    robot.drive_to(x)
    until(lambda: states and states[-1].claims)
    desk.command, old, since = None, desk.claims[0].id, len(states)
    robot.adapter.stop(how)
    # Nav2 is restarted with it, as on a robot that has lost its power.
    robot.nav2.stop()
    start_nav2(hall, "drive", "--start", x, 0)
    robot.start_adapter()
    until(lambda: desk.claimed() == kept and all(claim.id != old for claim in desk.claims))
    assert not kept or all(state.claims for state in states[since:])


@pytest.mark.parametrize("mode", [SiteState.MODE_HOLD, SiteState.MODE_EVACUATE])
def test_a_robot_that_is_stopped_first_leaves_the_doorway_and_goes_on_later(mode, hall):
    robot = Robot(hall)
    approach_the_open_door(robot)
    robot.drive_to(31)
    robot.desk.set_mode(mode)
    robot.desk.let_it_report()
    assert robot.goals()[-1] == THROUGH_THE_DOOR and robot.desk.claimed() == ["gate"]
    robot.leash.publish(Float64(data=33.0))
    until(lambda: robot.goals()[-1] == "cancelled" and not robot.desk.claims)
    robot.desk.let_it_report()
    assert robot.desk.reports[-1].x >= 32
    assert robot.goals()[-1] == "cancelled" and robot.desk.says(task_id="t1", state=AgvStatus.TO_DROPOFF)
    robot.desk.set_mode(SiteState.MODE_RUN)
    robot.finish()


def test_an_evacuation_takes_the_long_way_round_a_door(make_fleet, tmp_path):
    vertices = [[0, 0, {"name": "west"}], [2, 0, {"name": "bay"}], [1, 20, {}], [-9, 0, {"name": "far"}]]
    lanes = [[0, 1, {"door_name": "gate"}], [0, 2, {}], [2, 1, {}], [0, 3, {}]]
    robot = Robot(make_fleet(building(tmp_path, {"L1": (vertices, lanes)})))
    robot.order("bay")
    until(robot.desk.claimed)
    robot.desk.set_mode(SiteState.MODE_EVACUATE, "bay")
    until(lambda: robot.goals() == ["through 1 20, 2 0"] and not robot.desk.claims)
    robot.drive_to(2)
    robot.desk.wait_for(location="bay", task_id="t1")


def test_it_waits_at_a_station_until_that_is_ready_for_its_own_transfer(make_fleet, tmp_path):
    robot = Robot(make_fleet(corridor(tmp_path, 1, 4, {})))
    robot.leash.publish(Float64(data=math.inf))
    check_that_it_waits_at_stations(robot.desk)


def test_a_speed_limit_reaches_nav2_before_its_lane_and_is_lifted_after_it(make_fleet, tmp_path):
    fleet = make_fleet(corridor(tmp_path, 10, 20, {"speed_limit": 0.25}))
    limits, robot = fleet.record(SpeedLimit, "agv1/speed_limit"), Robot(fleet)
    robot.order()
    for x, limit in [(5, 0), (9.5, 0.25), (11.9, 0.25), (12.1, 0)]:
        robot.drive_to(x)
        limits.clear()
        until(lambda: len(limits) >= 2)
        assert (limits[-1].speed_limit, limits[-1].percentage) == (limit, False)


def two_rooms(folder, kind):
    """Of 16 m by 11 m, with a wall from x = 8 to 9. Its gaps have the doors `gate`, at y = 2 to 3, and `far`."""
    rows = [[column == 8 and row not in (1, 8) for column in range(16)] for row in range(11)]
    if kind == "grid":
        cells = "".join("".join(".@"[wall] for wall in row) + "\n" for row in rows)
        (folder / "rooms.map").write_text(f"type octile\nheight 11\nwidth 16\nmap\n{cells}")
    else:
        pixels = bytes(0 if wall else 254 for row in rows for _ in range(5) for wall in row for _ in range(5))
        (folder / "rooms.pgm").write_bytes(b"P5 80 55 255\n" + pixels)
        limits = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.2}
        described = {"image": "rooms.pgm", "resolution": 0.2, "origin": [0, 0, 0], **limits}
        (folder / "rooms.yaml").write_text(yaml.safe_dump(described))
    site = {
        "map": "rooms.map" if kind == "grid" else "rooms.yaml",
        "locations": {"west": {"x": 1.5, "y": 2.5}, "east": {"x": 14.5, "y": 2.5}},
        "doors": {"gate": {"area": [[8, 2], [9, 3]]}, "far": {"area": [[8, 9], [9, 10]]}},
        "agvs": [{"id": "agv1", "at": "west"}],
    }
    (folder / "site.yaml").write_text(yaml.safe_dump({**site, "load_time": 0.2, "unload_time": 0.2}))
    return folder / "site.yaml"


@pytest.mark.parametrize("kind", ["grid", "occupancy"])
def test_off_a_graph_it_waits_beside_its_path_and_is_led_through_the_door(kind, make_fleet, tmp_path):
    robot = Robot(make_fleet(two_rooms(tmp_path, kind)), (1.5, 2.5))
    desk = robot.desk
    desk.claims, desk.ready = [DeviceClaim(id=1, device="gate", agv_id="agv2")], set()
    robot.leash.publish(Float64(data=math.inf))
    until(lambda: desk.states.get_subscription_count() >= 2 and desk.reports)
    desk.let_it_report()
    robot.order()
    until(lambda: desk.claimed() == ["gate"] and desk.reports[-1].x > 5.5 and desk.reports[-1].y < 1.9)
    desk.let_it_report()
    assert desk.reports[-1].x < 6.6 and len(robot.goals()) == 1
    desk.claims, desk.ready = desk.claims[1:], {"gate"}
    robot.finish()
    points = [tuple(map(float, point.split())) for point in robot.goals()[-1].removeprefix("through ").split(", ")]
    assert all(abs(y - 2.5) < 0.3 for _, y in points) and any(7.4 < x < 8 for x, _ in points)
    until(lambda: not desk.claims)


def test_it_takes_another_door_if_one_fails_and_keeps_asking_if_all_do(make_fleet, tmp_path):
    fleet = make_fleet(two_rooms(tmp_path, "grid"))
    doors = {name: DeviceReport(device=name) for name in ("gate", "far")}
    publisher = fleet.node.create_publisher(DeviceReport, "device_report", 10)
    fleet.node.create_timer(0.2, lambda: [publisher.publish(door) for door in doors.values()])
    fleet.node.create_publisher(Float64, "leash", LATCHED).publish(Float64(data=math.inf))
    states, sites = fleet.record(EquipmentState, "equipment_state"), fleet.record(SiteState, "site_state", LATCHED)
    nav2, reports = start_robot(fleet, "drive", "--start", 1.5, 2.5)
    fleet.send(task("t1", "west", "east"))

    def asks(door):
        return states and [claim.device for claim in states[-1].claims] == [door]

    until(lambda: asks("gate"))
    doors["gate"].fault = "jammed"
    until(lambda: asks("far"))
    doors["far"].fault = "jammed"
    until(lambda: len(sites[-1].closures) == 2)
    enough = len(reports) + 4
    until(lambda: len(reports) > enough and (asks("gate") or asks("far")))
    # It may drive along the wall, at x = 7.5. From 7.7 on it would reach into a doorway.
    assert max(report.x for report in reports) < 7.7
    doors["far"] = DeviceReport(device="far", open=True)
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert any(" 9.5" in goal and goal.endswith("14.5 2.5") for goal in nav2.log.splitlines())


def test_it_refuses_a_task_on_its_own_level_that_needs_a_lift(make_fleet, tmp_path):
    lifts = [[2, 0, {"lift": "lift1"}], [8, 0, {"lift": "lift2"}]]
    below = [*lifts, [0, 0, {"name": "west"}], [10, 0, {"name": "east"}]], [[0, 2, {}], [1, 3, {}]]
    robot = Robot(make_fleet(building(tmp_path, {"L1": below, "L2": (copy.deepcopy(lifts), [[0, 1, {}]])})))
    robot.desk.order("west", "east")
    robot.desk.wait_for(command_outcome=AgvStatus.OUTCOME_REFUSED, level="L1")
    assert "cannot take a lift" in robot.desk.reports[-1].command_reason and robot.goals() == []
