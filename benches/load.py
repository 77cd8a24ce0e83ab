"""The node under load, over real ROS 2 and with its state on disk. The load comes from this one process."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path

import rclpy
from agv_scheduler.msg import AgvStatus, Assignment, StartCommand, Statistics, Task, TaskRequest, TaskStatus
from builtin_interfaces.msg import Time
from checker import Json
from common import RESULTS, generated, write_table
from rclpy.node import Node
from rclpy.serialization import serialize_message

DEEP = 200_000
TRIP_SECONDS = 8
PROBERS = 10


def stamp(seconds: float) -> Time:
    return Time(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))


def arrival(info: dict[str, int]) -> float:
    """When DDS had a message. Python gets to it later, the busier it is."""
    return info["received_timestamp"] / 1e9


def wait_until(condition: Callable[[], object], seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)


class Rig:
    """Robots that name each task at once and deliver it soon after, and a client."""

    def __init__(self, tasks: int, agvs: int, hertz: float) -> None:
        self.scenario, self.hertz, self.is_running = generated(tasks, agvs), hertz, True
        self.state = RESULTS / "load.db"
        RESULTS.mkdir(exist_ok=True)
        self.state.unlink(missing_ok=True)
        settings = [f"scenario:={self.scenario.path}", f"state_file:={self.state}", "web_port:=0"]
        options = [word for setting in settings for word in ("-p", setting)]
        self.process = subprocess.Popen(["scheduler_node", "--ros-args", "--log-level", "error", *options])
        # Python looks at each of a node's subscriptions for each message, so the robots' many are kept apart.
        self.node, self.fleet = rclpy.create_node("client"), rclpy.create_node("robots")
        self.robots = {agv["id"]: AgvStatus(agv_id=agv["id"], location=agv["at"]) for agv in self.scenario.agvs}
        self.wire = {name: serialize_message(status) for name, status in self.robots.items()}
        self.deliveries: dict[str, tuple[float, StartCommand]] = {}
        self.answers: dict[str, float] = {}
        self.placed: dict[str, float] = {}
        self.commands: dict[str, float] = {}
        self.statistics, self.reports_sent = Statistics(), 0
        self.requests = self.node.create_publisher(TaskRequest, "task_request", DEEP)
        self.reports = self.node.create_publisher(AgvStatus, "agv_status", 4_000)
        self.node.create_subscription(TaskStatus, "task_status", self.hear, DEEP)
        self.node.create_subscription(Statistics, "statistics", lambda message: setattr(self, "statistics", message), 1)
        for name in self.robots:
            self.fleet.create_subscription(StartCommand, f"{name}/start_command", self.obey, 10)
        for name in list(self.robots)[:PROBERS]:
            self.node.create_subscription(Assignment, f"{name}/assignment", self.see_plan, 10)
        self.threads = [threading.Thread(target=self.spin, args=[node]) for node in (self.node, self.fleet)]
        for thread in self.threads:
            thread.start()
        wait_until(lambda: self.reports.get_subscription_count() and self.statistics.stamp.sec)
        time.sleep(2)
        self.threads.append(threading.Thread(target=self.report))
        self.threads[-1].start()

    def spin(self, node: Node) -> None:
        executor = rclpy.executors.SingleThreadedExecutor()
        executor.add_node(node)
        while self.is_running:
            executor.spin_once(0.1)

    def hear(self, status: TaskStatus, info: dict[str, int]) -> None:
        self.answers.setdefault(status.task_id, arrival(info))

    def see_plan(self, assignment: Assignment, info: dict[str, int]) -> None:
        for task in assignment.tasks:
            self.placed.setdefault(task.task_id, arrival(info))

    def obey(self, command: StartCommand, info: dict[str, int]) -> None:
        if self.commands.setdefault(command.task_id, now := arrival(info)) == now:
            self.deliveries[command.agv_id] = (now + TRIP_SECONDS, command)
            self.change(command.agv_id, state=AgvStatus.TO_PICKUP, task_id=command.task_id)

    def change(self, name: str, **fields: object) -> None:
        for field, value in fields.items():
            setattr(self.robots[name], field, value)
        self.wire[name] = serialize_message(self.robots[name])

    def report(self) -> None:
        names, began = list(self.robots), time.monotonic()
        while self.is_running and self.hertz:
            while self.reports_sent < (time.monotonic() - began) * self.hertz * len(names):
                name = names[self.reports_sent % len(names)]
                if name in self.deliveries and self.deliveries[name][0] < time.time():
                    command = self.deliveries.pop(name)[1]
                    self.change(name, state=0, task_id="", finished_task_id=command.task_id, location=command.dropoff)
                self.reports.publish(self.wire[name])
                self.reports_sent += 1
            time.sleep(0.005)

    def send_all(self) -> None:
        def message(task: Json) -> Task:
            window = {bound: stamp(task[bound]) for bound in ("earliest", "latest")}
            return Task(**{**task, **window})

        tasks = [message(task) for task in self.scenario.tasks]
        for start in range(0, len(tasks), 1_000):
            self.requests.publish(TaskRequest(tasks=tasks[start : start + 1_000], relative=True))
        wait_until(lambda: len(self.answers) >= len(tasks), 300)

    def processor_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def peak_megabytes(self) -> float:
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    def close(self) -> None:
        self.is_running = False
        self.process.terminate()
        self.process.wait()
        for thread in self.threads:
            thread.join()
        self.node.destroy_node()
        self.fleet.destroy_node()
        for path in RESULTS.glob("load.db*"):
            path.unlink()


def stolen_seconds() -> float:
    """What the host of a virtual machine has kept from it, for each core."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def percentiles(seconds: list[float]) -> str:
    ordered = sorted(seconds)
    middle, high = (1000 * ordered[int(share * (len(ordered) - 1))] for share in (0.5, 0.99))
    return f"{middle:.1f} ms median, {high:.1f} ms p99, of {len(ordered)}"


def idle() -> list[list[str]]:
    rig = Rig(0, 5, 2)
    before = rig.processor_seconds()
    time.sleep(10)
    share = (rig.processor_seconds() - before) / 10
    rig.close()
    return [["5 AGVs at 2 Hz, no tasks", "Processor", f"{share:.1%} of a core"]]


def latency() -> list[list[str]]:
    """Ten AGVs are kept free for probes, tasks of no length whose due times are therefore known."""
    scenario = generated(5_000, 100)
    workers, probers = scenario.agvs[PROBERS:], scenario.agvs[:PROBERS]
    for agv in workers:
        agv["capabilities"] = ["work"]
    for task in scenario.tasks:
        task["needs"] = ["work"]
    scenario.path.write_text(json.dumps(scenario.data))
    rig = Rig(5_000, 100, 10)
    rig.send_all()
    sent, due, began, stolen = {}, {}, time.monotonic(), stolen_seconds()
    for number in range(1_000):
        name, agv = f"probe{number}", probers[number % PROBERS]
        due[name] = round(time.time() + 0.45 + number % 17 / 170, 3)
        probe = Task(
            id=name, pickup=agv["at"], dropoff=agv["at"], agv=agv["id"], earliest=stamp(due[name] + scenario.handling)
        )
        request = serialize_message(TaskRequest(tasks=[probe]))
        sent[name] = time.time()
        rig.requests.publish(request)
        time.sleep(0.1)
        for agv_id, (_, command) in list(rig.deliveries.items()):
            if command.task_id.startswith("probe"):
                rig.deliveries[agv_id] = (0, command)
    time.sleep(1)
    stolen = (stolen_seconds() - stolen) / (time.monotonic() - began)
    rate, case = rig.statistics.search_rate, "100 AGVs at 10 Hz, 5,000 tasks, 10 requests a second"
    rig.close()
    return [
        [case, "Request to answer", percentiles([rig.answers[name] - sent[name] for name in sent])],
        ["", "Request to place in the plan", percentiles([rig.placed[name] - sent[name] for name in sent])],
        ["", "Due time to command", percentiles([rig.commands[name] - due[name] for name in due])],
        ["", "Search meanwhile", f"{rate / 1e6:.1f} million candidates a second"],
        ["", "Time taken by the host", f"{stolen:.1%}"],
    ]


def size() -> list[list[str]]:
    rig = Rig(50_000, 1_000, 2)
    rig.send_all()
    time.sleep(20)
    statistics, rig.hertz = rig.statistics, 0
    time.sleep(3)
    received, peak = rig.statistics.agv_statuses, rig.peak_megabytes()
    rig.close()
    return [
        [
            "1,000 AGVs at 2 Hz, 50,000 tasks",
            "Tasks answered, and open",
            f"{len(rig.answers):,}, {statistics.open_tasks:,}",
        ],
        ["", "Statuses sent, and received", f"{rig.reports_sent:,}, {received:,}"],
        ["", "AGVs available", f"{statistics.available_agvs:,}"],
        ["", "Tasks started", f"{len(rig.commands):,}"],
        ["", "Peak memory", f"{peak:.0f} MB"],
    ]


if __name__ == "__main__":
    rclpy.init()
    for case in (idle, latency, size):
        write_table(f"load-{case.__name__}", case.__name__.title(), ["Case", "What", "Measured"], case())
