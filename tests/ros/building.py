"""A site of two levels, and an AGV whose way leads through a door, up in a lift, and onto a conveyor."""

import yaml
from agv_scheduler.msg import AgvStatus
from harness import until

# The x of the last node before the door, of that before the lift, and of the cabin.
HALL, LOBBY, CABIN = 3, 9, 12
UPSTAIRS = {"id": "t1", "pickup": "store", "dropoff": "conveyor"}


def level(places, lanes):
    index = {name: number for number, name in enumerate(places)}
    return {
        "vertices": [
            [x, y, {"lift": "lift1"} if name == "cabin" else {"name": name}] for name, (x, y) in places.items()
        ],
        "lanes": [
            [*(index[end] for end in ends), {"door_name": "gate"} if "behind" in lane and "hall" in lane else {}]
            for lane in lanes
            for ends in (lane, lane[::-1])
        ],
    }


def write_building(folder, **keys):
    row = {"store": 0, "hall": HALL, "behind": 6, "lobby": LOBBY, "cabin": CABIN}
    lanes = [*zip(row, list(row)[1:], strict=False), ("store", "bay1")]
    upper = {"cabin": (CABIN, 0), "landing": (LOBBY, 0), "conveyor": (6, 0), "bay2": (LOBBY, 3)}
    levels = {
        "L1": level({**{name: (x, 0) for name, x in row.items()}, "bay1": (0, 3)}, lanes),
        "L2": level(upper, [("cabin", "landing"), ("landing", "conveyor"), ("landing", "bay2")]),
    }
    (folder / "floors.yaml").write_text(yaml.safe_dump({"building_name": "plant", "levels": levels}))
    scenario = {
        "map": "floors.yaml",
        "speed": 4.0,
        "load_time": 0.2,
        "unload_time": 0.2,
        "lift_time": 0.5,
        "doors": {"gate": {"open_time": 0.5}},
        "places": {"conveyor": {"handshake": True}},
        "parking": ["bay1", "bay2"],
        "agvs": [{"id": "agv1", "at": "store"}],
        **keys,
    }
    (folder / "building.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "building.yaml"


class Agv:
    """Starts the simulated fleet with no devices of its own, and watches its one AGV."""

    def __init__(self, fleet):
        self.statuses = fleet.record(AgvStatus, "agv_status")
        fleet.start("simulated_fleet", traffic=True, simulate_devices=False, send_tasks=False)
        until(lambda: self.statuses)

    def stands(self, x=None, y=0, level="L1"):
        """Waits until a second's worth of new statuses all have it at one place, or at this one."""
        first = len(self.statuses)

        def place():
            last = self.statuses[first:][-5:]
            places = {(round(one.x, 1), round(one.y, 1), one.level) for one in last}
            return len(last) == 5 and len(places) == 1 and (x is None or (x, y, level) in places) and places.pop()

        return until(place)

    def farthest(self):
        return round(max(status.x for status in list(self.statuses)), 1)

    def levels(self):
        return {status.level for status in list(self.statuses)}
