"""Sends the messages of the docs' `ros2 topic pub` and `ros2 service call` commands."""

import re

import yaml
from agv_scheduler import srv
from agv_scheduler.msg import Task, TaskRequest, TaskStatus
from builtin_interfaces.msg import Time
from harness import Puppet, task
from paths import ROOT

TEXT = "".join(page.read_text() for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]).replace("\\\n", "")


def fields(text):
    given = yaml.safe_load(text)
    if "tasks" in given:
        given["tasks"] = [Task(**{**task, "latest": Time(**task["latest"])}) for task in given["tasks"]]
    return given


def test_the_first_task_is_accepted(fleet):
    fleet.start_scheduler()
    (payload,) = re.findall(r'topic pub --once /task_request agv_scheduler/msg/TaskRequest +"(.*)"', TEXT)
    request = TaskRequest(**fields(payload))
    fleet.requests.publish(request)
    assert fleet.wait_for(request.tasks[0].id).state == TaskStatus.ACCEPTED


def test_a_task_from_outside_is_not_counted_among_the_scenarios(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    fleet.start_scheduler(use_sim_time=True, agv_timeout=200)
    robots = fleet.start("simulated_fleet", speed_up=30, exit_when_done=True)
    fleet.send(task("order1"))
    assert robots.popen.wait(60) == 0 and fleet.heard("order1", state=TaskStatus.DELIVERED)
    assert "6 of 6 tasks delivered" in robots.log


def test_the_service_calls_succeed(fleet):
    fleet.start_scheduler()
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.send(Task(id="t1", pickup="rack1", dropoff="dock1"))
    robot.begin("t1")
    robot.is_silent = True
    fleet.wait_for("t1", needs_operator=True)
    calls = re.findall(r'service call /(\w+) agv_scheduler/srv/(\w+) "(.*)"', TEXT)
    assert len(calls) >= 3
    for name, kind, payload in calls:
        reply = fleet.call(getattr(srv, kind), name, **fields(payload))
        assert reply.tasks[0].state == TaskStatus.ACCEPTED if kind == "Quote" else reply.success, reply
