"""Checks a plan against its scenario. It shares no code with the product.

It reads JSON scenarios on a text grid or a matrix, with times in seconds.
"""

import json
from collections import defaultdict, deque
from dataclasses import dataclass
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any

Json = dict[str, Any]
SLOP = 0.005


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
        cells = {name: tuple(place["cell"]) for name, place in self.data["locations"].items()}
        steps, queue = {cells[start]: 0}, deque([cells[start]])
        while queue:
            x, y = queue.popleft()
            for cell in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
                is_inside = 0 <= cell[1] < len(rows) and 0 <= cell[0] < len(rows[0])
                if is_inside and cell not in steps and rows[cell[1]][cell[0]] not in "@OTW":
                    steps[cell] = steps[x, y] + 1
                    queue.append(cell)
        return {name: steps[cell] / self.data.get("speed", 1) for name, cell in cells.items() if cell in steps}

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
    check_chargers(plan)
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
        require(task.get("agv", agv["id"]) == agv["id"], f"{task['id']} is pinned to another AGV")
        require(set(task.get("needs", [])) <= set(agv.get("capabilities", [])), f"{task['id']} needs more")
        if battery:
            home = pace * min(scenario.trip(at, charger) for charger in scenario.data["chargers"])
            require(level - home / battery["runtime"] >= battery["reserve"] - 1e-4, f"{task['id']} leaves no charge")
    return empty_travel


def check_chargers(plan: Json) -> None:
    charges = (charge for route in plan["agvs"] for charge in route.get("charges", []))
    for one, later in pairwise(sorted(charges, key=lambda charge: (charge["charger"], charge["start"]))):
        require(one["charger"] != later["charger"] or one["finish"] <= later["start"], "two AGVs share a charger")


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
            steps.append({"id": task["id"], "start": finish - duration, "finish": finish})
        agvs.append({"id": agv["id"], "tasks": steps})
    return {"agvs": agvs}
