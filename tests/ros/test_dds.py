"""What DDS does to a subscriber that falls behind, and to the publisher of one that has stopped."""

import time

import pytest
from agv_scheduler.msg import TaskStatus
from harness import DEEP, Puppet, until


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
