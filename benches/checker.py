"""Checks a plan against its scenario. It shares no code with the product.

It reads JSON scenarios on a text grid, a matrix or a `Layout` with no ramp, with times in seconds.
"""

import heapq
import json
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any

from layout import Layout

Json = dict[str, Any]
Cell = tuple[int, int]
# Who takes up room, from when and until when.
Claim = tuple[str, float, float]
# An AGV has a lift from when and until when, to go from one level to another.
Ride = tuple[float, float, str, str]
SLOP = 0.005
DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1))


class BadPlan(Exception):
    pass


def require(condition: object, fault: str) -> None:
    if not condition:
        raise BadPlan(fault)


class Scenario:
    def __init__(self, path: Path) -> None:
        self.path, self.data = path, json.loads(path.read_text())
        self.agvs: list[Json] = self.data["agvs"]
        self.tasks: list[Json] = self.data["tasks"]
        self.handling: float = self.data.get("load_time", 0) + self.data.get("unload_time", 0)
        self.trips: dict[str, dict[str, float]] = {}
        if "matrix" in self.data:
            names, rows = self.data["matrix"]["locations"], self.data["matrix"]["seconds"]
            self.trips = {name: dict(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)}
        is_layout = self.data.get("map", "").endswith(".json")
        self.layout = Layout(path.parent / self.data["map"], self.data) if is_layout else None
        if self.layout:
            for name, node in self.layout.places.items():
                seconds = self.layout.seconds_from(node)
                self.trips[name] = {end: seconds[at] for end, at in self.layout.places.items() if at in seconds}
        # Names of one cell are one place, which goes by the first of them.
        firsts: dict[Cell, str] = {}
        self.place = {name: name for name in self.trips}
        for name, location in self.data.get("locations", {}).items():
            self.place[name] = firsts.setdefault(tuple(location["cell"]), name)
        self._follow_shelves()

    def _follow_shelves(self) -> None:
        places = dict(self.data.get("shelves", {}))
        last_moves: dict[str, str] = {}
        for task in (task for task in self.tasks if "shelf" in task):
            shelf = task["shelf"]
            task.setdefault("pickup", places.get(shelf))
            task["after"] = task.get("after", []) + ([last_moves[shelf]] if shelf in last_moves else [])
            places[shelf], last_moves[shelf] = task["dropoff"], task["id"]

    def trip(self, start: str, end: str) -> float:
        if start not in self.trips:
            self.trips[start] = self._flood(start)
        return self.trips[start][end]

    def _flood(self, start: str) -> dict[str, float]:
        rows = (self.path.parent / self.data["map"]).read_text().splitlines()[4:]
        free = {(x, y) for y, row in enumerate(rows) for x, letter in enumerate(row) if letter not in "@#OTW"}
        cells = {name: tuple(place["cell"]) for name, place in self.data["locations"].items()}
        is_instant = "acceleration" not in self.data and "turn_speed" not in self.data
        seconds = (self._by_steps if is_instant else self._by_runs)(cells[start], free)
        return {name: seconds[cell] for name, cell in cells.items() if cell in seconds}

    def _by_steps(self, start: Cell, free: set[Cell]) -> dict[Cell, float]:
        steps, queue = {start: 0}, deque([start])
        while queue:
            x, y = queue.popleft()
            for cell in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
                if cell in free and cell not in steps:
                    steps[cell] = steps[x, y] + 1
                    queue.append(cell)
        per_step = self.data.get("cell_size", 1) / self.data.get("speed", 1)
        return {cell: count * per_step for cell, count in steps.items()}

    def _by_runs(self, start: Cell, free: set[Cell]) -> dict[Cell, float]:
        """A way is a series of straight runs, each after a quarter turn, and from standstill to standstill."""
        seconds: dict[Cell, float] = {}
        frontier = [(0.0, start)]
        while frontier:
            time, (x, y) = heapq.heappop(frontier)
            if (x, y) in seconds:
                continue
            seconds[x, y] = time
            for across, down in DIRECTIONS:
                length = 1
                while (end := (x + across * length, y + down * length)) in free:
                    if end not in seconds:
                        run = self.turn_and_run(length * self.data.get("cell_size", 1))
                        heapq.heappush(frontier, (time + run, end))
                    length += 1
        return seconds

    def turn_and_run(self, metres: float) -> float:
        acceleration = self.data.get("acceleration", math.inf)
        peak: float = min(self.data.get("speed", 1), math.sqrt(metres * acceleration))
        seconds: float = math.pi / 2 / self.data.get("turn_speed", math.inf) + metres / peak + peak / acceleration
        return seconds

    def room(self, location: str, key: str, default: float = math.inf) -> float:
        places = self.data.get("places", {})
        given = (own[key] for name, own in places.items() if key in own and self.place[name] == self.place[location])
        value: float = next(given, self.data.get(key, default))
        return value

    def changeover(self, location: str) -> float:
        radius = self.data.get("robot_radius", 0.3) if "map" in self.data else 0
        return self.room(location, "changeover_time", self.turn_and_run(3 * (2 * radius + 0.2)))

    def work(self, task: Json) -> float:
        return self.handling + self.trip(task["pickup"], task["dropoff"])


@dataclass
class Figures:
    score: float
    late_groups: int
    empty_travel: float


def check(scenario: Scenario, plan: Json) -> Figures:
    tasks, agvs = {task["id"]: task for task in scenario.tasks}, {agv["id"]: agv for agv in scenario.agvs}
    steps = [step for route in plan["agvs"] for step in route["tasks"]]
    require(sorted(step["id"] for step in steps) == sorted(tasks), "not every task is there exactly once")
    empty_travel = sum(drive(scenario, agvs.pop(route["id"]), route, tasks) for route in plan["agvs"])
    if scenario.layout:
        check_rides(scenario, scenario.layout, plan, tasks)
    check_chargers(scenario, plan)
    check_capacity(scenario, plan, tasks)
    check_slots(scenario, {step["id"]: step for step in steps})
    check_rivals(scenario, {step["id"]: step for step in steps})
    finishes = {step["id"]: step["finish"] for step in steps}
    overruns: dict[object, float] = defaultdict(lambda: float("-inf"))
    for step in steps:
        task = tasks[step["id"]]
        require(step["finish"] >= task.get("earliest", 0) - SLOP, f"{task['id']} is delivered early")
        for first in task.get("after", []):
            require(finishes[first] <= step["start"] + SLOP, f"{task['id']} does not wait for {first}")
        if "latest" in task:
            group = task.get("group") or ("alone", task["id"])
            overruns[group] = max(overruns[group], step["finish"] - task["latest"])
    delays = [overrun for overrun in overruns.values() if overrun > 0]
    return Figures(sum(delays or overruns.values()), len(delays), empty_travel)


def drive(scenario: Scenario, agv: Json, route: Json, tasks: dict[str, Json]) -> float:
    """Follows one AGV, and gives its empty travel."""
    speed, battery = scenario.data.get("speed", 1), scenario.data.get("battery")
    pace = speed / agv.get("speed", speed)
    at, free_at, level, empty_travel = agv["at"], 0.0, agv.get("battery", 1.0), 0.0
    for step in sorted(route["tasks"] + route.get("charges", []), key=lambda step: (step["start"], step["finish"])):
        task = tasks.get(step.get("id"))
        approach = pace * scenario.trip(at, task["pickup"] if task else step["charger"])
        busy = approach + (scenario.handling + pace * scenario.trip(task["pickup"], task["dropoff"]) if task else 0)
        require(free_at - SLOP <= step["start"] <= step["finish"] - busy + SLOP, f"{step} cannot be driven in time")
        at, free_at, empty_travel = (
            task["dropoff"] if task else step["charger"],
            step["finish"],
            empty_travel + approach,
        )
        level -= busy / battery["runtime"] if battery else 0
        if not task:
            require(at in scenario.data["chargers"], f"{at} is no charger")
            level = min(1, level + (step["finish"] - step["start"] - approach) / battery["charge_time"])
            continue
        loaded = step["start"] + approach + scenario.data.get("load_time", 0)
        spare = step["finish"] - step["start"] - busy
        require(-SLOP <= step["loaded"] - loaded <= spare + SLOP, f"{task['id']} cannot be loaded at that time")
        require(task.get("agv", agv["id"]) == agv["id"], f"{task['id']} is pinned to another AGV")
        require(set(task.get("needs", [])) <= set(agv.get("capabilities", [])), f"{task['id']} needs more")
        if battery:
            home = pace * min(scenario.trip(at, charger) for charger in scenario.data["chargers"])
            require(level - home / battery["runtime"] >= battery["reserve"] - 1e-4, f"{task['id']} leaves no charge")
    return empty_travel


def check_rides(scenario: Scenario, layout: Layout, plan: Json, tasks: dict[str, Json]) -> None:
    """Each AGV's rides lead to the levels of its steps, and each has the time to drive to its cabins and on."""
    starts, rides = {agv["id"]: agv["at"] for agv in scenario.agvs}, defaultdict(list)
    for route in plan["agvs"]:
        # When the AGV is there at the latest, when it leaves at the earliest, where, and whether that is no cabin.
        visits = [(0.0, 0.0, layout.places[starts[route["id"]]], True)]
        for step in route["tasks"]:
            for place, key, length in (("pickup", "loaded", "load_time"), ("dropoff", "finish", "unload_time")):
                at = layout.places[tasks[step["id"]][place]]
                visits.append((step[key] - scenario.data.get(length, 0), step[key], at, True))
        visits += [(stop["finish"],) * 2 + (layout.places[stop["charger"]], True) for stop in route.get("charges", [])]
        for ride in route.get("rides", []):
            lift, levels = ride["lift"], (ride["from"], ride["to"])
            rides[lift].append((ride["start"], ride["finish"], *levels))
            seconds = layout.ride(lift, *levels)
            boards, alights = ((level, layout.lifts[lift][level]) for level in levels)
            visits += [(ride["finish"] - seconds, ride["start"], boards, False)]
            visits += [(ride["finish"], ride["start"] + seconds, alights, False)]
        visits.sort(key=lambda visit: visit[:2])
        for (_, left, start, stood), (arrived, _, end, stands) in pairwise(visits):
            require(start[0] == end[0] or not (stood or stands), f"{route['id']} gets to {end[0]} without a lift")
            require(arrived - left >= layout.seconds_from(start)[end] - SLOP, f"{route['id']} cannot ride at that time")
    for lift, own in rides.items():
        check_lift(layout, lift, own)


def check_lift(layout: Layout, lift: str, rides: list[Ride]) -> None:
    """It takes one AGV at a time, and first comes empty from its last ride, or from its first stop."""
    free_at, level = 0.0, next(iter(layout.lifts[lift]))
    for since, until, start, end in sorted(rides):
        require(since >= free_at - SLOP, f"two AGVs are in {lift} at {since} s")
        require(since >= free_at + layout.ride(lift, level, start) - SLOP, f"{lift} cannot be at {start} at {since} s")
        require(until >= since + layout.ride(lift, start, end) - SLOP, f"{lift} is too fast after {since} s")
        free_at, level = until, end


def check_chargers(scenario: Scenario, plan: Json) -> None:
    charges = (charge for route in plan["agvs"] for charge in route.get("charges", []))
    stays = sorted((scenario.place[charge["charger"]], charge["start"], charge["finish"]) for charge in charges)
    for (charger, _, finish), (next_charger, start, _) in pairwise(stays):
        require(charger != next_charger or finish <= start, "two AGVs share a charger")


def most_at_once(claims: Iterable[Claim]) -> int:
    """The most holders whose claims overlap. Two claims of one holder count once."""
    changes = []
    for holder, since, until in claims:
        if until - since > SLOP:
            changes += [(since + SLOP, 1, holder), (until, -1, holder)]
    present: Counter[str] = Counter()
    most = 0
    for _, change, holder in sorted(changes):
        present[holder] += change
        if not present[holder]:
            del present[holder]
        most = max(most, len(present))
    return most


def check_capacity(scenario: Scenario, plan: Json, tasks: dict[str, Json]) -> None:
    """An AGV takes up room at a location while it loads or unloads, and for the changeover after that."""
    claims: dict[str, list[Claim]] = defaultdict(list)
    for route in plan["agvs"]:
        for step in route["tasks"]:
            for place, end, length in (("pickup", "loaded", "load_time"), ("dropoff", "finish", "unload_time")):
                at, since = tasks[step["id"]][place], step[end] - scenario.data.get(length, 0)
                claims[scenario.place[at]].append((route["id"], since, step[end] + scenario.changeover(at)))
    for at, stays in claims.items():
        require(most_at_once(stays) <= scenario.room(at, "location_capacity"), f"too many AGVs at {at}")


def check_slots(scenario: Scenario, steps: dict[str, Json]) -> None:
    """A named shelf takes up a slot from when its unloading begins until it is loaded for another location."""
    claims: dict[str, list[Claim]] = defaultdict(list)
    standing = {shelf: (at, -math.inf) for shelf, at in scenario.data.get("shelves", {}).items()}
    for task in (task for task in scenario.tasks if "shelf" in task):
        shelf, step = task["shelf"], steps[task["id"]]
        at, since = standing.setdefault(shelf, (task["pickup"], -math.inf))
        if scenario.place[task["dropoff"]] != scenario.place[at]:
            claims[scenario.place[at]].append((shelf, since, step["loaded"]))
            standing[shelf] = (task["dropoff"], step["finish"] - scenario.data.get("unload_time", 0))
    for shelf, (at, since) in standing.items():
        claims[scenario.place[at]].append((shelf, since, math.inf))
    for at, visits in claims.items():
        require(most_at_once(visits) <= scenario.room(at, "shelf_slots"), f"too many shelves at {at}")


def check_rivals(scenario: Scenario, steps: dict[str, Json]) -> None:
    """A task that names a shelf and one that takes whatever stands at its pickup are not under way at once."""
    claims: dict[str, list[Claim]] = defaultdict(list)
    for task in scenario.tasks:
        step, kind = steps[task["id"]], "named" if "shelf" in task else "any"
        claims[scenario.place[task["pickup"]]].append((kind, step["start"], step["finish"]))
    for at, trips in claims.items():
        require(most_at_once(trips) <= 1, f"two AGVs are sent for what may be one shelf at {at}")


def check_priorities(scenario: Scenario, plan: Json) -> None:
    """Of two tasks that differ only in priority, the higher is not late for the sake of the lower.

    Unlike the other rules, this holds only once a search has had some time.
    """
    finishes = {step["id"]: step["finish"] for route in plan["agvs"] for step in route["tasks"]}
    for high, low in permutations(scenario.tasks, 2):
        are_alike = {**high, "id": "", "priority": 0} == {**low, "id": "", "priority": 0}
        if are_alike and high.get("priority", 0) > low.get("priority", 0):
            limit = max(high.get("latest", float("inf")), finishes[low["id"]])
            require(finishes[high["id"]] <= limit, f"{high['id']} is late for the sake of {low['id']}")


def timed(scenario: Scenario, routes: list[list[int]]) -> Json:
    """The plan that lists of task numbers give, each task as early as it can be."""
    agvs = []
    for agv, route in zip(scenario.agvs, routes, strict=True):
        at, finish, steps = agv["at"], 0.0, []
        for task in (scenario.tasks[number] for number in route):
            duration = scenario.trip(at, task["pickup"]) + scenario.work(task)
            at, finish = task["dropoff"], max(task.get("earliest", 0), finish + duration)
            loaded = finish - scenario.work(task) + scenario.data.get("load_time", 0)
            steps.append({"id": task["id"], "start": finish - duration, "loaded": loaded, "finish": finish})
        agvs.append({"id": agv["id"], "tasks": steps})
    return {"agvs": agvs}
