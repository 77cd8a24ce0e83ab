"""The node under load, over real ROS 2 and with its state on disk. The load comes from this one process."""

import argparse
import atexit
import math
import os
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import rclpy
from agv_scheduler.msg import AgvStatus, Assignment, StartCommand, Statistics, Task, TaskRequest, TaskStatus
from agv_scheduler.srv import Quote
from builtin_interfaces.msg import Time
from checker import Json, Scenario
from common import COMMAND, RESULTS, generated, write_table, written
from rclpy.serialization import serialize_message

DEEP = 200_000
TRIP_SECONDS = 8
PROBERS = 20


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

    def __init__(self, scenario: Scenario, hertz: float, web: Sequence[str] = ("web_port:=0",)) -> None:
        self.scenario, self.hertz, self.is_running = scenario, hertz, True
        self.state = RESULTS / "load.db"
        RESULTS.mkdir(exist_ok=True)
        self.state.unlink(missing_ok=True)
        settings = [f"scenario:={self.scenario.path}", f"state_file:={self.state}", *web]
        options = [word for setting in settings for word in ("-p", setting)]
        self.process = subprocess.Popen(["scheduler_node", "--ros-args", "--log-level", "error", *options])
        atexit.register(self.process.terminate)
        # An executor looks at all of a node's subscriptions for each message, which would take a whole core here. So
        # only the client has one, and the others are read in turn. DDS stamps the arrivals, so that costs no accuracy.
        self.node, self.fleet = rclpy.create_node("client"), rclpy.create_node("robots")
        self.robots = {agv["id"]: AgvStatus(agv_id=agv["id"], location=agv["at"]) for agv in self.scenario.agvs}
        self.wire = {name: serialize_message(status) for name, status in self.robots.items()}
        self.deliveries: dict[str, tuple[float, StartCommand]] = {}
        self.answers: dict[str, float] = {}
        self.placed: dict[str, float] = {}
        self.commands: dict[str, float] = {}
        self.statistics, self.reports_sent = Statistics(), 0
        self.requests = self.node.create_publisher(TaskRequest, "task_request", DEEP)
        self.quotes = self.node.create_client(Quote, "quote")
        self.reports = self.node.create_publisher(AgvStatus, "agv_status", 4_000)
        self.fleet.create_subscription(TaskStatus, "task_status", self.hear, DEEP)
        self.node.create_subscription(Statistics, "statistics", lambda message: setattr(self, "statistics", message), 1)
        for name in self.robots:
            self.fleet.create_subscription(StartCommand, f"{name}/start_command", self.obey, 10)
        for name in list(self.robots)[:PROBERS]:
            self.fleet.create_subscription(Assignment, f"{name}/assignment", self.see_plan, 10)
        self.threads = [threading.Thread(target=work, daemon=True) for work in (self.spin, self.poll)]
        for thread in self.threads:
            thread.start()
        wait_until(lambda: self.reports.get_subscription_count() and self.statistics.stamp.sec)
        time.sleep(2)
        self.threads.append(threading.Thread(target=self.report, daemon=True))
        self.threads[-1].start()

    def spin(self) -> None:
        executor = rclpy.executors.SingleThreadedExecutor()
        executor.add_node(self.node)
        while self.is_running:
            executor.spin_once(0.1)

    def poll(self) -> None:
        subscriptions = list(self.fleet.subscriptions)
        while self.is_running:
            for subscription in subscriptions:
                while taken := subscription.handle.take_message(subscription.msg_type, False):
                    subscription.callback(*taken)
            time.sleep(0.1)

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
    return f"{middle:.1f} ms median, {high:.1f} ms p99, {1000 * ordered[-1]:.0f} ms at worst, of {len(ordered)}"


def idle() -> list[list[str]]:
    rig = Rig(generated(0, 5), 2)
    before = rig.processor_seconds()
    time.sleep(10)
    share = (rig.processor_seconds() - before) / 10
    rig.close()
    return [["Processor", f"{share:.1%} of a core"]]


def with_probers(tasks: int, agvs: int) -> Scenario:
    """Some AGVs are kept free for probes, tasks of no length whose due times are therefore known."""
    hour = generated(tasks, agvs)
    workers = [{**agv, "capabilities": ["work"]} for agv in hour.agvs[PROBERS:]]
    work = [{**task, "needs": ["work"]} for task in hour.tasks]
    return written(f"probed-{tasks}", {**hour.data, "agvs": hour.agvs[:PROBERS] + workers, "tasks": work})


def probe(rig: Rig, count: int, notice: float, asks_for_quotes: bool, rate: int = 10) -> list[list[str]]:
    """Sends `rate` probes a second, each due after `notice` seconds. It asks for a quote as soon as one is given."""
    sent, due, began, stolen = {}, {}, time.monotonic(), stolen_seconds()
    quote, quotes = None, 0
    for number in range(count + int(rate * notice) + rate):
        name, agv = f"probe{number}", rig.scenario.agvs[number % PROBERS]
        task = Task(id=name, pickup=agv["at"], dropoff=agv["at"], agv=agv["id"])
        if asks_for_quotes and (quote is None or quote.done()):
            quote, quotes = rig.quotes.call_async(Quote.Request(tasks=[task])), quotes + 1
        if number < count:
            due[name] = round(time.time() + notice + number % 17 / 170, 3)
            task.earliest = stamp(due[name] + rig.scenario.handling)
            request = serialize_message(TaskRequest(tasks=[task]))
            sent[name] = time.time()
            rig.requests.publish(request)
        time.sleep(1 / rate)
        for agv_id, (_, command) in list(rig.deliveries.items()):
            if command.task_id.startswith("probe"):
                rig.deliveries[agv_id] = (0, command)
    seconds = time.monotonic() - began
    wait_until(lambda: all(name in rig.commands for name in due))
    time.sleep(1)
    return [
        ["Request to answer", percentiles([rig.answers[name] - sent[name] for name in sent])],
        ["Request to place in the plan", percentiles([rig.placed.get(name, math.inf) - sent[name] for name in sent])],
        ["Due time to command", percentiles([rig.commands[name] - due[name] for name in due])],
        ["Quotes", f"{quotes} in {seconds:.0f} s"],
        ["Search meanwhile", f"{rig.statistics.search_rate / 1e6:.1f} million candidates a second"],
        ["Time taken by the host", f"{(stolen_seconds() - stolen) / seconds:.1%}"],
    ]


def latency() -> list[list[str]]:
    rig = Rig(with_probers(5_000, 100), 10)
    rig.send_all()
    rows = probe(rig, 1_000, 0.45, asks_for_quotes=False)
    rig.close()
    return rows


def size() -> list[list[str]]:
    rig = Rig(with_probers(50_000, 1_000), 2)
    rig.send_all()
    rows = probe(rig, 500, 3, asks_for_quotes=True)
    statistics, rig.hertz = rig.statistics, 0
    time.sleep(3)
    received, peak = rig.statistics.agv_statuses, rig.peak_megabytes()
    rig.close()
    return [
        *rows,
        ["Tasks answered, and open", f"{len(rig.answers):,}, {statistics.open_tasks:,}"],
        ["Statuses sent, and received", f"{rig.reports_sent:,}, {received:,}"],
        ["AGVs available", f"{statistics.available_agvs:,}"],
        ["Tasks started", f"{len(rig.commands):,}"],
        ["Peak memory", f"{peak:.0f} MB"],
    ]


def chain(length: int) -> Scenario:
    """Tasks with no windows, each of which waits for the one before it."""
    hour = generated(length, 5)
    tasks = [{key: task[key] for key in ("id", "pickup", "dropoff")} for task in hour.tasks]
    for first, task in pairwise(tasks):
        task["after"] = [first["id"]]
    return written(f"chain-{length}", {**hour.data, "tasks": tasks})


def seconds_to_update(scenario: Scenario) -> float:
    """Until the node has answered a small request that follows an update of every task."""
    rig = Rig(scenario, 0)
    seconds = 0.0
    for action, priority in ((TaskRequest.SUBMIT, 0), (TaskRequest.UPDATE, 1)):
        tasks = [Task(**task, priority=priority) for task in scenario.tasks]
        parts = [
            TaskRequest(action=action, tasks=tasks[start : start + 1_000]) for start in range(0, len(tasks), 1_000)
        ]
        last = f"after{action}"
        requests = [*map(serialize_message, [*parts, TaskRequest(action=TaskRequest.QUERY, tasks=[Task(id=last)])])]
        began = time.time()
        for request in requests:
            rig.requests.publish(request)
        wait_until(partial(rig.answers.get, last), 600)
        seconds = rig.answers[last] - began
    rig.close()
    return seconds


def seconds_to_simulate(scenario: Scenario) -> float:
    began = time.monotonic()
    subprocess.run([COMMAND, "simulate", str(scenario.path)], check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began


def chains() -> list[list[str]]:
    rows = []
    for what, seconds_to in (("Updating", seconds_to_update), ("Simulating", seconds_to_simulate)):
        short, long = (seconds_to(chain(length)) for length in (2_000, 20_000))
        rows.append([f"{what} 2,000 and 20,000", f"{short:.2f} s and {long:.2f} s, {long / short:.1f} times as long"])
    return rows


def main() -> None:
    cases = {
        "idle": (idle, "5 AGVs at 2 Hz, no tasks"),
        "latency": (latency, "100 AGVs at 10 Hz, 5,000 tasks, 10 requests a second"),
        "size": (size, "1,000 AGVs at 2 Hz, 50,000 tasks, 10 requests a second, and quotes"),
        "chains": (chains, "Tasks that each wait for the one before"),
    }
    parser = argparse.ArgumentParser(prog="scripts/bench load", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    rclpy.init()
    for name in parser.parse_args().only:
        case, title = cases[name]
        write_table(f"load-{name}", title, ["What", "Measured"], case())


if __name__ == "__main__":
    main()
