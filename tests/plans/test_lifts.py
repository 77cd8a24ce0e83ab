"""What the command plans and drives in a building with lifts, held against the checkers."""

import json
import random
import subprocess

import pytest
from checker import BadPlan, Scenario, check
from path_checker import check_paths

PLACES = [f"{room}{level}" for level in (1, 2, 3) for room in ("shop", "store")]


def tower(folder, lifts, **keys):
    """Each level has a corridor with two rooms and a door, and a lift at each end if `lifts` lists it for that."""
    levels = {}
    for level in 1, 2, 3:
        vertices = [[x, 0, {}] for x in (0, 4, 8, 12)]
        vertices += [[x, -4, {"name": f"{room}{level}"}] for x, room in ((4, "shop"), (8, "store"))]
        lanes = [[0, 1, {}], [1, 2, {}], [2, 3, {}], [1, 4, {}], [2, 5, {"door_name": f"door{level}"}]]
        for end, lift in (0, "west"), (3, "east"):
            if level in lifts.get(lift, ()):
                lanes.append([end, len(vertices), {}])
                vertices.append([vertices[end][0], 3, {"lift": lift}])
        levels[f"L{level}"] = {"vertices": vertices, "lanes": lanes + [[b, a, options] for a, b, options in lanes]}
    (folder / "map.json").write_text(json.dumps({"levels": levels}))
    (folder / "tower.json").write_text(json.dumps({"map": "map.json", "lift_time": 10, **keys}))
    return Scenario(folder / "tower.json")


def busy_tower(folder, seed, tasks, agvs=4):
    dice = random.Random(seed)
    lifts = [{"west": (1, 2, 3), "east": (1, 2, 3)}, {"west": (1, 2), "east": (2, 3)}, {"west": (1, 2, 3)}][seed % 3]
    trips = [dice.sample(PLACES, 2) for _ in range(tasks)]
    batteries = {"chargers": ["shop1", "store3"], "battery": {"runtime": 900, "charge_time": 60, "reserve": 0.1}}
    return tower(
        folder,
        lifts,
        load_time=5,
        unload_time=3,
        agvs=[{"id": f"a{n}", "at": PLACES[n], "speed": 0.8 if n == 1 else 1} for n in range(agvs)],
        tasks=[
            {"id": f"t{n}", "pickup": start, "dropoff": end, "group": f"g{n // 6}", "latest": 200 + 20 * n}
            for n, (start, end) in enumerate(trips)
        ],
        **[{}, {"location_capacity": 1}, batteries, {"location_capacity": 1, **batteries}][seed % 4],
    )


def run(scenario, *command):
    output = scenario.path.with_name("output.json")
    subprocess.run(["agv_scheduler", command[0], scenario.path, *command[1:], output], check=True)
    return json.loads(output.read_text())


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_counts_doors_and_shares_the_lifts(seed, tmp_path):
    scenario = busy_tower(tmp_path, seed, 60 if seed % 5 else 15)
    found = run(scenario, "plan", "--iterations=10000", "--output")
    figures = check(scenario, found)
    assert (figures.score, figures.empty_travel) == pytest.approx((found["score"], found["empty_travel"]), abs=0.05)


@pytest.mark.parametrize("seed", range(2))
def test_a_fleet_drives_on_several_levels(seed, tmp_path):
    scenario = busy_tower(tmp_path, seed, 6, agvs=3)
    check_paths(scenario, run(scenario, "simulate", "--traffic", "--paths"))


@pytest.fixture
def two_going_up(tmp_path):
    agvs = [{"id": "a", "at": "shop1"}, {"id": "b", "at": "shop1"}]
    tasks = [{"id": agv["id"], "pickup": "shop1", "dropoff": "shop2"} for agv in agvs]
    return tower(tmp_path, {"west": (1, 2, 3)}, agvs=agvs, tasks=tasks)


def going_up(agv, enters, finish=99):
    rides = [{"lift": "west", "from": "L1", "to": "L2", "start": enters, "finish": enters + 16}] if enters else []
    return {"id": agv, "tasks": [{"id": agv, "start": 0, "loaded": 0, "finish": finish}], "rides": rides}


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        (going_up("b", 23), "two AGVs are in west"),
        (going_up("b", 33), "west cannot be at L1"),
        (going_up("b", None), "gets to L2 without a lift"),
        (going_up("b", 34, finish=54), "cannot ride at that time"),
    ],
)
def test_the_plan_checker_finds(two_going_up, second, fault):
    check(two_going_up, {"agvs": [going_up("a", 8), going_up("b", 34)]})
    with pytest.raises(BadPlan, match=fault):
        check(two_going_up, {"agvs": [going_up("a", 8), second]})


TO_THE_CABIN = [[0, 4, -4, "L1"], [4, 4, 0, "L1"], [8, 0, 0, "L1"], [11, 0, 3, "L1"]]


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ([[0, 4, -4, "L1"], [10, 4, -4, "L3"]], "gets to L3 without a lift"),
        ([*TO_THE_CABIN, [25, 0, 3, "L3"]], "west is too fast"),
        ([*TO_THE_CABIN, [21, 0, 3, "L2"], [31, 4, -4, "L2"]], "a and b touch"),
    ],
)
def test_the_path_checker_heeds_levels(tmp_path, path, fault):
    agvs = [{"id": "a", "at": "shop1"}, {"id": "b", "at": "shop2"}]
    scenario = tower(tmp_path, {"west": (1, 2, 3)}, agvs=agvs, tasks=[])

    def driven(path):
        return {"agvs": [{"id": "a", "path": path, "tasks": []}, {"id": "b", "path": [[0, 4, -4, "L2"]], "tasks": []}]}

    check_paths(scenario, driven([*TO_THE_CABIN, [31, 0, 3, "L3"], [41, 4, -4, "L3"]]))
    with pytest.raises(BadPlan, match=fault):
        check_paths(scenario, driven(path))
