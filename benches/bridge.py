"""The VDA 5050 bridge with a large fleet: the time from a state to the base that it frees.

The scheduler, the bridge with its journal on disk, and mosquitto are the real ones. The vehicles are this one process.
"""

import argparse
import json
import math
import os
import random
import socket
import subprocess
import tempfile
import time
from collections import deque
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho
from checker import Json
from common import RESULTS, write_table

PITCH, SPEED, HANDLING_SECONDS, WARM_UP_SECONDS = 2.0, 1.0, 5, 15
NODES_PER_VEHICLE = 12


def write_scenario(folder: Path, vehicles: int, seed: int) -> Json:
    """Streets that are one-way by turns, with a location at a quarter of the crossings."""
    side, chance = 2 * math.ceil(math.sqrt(NODES_PER_VEHICLE * vehicles) / 2), random.Random(seed)
    cells = [(x, y) for x in range(side) for y in range(side)]
    nodes = [
        {"nodeId": f"{x}.{y}", "mapId": "hall", "nodePosition": {"x": PITCH * x, "y": PITCH * y}} for x, y in cells
    ]
    lanes = [((x, y), to) for x, y in cells for to in ((x + (-1) ** y, y), (x, y - (-1) ** x))]
    edges = [
        {"edgeId": f"e{number}", "startNodeId": f"{x}.{y}", "endNodeId": f"{to[0]}.{to[1]}"}
        for number, ((x, y), to) in enumerate(lanes)
        if min(to) >= 0 and max(to) < side
    ]
    (folder / "hall.json").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": edges}]}))
    places = [f"{x}.{y}" for x, y in chance.sample(cells, len(cells) // 4)]
    trips = [chance.sample(places, 2) for _ in range(3 * vehicles)]
    scenario = {
        "map": "hall.json",
        "speed": SPEED,
        "load_time": HANDLING_SECONDS,
        "unload_time": HANDLING_SECONDS,
        "locations": {f"at{place}": {"node": place} for place in places},
        "agvs": [
            {"id": f"agv{number}", "at": f"at{place}", "vda5050": {"manufacturer": "bench", "serial_number": number}}
            for number, place in enumerate(places[:vehicles])
        ],
        "tasks": [
            {"id": f"t{number}", "pickup": f"at{pickup}", "dropoff": f"at{dropoff}"}
            for number, (pickup, dropoff) in enumerate(trips)
        ],
    }
    (folder / "scenario.json").write_text(json.dumps(scenario))
    return scenario


class Vehicle:
    """It drives its base, and reports once a second and when it gets an order."""

    def __init__(self, number: int, node_id: str) -> None:
        self.topic = f"uagv/v2/bench/{number}/state"
        self.x, self.y = (PITCH * int(part) for part in node_id.split("."))
        self.last: Json = {"nodeId": node_id, "sequenceId": 0}
        self.order, self.header = ("", 0), 0
        self.nodes: deque[Json] = deque()
        self.action: Json | None = None
        self.seconds_left = 0
        # When it last told of a node that it has reached, or confirmed an order.
        self.news_at = 0.0

    def is_driving(self) -> bool:
        return bool(self.nodes) and self.nodes[0]["released"]

    def take_order(self, order: Json) -> list[str]:
        """Gives the nodes that an update has released."""
        if (order["orderId"], order["orderUpdateId"]) == self.order:
            return []
        is_update, self.order = order["orderId"] == self.order[0], (order["orderId"], order["orderUpdateId"])
        self.nodes = deque([*(node for node in self.nodes if node["released"]), *order["nodes"][1:]])
        if not is_update:
            self.action = None
            self.reach(order["nodes"][0])
        for action in (action for node in order["nodes"][1:] if node["released"] for action in node["actions"]):
            self.action = {"actionId": action["actionId"], "actionStatus": "WAITING"}
        return [node["nodeId"] for node in order["nodes"][1:] if node["released"] and is_update]

    def reach(self, node: Json) -> None:
        self.last = node
        for action in node["actions"]:
            self.action = {"actionId": action["actionId"], "actionStatus": "RUNNING"}
            self.seconds_left = HANDLING_SECONDS

    def work_for_a_second(self) -> str | None:
        """Gives the node that it frees by reaching the next."""
        self.seconds_left -= 1
        if self.action and self.action["actionStatus"] == "RUNNING" and self.seconds_left <= 0:
            self.action["actionStatus"] = "FINISHED"
        if not self.is_driving():
            return None
        to = self.nodes[0]["nodePosition"]
        share = SPEED / max(SPEED, math.hypot(to["x"] - self.x, to["y"] - self.y))
        self.x, self.y = self.x + share * (to["x"] - self.x), self.y + share * (to["y"] - self.y)
        if share < 1:
            return None
        freed: str = self.last["nodeId"]
        self.reach(self.nodes.popleft())
        return freed

    def state(self) -> str:
        self.header += 1
        state = {
            "headerId": self.header,
            "timestamp": datetime.now(timezone.utc).isoformat(),
            "orderId": self.order[0],
            "orderUpdateId": self.order[1],
            "lastNodeId": self.last["nodeId"],
            "lastNodeSequenceId": self.last["sequenceId"],
            "nodeStates": [{key: node[key] for key in ("nodeId", "sequenceId", "released")} for node in self.nodes],
            "actionStates": [self.action] if self.action else [],
            "agvPosition": {"x": self.x, "y": self.y, "theta": 0, "mapId": "hall", "positionInitialized": True},
            "driving": self.is_driving(),
            "batteryState": {"batteryCharge": 100, "charging": False},
            "operatingMode": "AUTOMATIC",
            "errors": [],
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }
        return json.dumps(state)


class Fleet:
    def __init__(self, scenario: Json, port: int) -> None:
        self.vehicles = [Vehicle(number, agv["at"].removeprefix("at")) for number, agv in enumerate(scenario["agvs"])]
        self.freed_at: dict[str, float] = {}
        self.delays: list[float] = []
        self.driving: list[int] = []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.on_message = self.take_order
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe("uagv/v2/bench/+/order")

    def take_order(self, _client: Any, _data: Any, message: Any) -> None:
        """An update is taken to answer the last state that it may have waited for: the vehicle's own with news, or
        that of another which has left one of the new nodes."""
        now, vehicle = time.monotonic(), self.vehicles[int(message.topic.split("/")[3])]
        if released := vehicle.take_order(json.loads(message.payload)):
            self.delays.append(now - max(vehicle.news_at, *(self.freed_at.get(node, 0) for node in released)))
        vehicle.news_at = time.monotonic()
        self.client.publish(vehicle.topic, vehicle.state())

    def run(self, seconds: int) -> None:
        began = time.monotonic()
        for second in range(seconds):
            for number, vehicle in enumerate(self.vehicles):
                while (wait := began + second + number / len(self.vehicles) - time.monotonic()) > 0:
                    self.client.loop(wait)
                if freed := vehicle.work_for_a_second():
                    vehicle.news_at = self.freed_at[freed] = time.monotonic()
                self.client.publish(vehicle.topic, vehicle.state())
            self.driving.append(sum(vehicle.is_driving() for vehicle in self.vehicles))


def processor_seconds(process: subprocess.Popen[bytes]) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(folder: Path, started: list[subprocess.Popen[bytes]], options: argparse.Namespace) -> list[str]:
    scenario = write_scenario(folder, options.vehicles, options.seed)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = [f"listener {port} 127.0.0.1", "allow_anonymous true", "set_tcp_nodelay true", "log_type error"]
    (folder / "broker.conf").write_text("\n".join([*settings, ""]))
    started.append(subprocess.Popen(["mosquitto", "-c", folder / "broker.conf"]))
    for executable, *parameters in [
        ("scheduler_node", f"state_file:={folder}/state.db", "web_port:=0"),
        ("simulated_fleet", "simulate_agvs:=false"),
        ("vda5050_bridge", f"broker:=mqtt://127.0.0.1:{port}", f"journal_file:={folder}/journal.db"),
    ]:
        words = [word for one in [f"scenario:={folder}/scenario.json", *parameters] for word in ("-p", one)]
        started.append(subprocess.Popen([executable, "--ros-args", "--log-level", "error", *words]))
    time.sleep(6)
    fleet = Fleet(scenario, port)
    fleet.run(WARM_UP_SECONDS)
    fleet.delays, fleet.driving, before = [], [], processor_seconds(started[-1])
    fleet.run(options.seconds)
    load, delays = (processor_seconds(started[-1]) - before) / options.seconds, sorted(fleet.delays)
    times = [f"{1e3 * delays[int(share * (len(delays) - 1))]:.0f} ms" for share in (0.5, 0.9, 0.99, 1)]
    return [
        str(options.vehicles),
        f"{sum(fleet.driving) / options.seconds:.0f}",
        str(len(delays)),
        *times,
        f"{load:.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in ("--vehicles", 200), ("--seconds", 60), ("--seed", 0):
        parser.add_argument(name, type=int, default=default)
    RESULTS.mkdir(exist_ok=True)
    started: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryDirectory(dir=RESULTS) as folder:
        try:
            row = measure(Path(folder), started, parser.parse_args())
        finally:
            for process in reversed(started):
                process.terminate()
                process.wait()
    header = [
        "Vehicles",
        "Driving, on average",
        "Updates",
        "Median",
        "p90",
        "p99",
        "Longest",
        "Bridge's share of a core",
    ]
    write_table("vda5050", "From a state to the base that it frees", header, [row])


if __name__ == "__main__":
    main()
