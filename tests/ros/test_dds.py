"""What DDS does to a subscriber that falls behind, and to the publisher of one that has stopped."""

import signal
import subprocess
import time
from pathlib import Path

import pytest
from agv_scheduler.msg import TaskStatus
from harness import DEEP, Puppet, task, until

LISTENER = """
import rclpy
from agv_scheduler.msg import Assignment, Schedule, TaskStatus
from rcl_interfaces.msg import Log

rclpy.init()
node = rclpy.create_node("listener")
topics = {"task_status": TaskStatus, "schedule": Schedule, "agv1/assignment": Assignment, "/rosout": Log}
for topic, kind in topics.items():
    node.create_subscription(kind, topic, lambda message: print(type(message).__name__, flush=True), 10)
rclpy.spin(node)
"""


@pytest.mark.parametrize("client", ["send_tasks", "simulated_fleet"])
def test_a_client_that_misses_the_news_of_a_delivery_asks_again(client, fleet, tmp_path):
    lossy = fleet.node.create_publisher(TaskStatus, "lossy", DEEP)

    def pass_on(status):
        if status.state != TaskStatus.DELIVERED or status.request_id:
            lossy.publish(status)

    fleet.node.create_subscription(TaskStatus, "task_status", pass_on, DEEP)
    fleet.start_scheduler()
    robot, tasks = Puppet(fleet, "agv1", "dock1"), tmp_path / "tasks.csv"
    tasks.write_text("id,pickup,dropoff\nt1,rack1,dock1\n")
    remappings = ["-r", "task_status:=lossy"]
    if client == "send_tasks":
        process = fleet.run(client, tasks, "--wait", *fleet.ros_arguments(), *remappings)
    else:
        parameters = {"tasks": str(tasks), "simulate_agvs": False, "exit_when_done": True}
        process = fleet.start(client, remappings=remappings, **parameters)
    robot.begin("t1")
    until(lambda: lossy.get_subscription_count())
    # A client repeats its request until it has an answer. A repeat would tell of the delivery too.
    time.sleep(3)
    robot.deliver("t1")
    assert process.popen.wait(40) == 0 and "delivered" in process.log
    assert fleet.heard("t1", state=TaskStatus.DELIVERED, request_id="")
    assert fleet.statuses[-1].request_id.startswith("inquiry")


def send_burst(fleet):
    """For an AGV that never comes, so that they make statuses and no commands."""
    fleet.send(*(task(f"burst{number}", agv="agv2") for number in range(5_000)))


def carry_out(fleet, robot, tasks):
    for task_id in tasks:
        fleet.send(task(task_id, priority=100))
        robot.begin(task_id)
        robot.deliver(task_id)


def test_a_subscriber_that_is_stopped_in_mid_burst_holds_up_no_start_command(make_fleet, quick_scenario):
    fleet = make_fleet(quick_scenario)
    fleet.start_scheduler()
    robot, listener = Puppet(fleet, "agv1", "dock1"), fleet.run("python3", "-c", LISTENER, *fleet.ros_arguments())
    until(lambda: fleet.send(task("first", agv="agv2")) or "TaskStatus" in listener.log)
    # Each pair of nodes finds each other by itself, and a listener that is stopped is found no more.
    until(lambda: fleet.node.count_subscribers("task_status") == 2)
    before = listener.log.count("TaskStatus")
    send_burst(fleet)
    until(lambda: listener.log.count("TaskStatus") > before + 20)
    listener.popen.send_signal(signal.SIGSTOP)
    try:
        carry_out(fleet, robot, ["t1", "t2", "t3"])
        # DDS has not given the subscriber up yet, so it is not its end that has let the commands through.
        assert fleet.node.count_subscribers("task_status") == 2
        assert listener.log.count("TaskStatus") < 5_000
    finally:
        listener.popen.send_signal(signal.SIGCONT)
        listener.stop()


def test_writes_that_block_hold_up_no_start_command_and_go_out_later(make_fleet, quick_scenario, tmp_path):
    fleet, library, blocking = make_fleet(quick_scenario), tmp_path / "block_writes.so", tmp_path / "blocking"
    subprocess.run(["cc", "-shared", "-fPIC", Path(__file__).with_name("block_writes.c"), "-o", library], check=True)
    topics = "task_status assignment schedule site_state statistics site_markers fleet_markers diagnostics rosout"
    fleet.start_scheduler(prefix=["env", f"LD_PRELOAD={library}", f"BLOCKING={blocking}", f"BLOCKED_TOPICS={topics}"])
    robot = Puppet(fleet, "agv1", "dock1")
    blocking.touch()
    fleet.send(task("lost", pickup="nowhere"))
    carry_out(fleet, robot, ["t1", "t2", "t3"])
    assert not fleet.heard("t1")
    blocking.unlink()
    fleet.wait_for("t3", state=TaskStatus.DELIVERED)
    assert fleet.heard("t1", state=TaskStatus.DELIVERED) and fleet.heard("lost", state=TaskStatus.REJECTED)
