"""Checks the file of `simulate --traffic --paths` against its scenario. It shares no code with the product.

It reads JSON scenarios on a text grid with cells of 1 m or on a `Layout`, in which each AGV starts at a location of its
own. Distances are worked out exactly, and not sampled.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise, product
from typing import Any

from checker import Json, Scenario, check_lift, require
from layout import Layout, Node

SLOP = 0.005
CABIN_METRES = 0.4
Cell = tuple[int, int]


class Path:
    """Points are complex numbers. The AGV moves straight and evenly between them, and stays at the last."""

    def __init__(self, rows: list[list[Any]]) -> None:
        self.times: list[float] = [row[0] for row in rows]
        self.points = [complex(row[1], row[2]) for row in rows]
        self.levels: list[str] = [row[3] if len(row) > 3 else "" for row in rows]

    def level(self, time: float) -> str | None:
        """None during a ride."""
        after = bisect_right(self.times, time)
        level = self.levels[after - 1]
        return level if self.times[after - 1] == time or self.levels[after : after + 1] in ([], [level]) else None

    def at(self, time: float) -> complex:
        after = bisect_right(self.times, time)
        if after == len(self.times):
            return self.points[-1]
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return self.points[after - 1] + share * (self.points[after] - self.points[after - 1])

    def is_at(self, node: Node, time: float) -> bool:
        return self.level(time) == node[0] and abs(self.at(time) - node[1]) < SLOP

    def moments(self, since: float, until: float) -> list[float]:
        """Both ends, and the times between them at which the velocity changes."""
        return [since, *self.times[bisect_right(self.times, since) : bisect_left(self.times, until)], until]


@dataclass
class Driven:
    score: float
    late_groups: int
    last_delivery: float


class Floor:
    def __init__(self, scenario: Scenario) -> None:
        self.radius: float = scenario.data.get("robot_radius", 0.3)
        self.layout = scenario.layout
        if self.layout:
            has_levels = len({level for level, _ in self.layout.lanes}) > 1
            self.places = {name: (level if has_levels else "", at) for name, (level, at) in self.layout.places.items()}
            return
        rows = (scenario.path.parent / scenario.data["map"]).read_text().splitlines()[:3:-1]
        self.free = {(x, y) for y, row in enumerate(rows) for x, letter in enumerate(row) if letter not in "@OTW"}
        cells = {name: place["cell"] for name, place in scenario.data["locations"].items()}
        self.places = {name: ("", complex(x + 0.5, len(rows) - row - 0.5)) for name, (x, row) in cells.items()}

    def cells_under(self, points: list[complex]) -> Iterator[Cell]:
        """The cells under the smallest box that holds an AGV at each of the points."""
        reach = self.radius - SLOP
        axes = [point.real for point in points], [point.imag for point in points]
        xs, ys = (range(math.floor(min(axis) - reach), math.floor(max(axis) + reach) + 1) for axis in axes)
        return product(xs, ys)


def check_paths(scenario: Scenario, driven: Json) -> Driven:
    floor, agvs = Floor(scenario), {agv["id"]: agv for agv in scenario.agvs}
    require(sorted(agv["id"] for agv in driven["agvs"]) == sorted(agvs), "not every AGV is there exactly once")
    paths = {agv["id"]: Path(agv["path"]) for agv in driven["agvs"]}
    for name, path in paths.items():
        check_moves(name, path, floor, agvs[name].get("speed", scenario.data.get("speed", 1)))
        require(path.times[0] == 0, f"{name} does not begin at time 0")
        require(path.is_at(floor.places[agvs[name]["at"]], 0), f"{name} does not begin at its start")
    check_distances(paths, floor)
    if floor.layout:
        check_rides(paths, floor.layout)

    tasks = {task["id"]: task for task in scenario.tasks}
    done = [step for agv in driven["agvs"] for step in agv["tasks"]]
    require(sorted(step["id"] for step in done) == sorted(tasks), "not every task is there exactly once")
    for agv in driven["agvs"]:
        free_at = 0.0
        for step in agv["tasks"]:
            for place, handling, end in ("pickup", "load_time", "loaded"), ("dropoff", "unload_time", "finish"):
                path, node = paths[agv["id"]], floor.places[tasks[step["id"]][place]]
                since = step[end] - scenario.data.get(handling, 0)
                stands = all(path.is_at(node, time) for time in path.moments(since, step[end]))
                require(since >= free_at - SLOP and stands, f"{agv['id']} is not at the {place} of {step['id']}")
                free_at = step[end]
    return judge(tasks, done)


def judge(tasks: dict[str, Json], done: list[Json]) -> Driven:
    overruns: dict[object, float] = defaultdict(lambda: -math.inf)
    for step in done:
        task = tasks[step["id"]]
        require(step["finish"] >= task.get("earliest", 0) - SLOP, f"{task['id']} is delivered early")
        if "latest" in task:
            group = task.get("group") or ("alone", task["id"])
            overruns[group] = max(overruns[group], step["finish"] - task["latest"])
    delays = [overrun for overrun in overruns.values() if overrun > 0]
    return Driven(sum(delays or overruns.values()), len(delays), max((step["finish"] for step in done), default=0))


def check_moves(name: str, path: Path, floor: Floor, speed: float) -> None:
    for (began, start), (ended, end) in pairwise(zip(path.times, path.points, strict=True)):
        require(abs(end - start) <= speed * (ended - began) + SLOP, f"{name} is too fast at {began} s")
        is_clear = floor.layout or floor.free.issuperset(floor.cells_under([start, end]))
        require(is_clear, f"{name} touches a wall after {began} s")


def check_rides(paths: dict[str, Path], layout: Layout) -> None:
    """An AGV changes its level only in a cabin."""
    rides = defaultdict(list)
    for name, path in paths.items():
        nodes = zip(path.levels, path.points, strict=True)
        # A ride may begin as soon as the AGV stands in the cabin.
        arrivals = [next(stay) for _, stay in groupby(zip(path.times, nodes, strict=True), key=lambda row: row[1])]
        for (began, start), (ended, end) in pairwise(arrivals):
            if start[0] != end[0]:
                lifts = [lift for lift, cabins in layout.lifts.items() if is_in(cabins, *start) and is_in(cabins, *end)]
                require(lifts, f"{name} gets to {end[0]} without a lift")
                rides[lifts[0]].append((began, ended, start[0], end[0]))
    for lift, own in rides.items():
        check_lift(layout, lift, own)


def is_in(cabins: dict[str, complex], level: str, point: complex) -> bool:
    return level in cabins and abs(cabins[level] - point) < CABIN_METRES


def check_distances(paths: dict[str, Path], floor: Floor) -> None:
    """In each second, it measures the pairs of AGVs that reach over the same cell, while they are on one level."""
    for second in range(math.floor(max(path.times[-1] for path in paths.values())) + 1):
        moments = {name: path.moments(second, second + 1) for name, path in paths.items()}
        visitors = defaultdict(list)
        for name, path in paths.items():
            for cell in floor.cells_under([path.at(time) for time in moments[name]]):
                visitors[cell].append(name)
        for one, other in {pair for names in visitors.values() for pair in combinations(names, 2)}:
            for times in pairwise(sorted({*moments[one], *moments[other]})):
                level, other_level = (paths[name].level(sum(times) / 2) for name in (one, other))
                if level is not None and level == other_level:
                    nearest = shortest(*(paths[one].at(time) - paths[other].at(time) for time in times))
                    require(nearest >= 2 * floor.radius - SLOP, f"{one} and {other} touch after {second} s")


def shortest(first: complex, last: complex) -> float:
    """The least length of an offset that changes evenly from the first to the last."""
    share = 0 if first == last else (first / (first - last)).real
    return abs(first + min(max(share, 0), 1) * (last - first))
