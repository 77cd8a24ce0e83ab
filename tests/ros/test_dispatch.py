"""The node, driven only through its topics and services."""

import signal
import time

import pytest
from agv_scheduler.msg import AgvStatus, Assignment, StartCommand, TaskRequest, TaskStatus
from agv_scheduler.srv import GetTask, Quote, SetInService
from harness import LATCHED, Puppet, seconds, stamp, task, until
from paths import ROOT
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger


def test_a_task_goes_to_the_nearest_agv_and_is_delivered(fleet):
    scheduler = fleet.start_scheduler()
    far, near = Puppet(fleet, "agv1", "dock1"), Puppet(fleet, "agv2", "dock2")
    until(lambda: scheduler.log.count('" has reported') == 2)
    fleet.send(task("t1", "rack6", "dock2", latest=300), request_id="first")

    until(lambda: len(near.commands) >= 2)
    assert near.commands[0] == near.commands[1], "it is repeated until the robot names the task"
    near.begin("t1")
    assignments = fleet.record(Assignment, "agv2/assignment", LATCHED)
    (planned,) = until(lambda: assignments)[-1].tasks
    assert (planned.task_id, planned.pickup, planned.dropoff) == ("t1", "rack6", "dock2")
    near.deliver("t1")

    delivered = fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert (delivered.agv_id, delivered.late, far.commands) == ("agv2", False, [])
    told = [(status.state, status.request_id) for status in fleet.statuses if status.task_id == "t1"]
    assert told == [(TaskStatus.ACCEPTED, "first"), (TaskStatus.STARTED, ""), (TaskStatus.DELIVERED, "")]


def test_a_bad_task_is_rejected_alone_and_a_hopeless_one_is_late(fleet):
    fleet.start_scheduler()
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.send(task("lost", "nowhere"), task("backwards", earliest=50, latest=20), task("hopeless", latest=1))
    assert "nowhere" in fleet.wait_for("lost", state=TaskStatus.REJECTED).reason
    assert "ends before it starts" in fleet.wait_for("backwards", state=TaskStatus.REJECTED).reason
    assert fleet.wait_for("hopeless", state=TaskStatus.ACCEPTED).late
    robot.begin("hopeless")
    assert "unknown action" in fleet.ask(task("odd"), action=77).reason


def test_a_burst_of_3000_requests_gets_3000_answers(fleet):
    fleet.start_scheduler()
    Puppet(fleet, "agv1", "dock1")
    for number in range(3000):
        fleet.send(task(f"t{number}", latest=1e6), request_id="burst")

    def answers():
        return [status for status in fleet.statuses if status.request_id == "burst"]

    until(lambda: len(answers()) >= 3000)
    assert sorted((one.task_id, one.state) for one in answers()) == sorted((f"t{n}", 0) for n in range(3000))


def test_on_simulated_time_a_start_waits_for_the_clock(fleet):
    fleet.start_scheduler(use_sim_time=True, agv_timeout=1000)
    robot = Puppet(fleet, "agv1", "dock1")
    assert fleet.ask(task("t1", "dock1", "dock2", earliest=100)).state == TaskStatus.ACCEPTED
    assert "Unix time" in fleet.ask(task("unix", latest=time.time()), relative=False).reason

    def hold_clock_at(moment):
        for _ in range(10):
            fleet.clock.publish(Clock(clock=stamp(moment)))
            time.sleep(0.05)

    # The window counts from the first clock, at 500 s. The task takes 10 + 12.047 + 10 s.
    hold_clock_at(500)
    hold_clock_at(567)
    assert robot.commands == []
    hold_clock_at(568)
    command = robot.command_for("t1")
    assert (seconds(command.start), seconds(command.earliest)) == (568, 600)


def test_an_unlisted_agv_with_an_odd_id_joins_over_best_effort(fleet):
    scheduler = fleet.start_scheduler()
    fleet.reports = fleet.node.create_publisher(AgvStatus, "agv_status", qos_profile_sensor_data)
    robot = Puppet(fleet, "7-up", "rack1", topic="agv_7_up", has_pose=True, x=float("nan"))
    fleet.send(task("t1"))
    assert robot.begin("t1").agv_id == "7-up"
    Puppet(fleet, "7.up", "rack1", topic="agv_7_up")
    until(lambda: 'AGV "7.up" is refused' in scheduler.log)


def test_a_robot_that_echoes_is_redirected_and_aborted(fleet, api):
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.send(task("t1"))

    def echo(kind, outcome, **others):
        command = robot.command_for("t1", kind)
        robot.report(command_id=command.command_id, command_outcome=outcome, **others)
        return command

    echo(StartCommand.TRANSPORT, AgvStatus.OUTCOME_ACCEPTED, state=AgvStatus.TO_DROPOFF, task_id="t1")
    until(lambda: api.get("agvs/agv1")["activity"] == "to_dropoff")
    fleet.ask(task("t1", dropoff="dock2"), action=TaskRequest.UPDATE)
    assert echo(StartCommand.REDIRECT, AgvStatus.OUTCOME_ACCEPTED).dropoff == "dock2"
    until(lambda: fleet.call(GetTask, "get_task", task_id="t1").task.dropoff == "dock2")
    fleet.ask(task("t1"), action=TaskRequest.CANCEL)
    assert echo(StartCommand.ABORT, AgvStatus.OUTCOME_DONE, state=AgvStatus.IDLE, task_id="").dropoff == "rack1"
    assert fleet.wait_for("t1", state=TaskStatus.CANCELLED).shelf_location == "rack1"


def test_the_services_pause_quote_and_take_out_of_service(fleet):
    fleet.start_scheduler()
    near, far = Puppet(fleet, "agv1", "rack1"), Puppet(fleet, "agv2", "dock2")
    assert fleet.call(Trigger, "pause_dispatch").success
    fleet.ask(task("t1"))

    (quoted,) = fleet.call(Quote, "quote", tasks=[task("q", "dock2", "rack6", latest=60)], relative=True).tasks
    assert (quoted.agv_id, quoted.late) == ("agv2", False)
    assert not fleet.call(GetTask, "get_task", task_id="q").found

    assert "unknown AGV" in fleet.call(SetInService, "set_in_service", agv_id="nobody").message
    assert fleet.call(SetInService, "set_in_service", agv_id="agv1", in_service=False).success
    assert near.commands == far.commands == []
    assert fleet.call(Trigger, "resume_dispatch").success
    until(lambda: any('"agv1" is out of service and blocks "rack1"' in status.reason for status in fleet.statuses))
    assert far.commands == []
    near.report(location="rack2")
    far.begin("t1")
    assert near.commands == []


def test_the_papers_method_can_run_the_fleet(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    fleet.start_scheduler(method="paper", objective="travel", use_sim_time=True, agv_timeout=100)
    assert fleet.start("simulated_fleet", speed_up=40, exit_when_done=True).popen.wait(60) == 0


def test_the_example_robot_delivers_what_send_tasks_sends(fleet):
    fleet.start_scheduler()
    fleet.run("python3", ROOT / "examples" / "robot.py", "agv1", "dock1", *fleet.ros_arguments())
    sheet = fleet.folder / "tasks.csv"
    sheet.write_text("ID;Dropoff;Pickup;Latest\r\na;dock1;rack1;600,5\r\nb;dock2;rack2;\r\n", encoding="utf-16")
    sender = fleet.run("send_tasks", sheet, "--wait", *fleet.ros_arguments())
    assert sender.popen.wait(60) == 0
    assert "a: delivered by agv1" in sender.log and "b: delivered by agv1" in sender.log

    sender = fleet.run("send_tasks", "--id", "c", "--pickup", "rack9", "--dropoff", "dock1", *fleet.ros_arguments())
    assert (sender.popen.wait(60), sender.log) == (1, 'c: rejected: pickup: unknown location "rack9"\n')


def test_send_tasks_says_when_nobody_listens(fleet):
    sender = fleet.run("send_tasks", ROOT / "examples" / "tasks.csv", "--timeout", "1", *fleet.ros_arguments())
    assert sender.popen.wait(30) == 1 and "no scheduler listens" in sender.log


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly(fleet, how):
    scheduler = fleet.start_scheduler(search_time=60)
    Puppet(fleet, "agv1", "dock1")
    fleet.send(*(task(f"t{number}", latest=1e5) for number in range(500)))
    fleet.wait_for("t499")
    assert scheduler.stop(how) == 0
    assert "stopped, with 500 open tasks" in scheduler.log


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"scenario": ""}, "`scenario` is not set"),
        ({"scenario": "/no/such.yaml"}, "/no/such.yaml: cannot be read"),
        ({"objective": "speed"}, "objective must be slack or travel"),
        ({"agv_timeout": -1}, "agv_timeout must be a number from"),
    ],
)
def test_bad_parameters_get_exit_2_and_the_cause(fleet, parameters, cause):
    scheduler = fleet.start("scheduler_node", state_file="memory", **parameters)
    assert scheduler.popen.wait(30) == 2 and cause in scheduler.log
