"""Closures, a scenario that is read again, shelves that a person has moved, and backups."""

import json
import signal
from pathlib import Path

import pytest
import yaml
from agv_scheduler.msg import AgvStatus, SiteState, TaskStatus
from agv_scheduler.srv import GetTask, SetClosure, SetShelf
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from harness import LATCHED, Puppet, task, until
from std_srvs.srv import Trigger

# Between the two docks, from wall to wall.
WALL = {"x": [7.0, 8.0], "y": [0.0, 9.0]}


def edit(path, change):
    scenario = yaml.safe_load(path.read_text())
    change(scenario)
    path.write_text(json.dumps({**scenario, "tasks": []}))


def diagnosis(arrays, name):
    found = (status for array in reversed(arrays) for status in array.status if status.hardware_id == name)
    return next(found, DiagnosticStatus())


@pytest.mark.parametrize("traffic", [False, True])
def test_a_task_that_is_cut_off_waits_through_a_crash_and_goes_on_when_the_way_opens(
    make_fleet, quick_scenario, traffic
):
    fleet = make_fleet(quick_scenario)
    states, arrays = fleet.record(SiteState, "site_state", LATCHED), fleet.record(DiagnosticArray, "/diagnostics")
    fleet.expect_kills()
    scheduler = fleet.start_scheduler()
    fleet.start("simulated_fleet", send_tasks=False, traffic=traffic)
    assert fleet.call(SetClosure, "close", name="fence", **WALL).success
    assert "closure" in fleet.ask(task("across", "rack1", "dock2")).reason
    fleet.ask(task("west", "rack1", "dock1"))
    fleet.wait_for("west", state=TaskStatus.DELIVERED)
    assert [closure.name for closure in states[-1].closures] == ["fence"]
    until(lambda: diagnosis(arrays, "site").message == 'closed: "fence"')

    scheduler.stop(signal.SIGKILL)
    fleet.start_scheduler()
    assert "closure" in fleet.call(GetTask, "get_task", task_id="across").status.reason
    assert fleet.call(SetClosure, "reopen", name="fence").success
    fleet.wait_for("across", state=TaskStatus.DELIVERED)


def test_a_closure_that_makes_no_sense_is_refused_with_the_cause(fleet):
    fleet.start_scheduler()
    for service, request, cause in [
        ("close", {}, "give one of"),
        ("close", {"location": "dock1", **WALL}, "give one of"),
        ("close", {"location": "nowhere"}, "unknown location"),
        ("close", {"x": [1.0, 2.0], "y": [1.0]}, "x has 2 numbers"),
        ("close", {"lane_from": "dock1", "lane_to": "dock2"}, "no lanes"),
        ("reopen", {"location": "dock1"}, "is not closed"),
    ]:
        reply = fleet.call(SetClosure, service, **request)
        assert not reply.success and cause in reply.message


@pytest.mark.parametrize("traffic", [False, True])
def test_the_scheduler_and_the_fleet_take_a_new_scenario_and_a_bad_one_changes_nothing(
    make_fleet, quick_scenario, traffic
):
    fleet = make_fleet(quick_scenario)
    fleet.start_scheduler()
    fleet.start("simulated_fleet", send_tasks=False, traffic=traffic)
    fleet.ask(task("before"))
    fleet.wait_for("before", state=TaskStatus.DELIVERED)

    edit(quick_scenario, lambda scenario: scenario["locations"].update(new={"cell": [99, 0]}))
    reply = fleet.call(Trigger, "reload_scenario")
    assert not reply.success and "locations.new" in reply.message
    assert fleet.ask(task("early", "new")).state == TaskStatus.REJECTED

    edit(quick_scenario, lambda scenario: scenario["locations"].update(new={"cell": [7, 0]}))
    assert fleet.call(Trigger, "reload_scenario").success
    fleet.ask(task("after", "new"))
    fleet.wait_for("after", state=TaskStatus.DELIVERED)


def test_the_node_starts_after_a_location_is_renamed_and_flags_just_its_shelf_and_task(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    arrays = fleet.record(DiagnosticArray, "/diagnostics")
    scheduler = fleet.start_scheduler()
    fleet.ask(task("affected", "rack3", "dock1", shelf="s"))
    fleet.ask(task("other", "rack1", "dock1", earliest=900))
    scheduler.stop()

    edit(quick_scenario, lambda scenario: scenario["locations"].update(renamed=scenario["locations"].pop("rack3")))
    scheduler = fleet.start_scheduler()
    robot = Puppet(fleet, "agv1", "dock1")
    assert "rack3" in fleet.wait_for("affected", needs_operator=True).reason
    assert not fleet.call(GetTask, "get_task", task_id="other").status.needs_operator
    until(lambda: diagnosis(arrays, "site").level == DiagnosticStatus.ERROR)
    assert "call set_shelf" in scheduler.log and robot.commands == []

    assert fleet.call(SetShelf, "set_shelf", shelf="s", location="renamed").success
    assert robot.command_for("affected").pickup == "renamed"


def test_a_backup_of_the_running_node_can_be_started_from(fleet):
    scheduler = fleet.start_scheduler()
    fleet.ask(task("kept"))
    reply = fleet.call(Trigger, "backup_state")
    assert reply.success and Path(reply.message).parent == fleet.folder
    fleet.ask(task("later"))
    scheduler.stop()
    fleet.start_scheduler(state_file=reply.message)
    assert [fleet.call(GetTask, "get_task", task_id=name).found for name in ("kept", "later")] == [True, False]


def test_a_stuck_robot_and_one_with_a_shelf_on_board_show_in_the_diagnostics_and_the_log(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    arrays = fleet.record(DiagnosticArray, "/diagnostics")
    scheduler = fleet.start_scheduler(stall_timeout=1)
    Puppet(fleet, "agv2", "dock2", load=AgvStatus.LOAD_SHELF)
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.ask(task("t1"))
    robot.begin("t1")
    robot.report(state=AgvStatus.TO_DROPOFF)
    assert "makes no progress" in fleet.wait_for("t1", needs_operator=True).reason
    until(lambda: {diagnosis(arrays, name).level for name in ("AGV agv1", "AGV agv2")} == {DiagnosticStatus.ERROR})
    assert '"agv1" makes no progress' in scheduler.log and '"agv2" has a shelf on board' in scheduler.log
