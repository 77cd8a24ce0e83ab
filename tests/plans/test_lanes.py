"""A mixed fleet on random LIF layouts, held against shortest paths and lanes that this file works out itself."""

import heapq
import itertools
import json
import math
import random
import subprocess

import pytest

SIDE, PITCH, TYPES = 4, 4.0, ["tug", "mini"]


class Layout:
    """A square of nodes. Its rim is open to all, and so is one way to each inner node. The other lanes have rules."""

    def __init__(self, dice):
        self.points = {f"n{x}{y}": (x * PITCH, y * PITCH) for x in range(SIDE) for y in range(SIDE)}
        self.lanes = []
        for one, other in itertools.combinations(self.points, 2):
            start, end = self.points[one], self.points[other]
            if math.dist(start, end) != PITCH:
                continue
            is_on_rim = any(start[axis] == end[axis] in (0, (SIDE - 1) * PITCH) for axis in (0, 1))
            is_open = is_on_rim or (start[1] == end[1] and start[0] != PITCH)
            middle = ((start[0] + end[0]) / 2 + 1.0, (start[1] + end[1]) / 2)
            course = [start, middle, end] if start[0] == end[0] and dice.random() < 0.4 else [start, end]
            kinds = list(itertools.product(TYPES, [False, True]))
            for ends, points in (((one, other), course), ((other, one), course[::-1])):
                self.lanes.append((ends, points, {kind for kind in kinds if is_open or dice.random() < 0.5}))

    def to_lif(self):
        def properties(name, course, allowed):
            knots = [0, *(index / (len(course) - 1) for index in range(len(course))), 1]
            return {
                "vehicleTypeId": name,
                "loadRestriction": {"unloaded": (name, False) in allowed, "loaded": (name, True) in allowed},
                "trajectory": {"knotVector": knots, "controlPoints": [{"x": x, "y": y} for x, y in course]},
            }

        nodes = [{"nodeId": n, "nodeName": n, "nodePosition": {"x": x, "y": y}} for n, (x, y) in self.points.items()]
        edges = [
            {"startNodeId": a, "endNodeId": b, "vehicleTypeEdgeProperties": [properties(n, *rule) for n in TYPES]}
            for (a, b), *rule in self.lanes
        ]
        stations = [{"stationId": "S", "interactionNodeIds": ["n11", "n22"]}]
        return {"layouts": [{"nodes": nodes, "edges": edges, "stations": stations}]}

    def metres(self, start, goal, kind):
        start, goal = ({"S": "n11", "S@n22": "n22"}.get(name, name) for name in (start, goal))
        frontier, seen = [(0.0, start)], set()
        while frontier[0][1] != goal:
            metres, node = heapq.heappop(frontier)
            for (a, b), course, allowed in self.lanes:
                if a == node and node not in seen and kind in allowed:
                    heapq.heappush(
                        frontier, (metres + sum(itertools.starmap(math.dist, itertools.pairwise(course))), b)
                    )
            seen.add(node)
        return frontier[0][0]

    def allows(self, start, end, kind):
        """Whether a straight move lies on one piece of an allowed lane, and runs its way."""
        pieces = (piece for _, course, allowed in self.lanes if kind in allowed for piece in itertools.pairwise(course))
        return any(
            math.dist(a, start) + math.dist(start, end) + math.dist(end, b) < math.dist(a, b) + 0.002 for a, b in pieces
        )


@pytest.fixture(params=range(6))
def site(request, tmp_path):
    dice = random.Random(request.param)
    layout = Layout(dice)
    names = [*layout.points, "S", "S"]
    agvs = [{"id": at, "at": at, "vehicle_type": TYPES[n % 2]} for n, at in enumerate(["n00", "n03", "n30", "n33"])]
    tasks = [dict(zip(["pickup", "dropoff"], dice.sample(names, 2), strict=True), id=f"t{n}") for n in range(40)]
    scenario = {"map": "lif.json", "load_time": 2, "unload_time": 2, "agvs": agvs, "tasks": tasks}
    (tmp_path / "lif.json").write_text(json.dumps(layout.to_lif()))
    (tmp_path / "site.json").write_text(json.dumps(scenario))
    return layout, {agv["id"]: agv["vehicle_type"] for agv in agvs}


def run(folder, *arguments):
    subprocess.run(["agv_scheduler", *arguments, "out.json", "site.json"], cwd=folder, check=True)
    return json.loads((folder / "out.json").read_text())["agvs"]


def test_a_plan_has_the_times_of_each_type_and_load(site, tmp_path):
    layout, types = site
    for agv in run(tmp_path, "plan", "--iterations=20000", "--output"):
        at = agv["id"]
        assert agv["tasks"]
        for task in agv["tasks"]:
            empty = layout.metres(at, task["pickup"], (types[agv["id"]], False))
            loaded = layout.metres(task["pickup"], task["dropoff"], (types[agv["id"]], True))
            times = (task["loaded"] - task["start"] - 2, task["finish"] - task["loaded"] - 2)
            assert times == pytest.approx((empty, loaded), abs=0.01)
            at = task["dropoff"]


def test_under_traffic_control_each_agv_keeps_to_its_lanes(site, tmp_path):
    layout, types = site
    agvs = run(tmp_path, "simulate", "--traffic", "--paths")
    assert sum(len(agv["tasks"]) for agv in agvs) == 40
    for agv in agvs:
        for (began, *start), (ended, *end) in itertools.pairwise(agv["path"]):
            is_loaded = any(task["loaded"] <= (began + ended) / 2 <= task["finish"] for task in agv["tasks"])
            kind = (types[agv["id"]], is_loaded)
            # A run may pass several nodes, so it is checked a short step at a time.
            steps = math.ceil(math.dist(start, end) / 0.5)
            for step in range(steps):
                shares = [(step + offset) / steps for offset in (0.49, 0.51)]
                move = [[a + (b - a) * share for a, b in zip(start, end, strict=True)] for share in shares]
                is_at_a_node = min(math.dist(move[0], point) for point in layout.points.values()) < 0.3
                assert is_at_a_node or layout.allows(*move, kind), (agv["id"], began, start, end, kind)
