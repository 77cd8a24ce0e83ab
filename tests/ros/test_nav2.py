"""The Nav2 adapter, against a stand-in that behaves as Nav2 does."""

import json
import signal
import time
from pathlib import Path

import pytest
import yaml
from agv_scheduler.msg import AgvStatus, StartCommand, TaskRequest, TaskStatus
from harness import Puppet, task, until
from rclpy.action import ActionClient
from sensor_msgs.msg import BatteryState
from std_srvs.srv import SetBool, Trigger

NavigateToPose = pytest.importorskip("nav2_msgs.action").NavigateToPose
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
    assert [line for line in nav2.log.splitlines() if line != "cancelled"] == [RACK1, DOCK1, DOCK2, RACK1]
    assert nav2.log.count("cancelled") == 2


def test_a_server_that_goes_away_and_comes_back(fleet):
    fleet.expect_kills()
    nav2, _ = start_robot(fleet, "dawdle", server_timeout=1, retries=0)
    fleet.send(task("t1"))
    until(lambda: RACK1 in nav2.log)
    nav2.stop(signal.SIGKILL)
    until(lambda: any("Nav2" in status.reason for status in fleet.statuses))
    until(lambda: "navigate_to_pose is not there" in fleet.adapter.log, 60)
    start_nav2(fleet, "succeed")
    fleet.wait_for("t1", timeout=90, state=TaskStatus.DELIVERED)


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
    fleet.wait_for("t1", timeout=60, state=TaskStatus.DELIVERED)


def test_with_a_shelf_on_board_it_waits_for_a_nav2_that_is_paused(fleet):
    nav2, reports = start_robot(fleet, "succeed", "dawdle", "succeed", retries=0, server_timeout=1)
    fleet.send(task("t1"))
    until(lambda: DOCK1 in nav2.log)
    set_active(fleet, False)
    until(lambda: is_paused(reports, "not active"))
    time.sleep(2.5)
    set_active(fleet, True)
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert nav2.log.splitlines() == [RACK1, DOCK1, DOCK1]


def test_a_person_who_sends_a_goal_keeps_the_robot(fleet):
    nav2, reports = start_robot(fleet, "dawdle", "dawdle", "succeed", resume_delay=1)
    rviz = ActionClient(fleet.node, NavigateToPose, "agv1/navigate_to_pose")
    fleet.send(task("t1"))
    until(lambda: RACK1 in nav2.log and rviz.server_is_ready())
    sent = rviz.send_goal_async(NavigateToPose.Goal())
    until(lambda: is_paused(reports, "somebody else") and sent.done())
    time.sleep(4)
    assert nav2.log.splitlines() == [RACK1, "goal  0.0 0.0"] and is_paused(reports, "somebody else")
    sent.result().cancel_goal_async()
    fleet.wait_for("t1", timeout=60, state=TaskStatus.DELIVERED)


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
