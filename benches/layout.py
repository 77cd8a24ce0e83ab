"""An Open-RMF navigation graph in JSON, for the checkers. Its levels are listed from the lowest up."""

import heapq
import json
from collections import defaultdict
from itertools import permutations
from pathlib import Path
from typing import Any

# A level's name, and a point on it.
Node = tuple[str, complex]
USUAL_OPEN_TIME, USUAL_LIFT_TIME = 5, 30


class Layout:
    """Its times are those of AGVs that start and turn at once."""

    def __init__(self, path: Path, scenario: dict[str, Any]) -> None:
        self.lift_time: float = scenario.get("lift_time", USUAL_LIFT_TIME)
        self.places: dict[str, Node] = {}
        # For each lift, its cabin on each of its levels.
        self.lifts: dict[str, dict[str, complex]] = defaultdict(dict)
        self.lanes: dict[Node, dict[Node, float]] = defaultdict(dict)
        for level, graph in json.loads(path.read_text())["levels"].items():
            nodes = [(level, complex(x, y)) for x, y, _ in graph["vertices"]]
            for node, (_, _, options) in zip(nodes, graph["vertices"], strict=True):
                if options.get("name"):
                    self.places[options["name"]] = node
                if options.get("lift"):
                    self.lifts[options["lift"]][level] = node[1]
            for start, end, options in graph["lanes"]:
                door = scenario.get("doors", {}).get(options.get("door_name"), {})
                is_asked = options.get("door_name") and not door.get("automatic")
                seconds = abs(nodes[end][1] - nodes[start][1]) / scenario.get("speed", 1)
                seconds += door.get("open_time", USUAL_OPEN_TIME) if is_asked else 0
                self.lanes[nodes[start]][nodes[end]] = seconds
        for lift, cabins in self.lifts.items():
            for one, other in permutations(cabins.items(), 2):
                self.lanes[one][other] = self.ride(lift, one[0], other[0])

    def ride(self, lift: str, start: str, end: str) -> float:
        levels = list(self.lifts[lift])
        return self.lift_time * abs(levels.index(start) - levels.index(end))

    def seconds_from(self, start: Node) -> dict[Node, float]:
        seconds: dict[Node, float] = {}
        frontier, count = [(0.0, 0, start)], 0
        while frontier:
            time, _, node = heapq.heappop(frontier)
            if node not in seconds:
                seconds[node] = time
                for other, more in self.lanes[node].items():
                    heapq.heappush(frontier, (time + more, count := count + 1, other))
        return seconds
