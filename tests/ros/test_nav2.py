"""The Nav2 adapter, against an action server with Nav2's definition."""

import signal
from pathlib import Path

import pytest
from agv_scheduler.msg import AgvStatus, TaskRequest, TaskStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from harness import LATCHED, Puppet, task, until
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger

pytest.importorskip("nav2_msgs.action")
RACK1, DOCK1, DOCK2 = "goal map 3.5 8.5", "goal map 2.5 0.5", "goal map 12.5 0.5"


@pytest.fixture
def fleet(make_fleet, quick_scenario):
    return make_fleet(quick_scenario)


def start_nav2(fleet, *fates):
    return fleet.run("python3", Path(__file__).with_name("nav2_mock.py"), *fates, *fleet.ros_arguments())


def start_robot(fleet, *fates, **parameters):
    pose = PoseWithCovarianceStamped()
    pose.pose.pose.position.x = 2.5
    fleet.node.create_publisher(PoseWithCovarianceStamped, "agv1/amcl_pose", LATCHED).publish(pose)
    reports, nav2 = fleet.record(AgvStatus, "agv_status"), start_nav2(fleet, *fates)
    fleet.start_scheduler()
    fleet.start("nav2_adapter", agv_id="agv1", **parameters)
    until(lambda: reports and reports[-1].state == AgvStatus.IDLE)
    return nav2, reports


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


def test_a_goal_that_is_rejected_or_aborted_is_sent_again(fleet):
    nav2, _ = start_robot(fleet, "reject", "abort", "succeed")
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
    assert "no path" in fleet.wait_for("t1", needs_operator=True).reason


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
    nav2, _ = start_robot(fleet, "dawdle", server_timeout=1, retries=0)
    fleet.send(task("t1"))
    until(lambda: RACK1 in nav2.log)
    nav2.stop(signal.SIGKILL)
    until(lambda: any("stopped answering" in status.reason for status in fleet.statuses))
    start_nav2(fleet, "succeed")
    fleet.wait_for("t1", timeout=90, state=TaskStatus.DELIVERED)
