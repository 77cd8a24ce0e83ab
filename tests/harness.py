"""Runs the nodes as processes, and talks to them from rclpy."""

import itertools
import json
import math
import os
import re
import resource
import signal
import subprocess
import threading
import time
from pathlib import Path

import rclpy
from agv_scheduler.msg import AgvStatus, StartCommand, Task, TaskRequest, TaskStatus
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DEEP = 100_000
# A write beyond the limit on a file's size would otherwise end the process with a signal.
SURVIVES_BROKEN_DISK = ["sh", "-c", 'trap "" XFSZ && exec "$@"', "-"]
# For a simulator. On a busy machine it then falls behind real time, and does not run away from those that steer in it.
YIELDS = ["nice", "-n", "5"]
# A process that is killed can leave Fast DDS's shared memory so that its peers never hear its successor.
WITHOUT_SHARED_MEMORY = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    "FASTRTPS_DEFAULT_PROFILES_FILE": str(Path(__file__).parent.parent / "config" / "localhost_udp.xml"),
}
ROLES = {"scheduler_node": "Scheduler", "traffic_node": "Traffic", "vda5050_bridge": "Bridge"}
# Seconds. This only ends a test that hangs: on a busy machine, one step can take many times as long as usual.
PATIENCE = 120
numbers = itertools.count()


def until(condition, timeout=PATIENCE):
    """The first true value of the condition."""
    deadline = time.monotonic() + timeout
    while True:
        began = time.thread_time()
        if value := condition():
            return value
        assert time.monotonic() < deadline, "it has not happened in time"
        # A costly condition is tried less often, or it would hold up the thread that takes in the messages.
        time.sleep(max(0.01, 10 * (time.thread_time() - began)))


def stamp(seconds):
    return Time(sec=int(seconds // 1), nanosec=int(seconds % 1 * 1e9))


def seconds(moment):
    return moment.sec + moment.nanosec / 1e9


def task(task_id, pickup="rack1", dropoff="dock1", earliest=0, latest=0, **others):
    return Task(id=task_id, pickup=pickup, dropoff=dropoff, earliest=stamp(earliest), latest=stamp(latest), **others)


class Process:
    def __init__(self, command, log, may_be_killed=False, stdin=None):
        self.log_path, self.may_be_killed = log, may_be_killed
        self.closing_signal = signal.SIGTERM
        # A default state file then ends with its test.
        environment = {**os.environ, "ROS_HOME": str(log.parent), **(WITHOUT_SHARED_MEMORY if may_be_killed else {})}
        with open(log, "w") as output:
            words = [str(word) for word in command]
            self.popen = subprocess.Popen(words, stdin=stdin, stdout=output, stderr=output, env=environment)

    @property
    def log(self):
        return self.log_path.read_text()

    def warnings(self):
        """And errors, but for the rejection of the probe by which `start_scheduler` waits."""
        return [line for line in self.log.splitlines() if re.match(r"\[(WARN|ERROR)", line) and '"probe' not in line]

    def break_disk(self, is_broken):
        """Makes its writes to files fail, or work again. Start it with SURVIVES_BROKEN_DISK."""
        _, most = resource.prlimit(self.popen.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.popen.pid, resource.RLIMIT_FSIZE, (0 if is_broken else most, most))

    def stop(self, how=signal.SIGTERM):
        assert how != signal.SIGKILL or self.may_be_killed, "call expect_kills() before the process starts"
        self.popen.send_signal(how)
        return self.popen.wait(PATIENCE)


class Fleet:
    """A namespace of its own, with the nodes that a test starts in it and a client of their topics."""

    def __init__(self, folder, scenario):
        if not rclpy.ok():
            rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
        self.folder, self.scenario, self.processes = folder, scenario, []
        self.expects_kills = False
        self.namespace = f"/test_{os.getpid()}_{next(numbers)}"
        self.node = rclpy.create_node("client", namespace=self.namespace)
        self.statuses = self.record(TaskStatus, "task_status", DEEP)
        self.requests = self.node.create_publisher(TaskRequest, "task_request", DEEP)
        self.reports = self.node.create_publisher(AgvStatus, "agv_status", 100)
        self.clock = self.node.create_publisher(Clock, "clock", 10)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.is_open = True
        self.thread = threading.Thread(target=self.spin)
        self.thread.start()

    def spin(self):
        while self.is_open:
            self.executor.spin_once(0.05)

    def close(self):
        for process in self.processes:
            if process.popen.poll() is None:
                process.stop(process.closing_signal)
            print(process.log[-3000:])
        self.is_open = False
        self.thread.join()
        self.node.destroy_node()
        assert not any("panicked" in process.log for process in self.processes)

    def record(self, kind, topic, qos=100):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def ros_arguments(self, **parameters):
        settings = [word for name, value in parameters.items() for word in ("-p", f"{name}:={json.dumps(value)}")]
        return ["--ros-args", "-r", f"__ns:={self.namespace}", "-r", "/clock:=clock", *settings]

    def expect_kills(self):
        """The processes that start from now on use no shared memory, and so may be ended with SIGKILL."""
        self.expects_kills = True

    def run(self, *command, stdin=None):
        self.processes.append(Process(command, self.folder / f"{next(numbers)}.log", self.expects_kills, stdin))
        return self.processes[-1]

    def skip_listening(self, executable):
        """Leaves the sign of a node that has just crashed, so that the next need not listen for a rival."""
        if executable in ROLES:
            folder = self.folder / "agv_scheduler" / f"domain_{os.environ.get('ROS_DOMAIN_ID') or 0}"
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{ROLES[executable]}.{self.namespace[1:]}.alive").touch()

    def start(self, executable, prefix=(), remappings=(), **parameters):
        self.skip_listening(executable)
        arguments = self.ros_arguments(**{"scenario": str(self.scenario), **parameters})
        return self.run(*prefix, executable, *arguments, *remappings)

    def start_scheduler(self, **parameters):
        """Returns once a request has been answered, so that both sides have found each other."""
        defaults = {"state_file": str(self.folder / f"{self.namespace[1:]}.db"), "web_port": 0}
        scheduler = self.start("scheduler_node", **{**defaults, **parameters})
        probe = f"probe{next(numbers)}"

        def is_answered():
            assert scheduler.popen.poll() is None, scheduler.log
            self.send(task(probe), action=TaskRequest.CANCEL)
            time.sleep(0.1)
            return self.heard(probe)

        until(is_answered)
        until(lambda: self.reports.get_subscription_count())
        return scheduler

    def send(self, *tasks, **others):
        self.requests.publish(TaskRequest(tasks=list(tasks), **{"relative": True, **others}))

    def ask(self, one_task, **others):
        """Sends a request, and gives its first answer."""
        request_id = f"request{next(numbers)}"
        self.send(one_task, request_id=request_id, **others)
        return self.wait_for(one_task.id, request_id=request_id)

    def heard(self, task_id, **wanted):
        fitting = (status for status in self.statuses if status.task_id == task_id)
        return next((status for status in fitting if all(getattr(status, k) == v for k, v in wanted.items())), None)

    def wait_for(self, task_id, timeout=PATIENCE, **wanted):
        return until(lambda: self.heard(task_id, **wanted), timeout)

    def record_diagnostics(self):
        """Gives the newest entry of this fleet's `/diagnostics` by its name, as in `agv_scheduler: store`."""
        entries, own = {}, f"{self.namespace[1:]}/"

        def note(array):
            entries.update({one.name.removeprefix(own): one for one in array.status if one.name.startswith(own)})

        self.node.create_subscription(DiagnosticArray, "/diagnostics", note, 100)
        return entries

    def call(self, kind, name, /, **request):
        client = self.node.create_client(kind, name)
        assert client.wait_for_service(PATIENCE)
        # A reply is lost if the server has not yet found this client's reader.
        time.sleep(0.2)
        reply = client.call_async(kind.Request(**request))
        until(reply.done)
        return reply.result()


class Base:
    """A differential-drive base that does as it is told."""

    STEP = 0.02

    def __init__(self, fleet, name, x=0, y=0, takes=Twist):
        self.x, self.y, self.yaw = float(x), float(y), 0.0
        self.is_blind, self.commands = False, []
        self.commands_heard, self.steps_unheard = 0, 0
        fleet.node.create_subscription(
            takes, f"{name}/cmd_vel", lambda command: self.commands.append(getattr(command, "twist", command)), 100
        )
        self.odometry = fleet.node.create_publisher(Odometry, f"{name}/odom", 1)
        fleet.node.create_timer(self.STEP, self.move)

    def move(self):
        # As a real base does, it stops when its driver stalls.
        heard = len(self.commands)
        self.commands_heard, self.steps_unheard = heard, self.steps_unheard + 1 if heard == self.commands_heard else 0
        command = self.commands[-1] if heard and self.steps_unheard < 10 else Twist()
        self.x += self.STEP * command.linear.x * math.cos(self.yaw)
        self.y += self.STEP * command.linear.x * math.sin(self.yaw)
        self.yaw += self.STEP * command.angular.z
        odometry = Odometry()
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if not self.is_blind:
            self.odometry.publish(odometry)

    def is_moving(self):
        return self.commands and self.commands[-1] != Twist()


class Puppet:
    """A robot that repeats its status, and otherwise does only what the test tells it to."""

    def __init__(self, fleet, agv_id, location, topic=None, **fields):
        self.fleet, self.is_silent, self.lock = fleet, False, threading.Lock()
        self.fields = {"agv_id": agv_id, "location": location, **fields}
        self.commands = fleet.record(StartCommand, f"{topic or agv_id}/start_command")
        fleet.node.create_timer(0.1, self.report)

    def report(self, **changes):
        # The timer's thread could otherwise send the old status after a new one.
        with self.lock:
            self.fields = {**self.fields, **changes}
            if not self.is_silent:
                self.fleet.reports.publish(AgvStatus(**self.fields))

    def command_for(self, task_id, kind=StartCommand.TRANSPORT):
        return until(lambda: [one for one in self.commands if (one.task_id, one.kind) == (task_id, kind)])[0]

    def begin(self, task_id):
        command = self.command_for(task_id)
        self.report(state=AgvStatus.TO_PICKUP, task_id=task_id)
        return command

    def deliver(self, task_id):
        location = self.command_for(task_id).dropoff
        self.report(state=AgvStatus.IDLE, task_id="", finished_task_id=task_id, location=location)
