"""Vehicles of vda-5050-lib in a building, whose door, lift and conveyor a gateway drives over HTTP."""

import http.client
import itertools
import json
import math
import signal
import threading
import time
from contextlib import suppress

import pytest
import yaml
from api import Api, unix_time
from harness import until
from mqtt import start_bridge, start_lib_vehicles, vehicle

# Each level has this one-way ring, with dead ends beside it. One of those is the lift's cabin.
RING = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "d": (12, 0), "e": (12, 4), "f": (8, 4), "g": (4, 4), "h": (0, 4)}
DEAD_ENDS = {"cabin": ("a", -4, 0), "rack1": ("b", 4, -3), "end": ("c", 8, -3), "rack2": ("d", 12, -3)}
DEAD_ENDS |= {"bay1": ("e", 12, 7), "bay2": ("f", 8, 7), "bay3": ("g", 4, 7)}
POINTS = RING | {name: (x, y) for name, (_, x, y) in DEAD_ENDS.items()}
LEVELS = "L1", "L2"
# For each lane through a door: its device, and what that must be ready for.
DOORWAYS = {frozenset(["L1_g", "L1_h"]): ("gate", {"open": True})}
DOORWAYS |= {frozenset([f"{level}_a", f"{level}_cabin"]): ("hoist", {"level": level}) for level in LEVELS}
CONVEYOR = "L2_end"


def write_building(folder, speed):
    def layout(level):
        nodes = [
            {"nodeId": f"{level}_{name}", "mapId": level, "nodePosition": {"x": x, "y": y}}
            for name, (x, y) in POINTS.items()
        ]
        lanes = list(itertools.pairwise([*RING, "a"]))
        lanes += [lane for name, (at, *_) in DEAD_ENDS.items() for lane in ((at, name), (name, at))]
        edges = [
            {"edgeId": f"{level}_{start}-{end}", "startNodeId": f"{level}_{start}", "endNodeId": f"{level}_{end}"}
            for start, end in lanes
        ]
        return {"layoutId": level, "layoutLevelId": level, "nodes": nodes, "edges": edges}

    (folder / "building.lif.json").write_text(json.dumps({"layouts": [layout(level) for level in LEVELS]}))
    bays = [f"{level}_bay{number}" for level in LEVELS for number in (1, 2, 3)]
    racks = [f"{level}_rack{number}" for level in LEVELS for number in (1, 2)]
    scenario = {
        "map": "building.lif.json",
        "locations": {name: {"node": name} for name in bays + racks} | {"conveyor": {"node": CONVEYOR}},
        "doors": {"gate": {"lanes": [["L1_g", "L1_h"]], "open_time": Device.SECONDS}},
        "lifts": {"hoist": {"stops": ["L1_cabin", "L2_cabin"]}},
        "places": {"conveyor": {"handshake": True}},
        "parking": bays,
        "agvs": [vehicle(number, f"L1_bay{number}") for number in (1, 2, 3)],
    }
    times = {"speed": speed, "load_time": 0.3, "unload_time": 0.3, "lift_time": Device.SECONDS}
    (folder / "building.yaml").write_text(yaml.safe_dump(scenario | times | {"location_capacity": 1}))
    return folder / "building.yaml"


class Device:
    """It takes a moment to get ready, and shuts as soon as its request ends. It keeps a record of both."""

    SECONDS = 0.2

    def __init__(self, name):
        self.name, self.request, self.ready_at, self.spans = name, None, math.inf, []
        # One that is jammed or has a fault gets ready for nothing new.
        self.is_ready, self.is_jammed, self.fault = False, False, None

    def obey(self, request):
        now = time.time()
        if request != self.request:
            if self.is_ready:
                self.spans[-1]["until"] = now
            self.request, self.is_ready, self.ready_at = request, False, now + self.SECONDS
        if request and not (self.is_ready or self.is_jammed or self.fault) and now >= self.ready_at:
            self.is_ready = True
            # A vehicle's clock counts whole milliseconds.
            self.spans.append({"request": request, "since": now - 0.001, "until": math.inf})

    def state(self):
        request = self.request if self.is_ready else {}
        state = {
            "gate": {"open": self.is_ready},
            "hoist": {"open": self.is_ready, "level": request.get("level")},
            "conveyor": {"ready_for": request.get("id")},
        }
        return state[self.name] | ({"fault": self.fault} if self.fault else {})

    def was_ready(self, wanted, since, to):
        spans = (span for span in self.spans if wanted.items() <= span["request"].items())
        return any(span["since"] <= since and to <= span["until"] for span in spans)


class Building:
    """The nodes, the vehicles and the gateway, with all states that the vehicles have published."""

    def __init__(self, fleet, broker):
        self.fleet, self.broker, self.states = fleet, broker, broker.record("state")
        self.vehicles, self.api = start_lib_vehicles(fleet, broker), Api(fleet)
        self.devices = {name: Device(name) for name in ("gate", "hoist", "conveyor")}
        self.is_open, self.gateway = True, threading.Thread(target=self.drive_devices)
        self.gateway.start()
        self.bridge = start_bridge(fleet, broker.url)

    def drive_devices(self):
        while self.is_open:
            for name, device in self.devices.items():
                with suppress(OSError, http.client.HTTPException):
                    answer = self.api.request("GET", f"equipment/{name}")
                    if answer.status == 200:
                        device.obey(answer.body["request"])
                        self.api.request("PUT", f"equipment/{name}", device.state())
            time.sleep(0.05)

    def close(self):
        self.is_open = False
        self.gateway.join()

    def restart_bridge(self):
        self.bridge.stop(signal.SIGKILL)
        self.bridge = start_bridge(self.fleet, self.broker.url)

    def last_states(self):
        return list({state["serialNumber"]: state for state in self.states}.values())

    def submit(self, trips):
        tasks = [{"id": name, "shelf": name, "pickup": start, "dropoff": end} for name, (start, end) in trips.items()]
        self.api.submit(*tasks)

    def wait_for_deliveries(self, trips):
        until(lambda: len(self.vehicles.events("drop")) >= len(trips), 600)
        for name, ends in trips.items():
            until(lambda name=name: self.api.get(f"tasks/{name}")["state"] == "delivered")
            done = [event["node"] for event in self.vehicles.events("pick", "drop") if event["shelf"] == name]
            assert done == [CONVEYOR if end == "conveyor" else end for end in ends]
        assert self.vehicles.events("shared") == []
        until(lambda: all(device["request"] is None for device in self.api.get("equipment")["devices"]))

    def check_passages(self):
        """Gives how often each device has let a vehicle pass."""
        passed = []
        for serial_number in {state["serialNumber"] for state in self.states}:
            own = (state for state in self.states if state["serialNumber"] == serial_number)
            visits = [(node, unix_time(state["timestamp"])) for state in own if (node := node_under(state))]
            for (start, left), (end, came) in itertools.pairwise(visits):
                if start[:2] != end[:2]:
                    assert {start, end} == {"L1_cabin", "L2_cabin"}
                    assert self.devices["hoist"].was_ready({"level": end[:2]}, came, came), (serial_number, came)
                    passed.append("hoist")
                elif doorway := DOORWAYS.get(frozenset([start, end])):
                    assert self.devices[doorway[0]].was_ready(doorway[1], left, came), (serial_number, end, came)
                    passed += ["gate"] if doorway[0] == "gate" else []
        return {name: passed.count(name) for name in ("gate", "hoist")}

    def check_transfers(self):
        """Gives how many the conveyor has had."""
        nodes = (node for order in self.broker.messages("order") for node in order["nodes"])
        actions = {one["actionId"]: one for node in nodes if node["nodeId"] == CONVEYOR for one in node["actions"]}
        done = set()
        for state in self.states:
            for shown in state["actionStates"]:
                if shown["actionStatus"] in ("INITIALIZING", "RUNNING") and (action := actions.get(shown["actionId"])):
                    task = next(one["value"] for one in action["actionParameters"] if one["key"] == "loadId")
                    wanted, at = {"action": action["actionType"], "task": task}, unix_time(state["timestamp"])
                    assert self.devices["conveyor"].was_ready(wanted, at, at), (wanted, at)
                    done.add(task)
        return len(done)


def node_under(state):
    at = state["agvPosition"]
    near = (name for name, point in POINTS.items() if math.dist(point, (at["x"], at["y"])) < 0.7)
    return next((f"{at['mapId']}_{name}" for name in near), None)


@pytest.fixture
def make_building(make_fleet, make_broker, tmp_path):
    buildings = []

    def make(speed):
        fleet = make_fleet(write_building(tmp_path, speed))
        fleet.expect_kills()
        buildings.append(Building(fleet, make_broker(fleet)))
        return buildings[-1]

    yield make
    for building in buildings:
        building.close()


@pytest.mark.long
def test_thirty_tasks_pass_only_open_devices_while_one_fails_and_the_bridge_is_killed(make_building):
    building = make_building(speed=25)
    gate, hoist, conveyor = building.devices.values()
    trips = {f"up{number}": (f"L1_rack{number % 2 + 1}", "conveyor") for number in range(15)}
    trips |= {f"down{number}": (f"L2_rack{number % 2 + 1}", f"L1_rack{number // 2 % 2 + 1}") for number in range(15)}
    conveyor.is_jammed = True
    building.submit(trips)

    def is_anyone_at(*nodes):
        return any(node_under(state) in nodes and not state["driving"] for state in building.last_states())

    until(lambda: is_anyone_at(CONVEYOR), 120)
    until(lambda: any("conveyor" in status.reason for status in building.fleet.statuses), 120)
    conveyor.is_jammed = False

    until(lambda: len(building.vehicles.events("drop")) >= 5, 240)
    gate.fault = "its motor is hot"
    until(lambda: any("gate" in status.reason and status.needs_operator for status in building.fleet.statuses), 240)
    gate.fault = None

    def stops_in_cabin():
        """The lift jams with a vehicle in it, on the way to the other level."""
        inside = [node[:2] for state in building.last_states() if "cabin" in (node := node_under(state) or "")]
        hoist.is_jammed = bool(inside) and hoist.request not in (None, {"level": inside[0]})
        return hoist.is_jammed and not hoist.is_ready

    until(lambda: len(building.vehicles.events("drop")) >= 10, 240)
    until(stops_in_cabin, 240)
    building.restart_bridge()
    hoist.is_jammed = False

    building.wait_for_deliveries(trips)
    passages = building.check_passages()
    assert passages["gate"] >= 15 and passages["hoist"] >= 30 and building.check_transfers() == 15
    building.broker.check_schemas()


def test_a_hold_and_an_evacuation_outlast_the_bridge_and_lose_no_task(make_building):
    building = make_building(speed=10)
    trips = {"one": ("L1_rack1", "conveyor"), "two": ("L1_rack2", "conveyor")}
    # Nothing can then be delivered before the fleet is stopped.
    building.devices["conveyor"].is_jammed = True
    building.submit(trips)
    until(lambda: len(building.vehicles.events("pick")) == 2, 120)

    def are_all(condition):
        return all(condition(state) for state in building.last_states())

    building.api.ok("PUT", "fleet", {"mode": "hold"})
    until(lambda: are_all(lambda state: state["paused"] and not state["driving"]), 120)
    building.restart_bridge()
    until(lambda: building.bridge.log.count('" is connected') == 3)
    until(lambda: are_all(lambda state: state["paused"] and not state["nodeStates"]), 120)
    assert not any("paused" in status.reason for status in building.fleet.statuses)

    building.api.ok("PUT", "fleet", {"mode": "evacuate"})
    until(lambda: are_all(lambda state: "bay" in (node_under(state) or "") and not state["nodeStates"]), 120)
    assert sum(bool(state.get("loads")) for state in building.last_states()) == 2

    building.devices["conveyor"].is_jammed = False
    building.api.ok("PUT", "fleet", {"mode": "run"})
    building.wait_for_deliveries(trips)
    assert building.check_passages()["hoist"] >= 2 and building.check_transfers() == 2
    building.broker.check_schemas()
