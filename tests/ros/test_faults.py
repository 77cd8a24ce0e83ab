"""Restarts, and robots that are lost, over real ROS 2."""

import os
import signal
import subprocess
import sys
import time

import pytest
from agv_scheduler.msg import Assignment, StartCommand, TaskRequest, TaskStatus
from agv_scheduler.srv import GetTask, SettleTask
from harness import LATCHED, SURVIVES_BROKEN_DISK, Fleet, Puppet, task, until
from paths import ROOT, SMALL


def tap_commands(fleet, agv_ids):
    """Gives a growing list of commands, and the remappings with which robots get those and no others.

    A listener beside the robots would miss what a restarted scheduler sends before it has found that listener.
    """
    commands, remappings = [], []
    for agv_id in agv_ids:
        onward = fleet.node.create_publisher(StartCommand, f"{agv_id}/tapped_command", 100)

        def pass_on(command, onward=onward):
            commands.append(command)
            onward.publish(command)

        fleet.node.create_subscription(StartCommand, f"{agv_id}/start_command", pass_on, 100)
        remappings += ["-r", f"{agv_id}/start_command:={agv_id}/tapped_command"]
    return commands, remappings


def test_after_kill_9_all_is_delivered_once(make_fleet, tmp_path):
    scenario = tmp_path / "hour.yaml"
    subprocess.run(["agv_scheduler", "generate", "--tasks", "20", "--agvs", "3", "--output", scenario], check=True)
    fleet = make_fleet(scenario)
    fleet.expect_kills()
    commands, remappings = tap_commands(fleet, ["agv1", "agv2", "agv3"])
    scheduler = fleet.start_scheduler(use_sim_time=True, agv_timeout=200)
    robots = fleet.start("simulated_fleet", remappings=remappings, speed_up=50, exit_when_done=True)
    for started in (4, 8):
        until(lambda: len({one.task_id for one in commands}) >= started)  # noqa: B023
        scheduler.stop(signal.SIGKILL)
        scheduler = fleet.start_scheduler(use_sim_time=True, agv_timeout=200)
    assert robots.popen.wait(120) == 0 and "20 of 20 tasks delivered" in robots.log
    assert len({(one.task_id, one.agv_id, one.command_id) for one in commands}) == 20


def test_a_delivery_just_before_a_crash_is_told_again(fleet):
    fleet.expect_kills()
    scheduler, robot = fleet.start_scheduler(), Puppet(fleet, "agv1", "dock1")
    fleet.send(task("t1"))
    robot.deliver("t1")
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    scheduler.stop(signal.SIGKILL)
    fleet.statuses.clear()
    fleet.start_scheduler()
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


def test_a_client_that_is_found_late_hears_what_was_delivered_since_the_restart(fleet):
    fleet.expect_kills()
    scheduler, robot = fleet.start_scheduler(agv_timeout=60), Puppet(fleet, "agv1", "dock1")
    fleet.send(task("t1"))
    robot.begin("t1")
    scheduler.stop(signal.SIGKILL)
    fleet.start_scheduler(agv_timeout=60)
    fleet.send(task("t2"))
    robot.deliver("t1")
    robot.deliver("t2")
    fleet.wait_for("t2", state=TaskStatus.DELIVERED)
    time.sleep(4)
    statuses = fleet.record(TaskStatus, "task_status")
    until(lambda: {one.task_id for one in statuses if one.state == TaskStatus.DELIVERED} == {"t1", "t2"}, 10)


def test_a_repeat_is_harmless_after_a_restart_and_the_file_is_held(fleet):
    fleet.expect_kills()
    scheduler = fleet.start_scheduler()
    fleet.ask(task("t1", latest=500))
    before = fleet.call(GetTask, "get_task", task_id="t1").task
    second = fleet.start("scheduler_node", state_file=str(fleet.folder / f"{fleet.namespace[1:]}.db"))
    assert second.popen.wait(30) == 2 and "held by another running node" in second.log

    scheduler.stop(signal.SIGKILL)
    fleet.start_scheduler()
    assert fleet.ask(task("t1", latest=500)).state == TaskStatus.ACCEPTED
    assert "other content" in fleet.ask(task("t1", latest=600)).reason
    assert fleet.call(GetTask, "get_task", task_id="t1").task == before


@pytest.mark.parametrize(
    ("executable", "parameter"),
    [("scheduler_node", "state_file"), ("traffic_node", "claims_file"), ("vda5050_bridge", "journal_file")],
)
def test_a_file_that_is_cut_to_one_byte_is_refused_and_left_alone(executable, parameter, make_fleet, tmp_path):
    fleet, path = make_fleet(ROOT / "examples" / "vda5050.yaml"), tmp_path / "cut.db"
    path.write_bytes(b"S")
    node = fleet.start(executable, **{parameter: str(path)})
    assert node.popen.wait(30) == 2 and f"{path}: is damaged" in node.log
    assert path.read_bytes() == b"S"


def test_two_fleets_keep_apart_with_their_default_state_files(make_fleet, tmp_path):
    east, west = make_fleet(), make_fleet()
    for fleet, pickup in ((east, "rack1"), (west, "rack2")):
        fleet.start_scheduler(state_file="")
        robot = Puppet(fleet, "agv1", "dock1")
        fleet.send(task("t1", pickup))
        assert robot.begin("t1").pickup == pickup
    assert len(list(tmp_path.glob("agv_scheduler/*/*/agv_scheduler.db"))) == 2


def test_a_robot_that_vanishes_keeps_its_task_until_an_operator_speaks(fleet):
    fleet.start_scheduler(agv_timeout=1.0)
    lost = Puppet(fleet, "agv1", "dock1")
    fleet.send(task("carried"))
    lost.begin("carried")
    fleet.ask(task("queued"))
    lost.is_silent = True
    assert "silent" in fleet.wait_for("carried", needs_operator=True).reason

    other = Puppet(fleet, "agv2", "dock2")
    other.deliver("queued")
    fleet.wait_for("queued", state=TaskStatus.DELIVERED)
    time.sleep(0.5)
    assert {command.task_id for command in other.commands} == {"queued"}
    word = {"task_id": "carried", "shelf_location": "rack3"}
    assert "outcome is 0" in fleet.call(SettleTask, "settle_task", **word).message
    assert fleet.call(SettleTask, "settle_task", outcome=SettleTask.Request.RETRY, **word).success
    assert other.begin("carried").pickup == "rack3"


needs_namespaces = pytest.mark.skipif("AGV_OWN_NETWORK" not in os.environ, reason="it needs root, to make namespaces")


@pytest.mark.long
@needs_namespaces
def test_a_full_disk_refuses_new_tasks_and_running_work_goes_on(fleet, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    # The node gets a small disk of its own, which the test reaches through /proc.
    mounted = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=40m none "$0" && exec "$@"', disk]
    scheduler = fleet.start_scheduler(prefix=mounted, state_file=str(disk / "state.db"))
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.send(task("first"))
    robot.begin("first")
    fleet.ask(task("second", latest=900))
    many = [task(f"many{number}", earliest=9000) for number in range(4000)]
    fleet.send(*many)
    fleet.wait_for("many3999", state=TaskStatus.ACCEPTED)
    filler = f"/proc/{scheduler.popen.pid}/root{disk}/filler"
    assert subprocess.run(["dd", "if=/dev/zero", f"of={filler}", "bs=1k"], capture_output=True).returncode != 0

    fleet.send(*(task(f"t{number}") for number in range(12000)))
    assert "disk is full" in fleet.wait_for("t2999", state=TaskStatus.REJECTED, try_again=True).reason
    fleet.send(*many, action=TaskRequest.CANCEL)
    # It comes after 13,000 other statuses, which rclpy is slow to take in.
    fleet.wait_for("many3999", timeout=120, state=TaskStatus.CANCELLED)
    for task_id in ("first", "second"):
        robot.deliver(task_id)
        fleet.wait_for(task_id, state=TaskStatus.DELIVERED)
    os.remove(filler)
    assert fleet.ask(task("t2999")).state == TaskStatus.ACCEPTED


def test_a_start_that_cannot_be_stored_is_told_nowhere_until_it_is(fleet):
    scheduler = fleet.start_scheduler(prefix=SURVIVES_BROKEN_DISK)
    assignments = fleet.record(Assignment, "agv1/assignment", LATCHED)
    fleet.ask(task("t1"))

    def is_assigned_as_started():
        return any(planned.started for assignment in assignments for planned in assignment.tasks)

    scheduler.break_disk(True)
    robot = Puppet(fleet, "agv1", "dock1")
    stored = until(lambda: (found := fleet.call(GetTask, "get_task", task_id="t1")).status.reason and found)
    assert stored.status.state == TaskStatus.ACCEPTED and "cannot be written" in stored.status.reason
    assert fleet.ask(task("t2")).try_again
    assert not (robot.commands or is_assigned_as_started() or fleet.heard("t1", state=TaskStatus.STARTED))

    scheduler.break_disk(False)
    robot.begin("t1")
    fleet.wait_for("t1", state=TaskStatus.STARTED)
    until(is_assigned_as_started)


@needs_namespaces
def test_a_robot_behind_a_link_that_is_cut_and_restored(tmp_path):
    # The transport is chosen when a process first uses ROS, so this runs in one of its own.
    across_the_link = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    environment = {**os.environ, **across_the_link, "PYTHONPATH": os.pathsep.join(sys.path)}
    script = f"import pathlib, test_faults; test_faults.cut_and_restore(pathlib.Path({str(tmp_path)!r}))"
    subprocess.run(["unshare", "--net", "python3", "-c", script], env=environment, check=True, timeout=200)


def cut_and_restore(folder):
    def ip(arguments, *prefix):
        subprocess.run([*prefix, "ip", *arguments.split()], check=True)

    host = subprocess.Popen(["unshare", "--net", "sleep", "200"])
    until(lambda: os.readlink(f"/proc/{host.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
    on_the_robot = ["nsenter", f"--net=/proc/{host.pid}/ns/net"]
    ip(f"link add near type veth peer name far netns {host.pid}")
    for end, address, prefix in (("near", "10.0.0.1/24", []), ("far", "10.0.0.2/24", on_the_robot)):
        for arguments in (f"address add {address} dev {end}", f"link set {end} up", "link set lo up"):
            ip(arguments, *prefix)
    # DDS uses only the links that are up when it starts.
    until(lambda: "state UP" in subprocess.getoutput("ip link show near"))
    time.sleep(1)
    fleet = Fleet(folder, SMALL)
    try:
        fleet.start_scheduler(agv_timeout=2.0)
        fleet.run(*on_the_robot, "python3", ROOT / "examples" / "robot.py", "agv1", "dock1", *fleet.ros_arguments())
        fleet.send(task("t0"), task("t1", after=["t0"]), task("t2", after=["t1"]))
        fleet.wait_for("t1", state=TaskStatus.STARTED)
        ip("link set far down", *on_the_robot)
        fleet.wait_for("t1", needs_operator=True)
        assert not fleet.heard("t2", state=TaskStatus.STARTED)
        ip("link set far up", *on_the_robot)
        fleet.wait_for("t2", timeout=90, state=TaskStatus.DELIVERED)
        assert [one.task_id for one in fleet.statuses if one.state == TaskStatus.DELIVERED] == ["t0", "t1", "t2"]
    finally:
        host.kill()
        fleet.close()
