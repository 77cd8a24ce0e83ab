"""The command's plans, held against a checker that shares no code with it."""

import json
import random
import subprocess
import sys

import pytest
from checker import BadPlan, Scenario, check, check_priorities
from paths import public_data

PUBLIC = (
    "crane-rbg323 lorr-1000x13 movingai-2000x48 paper-250x5 paper-500x10 paper-1500x30 paper-5000x100 tight-1500x16"
)


def plan(path, folder, *options):
    output = folder / "plan.json"
    subprocess.run(["agv_scheduler", "plan", path, "--output", output, "--threads=2", *options], check=True)
    return json.loads(output.read_text())


def assert_figures(scenario, found):
    figures = check(scenario, found)
    assert figures.late_groups == found["late_groups"]
    assert (figures.score, figures.empty_travel) == pytest.approx((found["score"], found["empty_travel"]), abs=0.05)
    assert found["lower_bound"] <= found["score"]
    assert (found["first_on_time_seconds"] is None) == (found["late_groups"] > 0)


@pytest.mark.parametrize("name", PUBLIC.split())
def test_each_public_scenario_gets_a_plan_on_time(name, tmp_path):
    path = public_data(f"scenarios/{name}.json")
    # It keeps the travel times that it has worked out, which is most of the checker's work.
    scenario = Scenario(path)
    for objective in "slack", "travel":
        found = plan(path, tmp_path, f"--objective={objective}", "--first", "--iterations=30000000")
        assert found["late_groups"] == 0, objective
        assert_figures(scenario, found)
        theirs = subprocess.check_output(
            [sys.executable, public_data("tools/check_plan.py"), path, tmp_path / "plan.json"]
        )
        assert json.loads(theirs) == {figure: found[figure] for figure in ("score", "late_groups", "empty_travel")}


def scenario_with_all_rules(seed, folder):
    dice = random.Random(seed)
    names = [f"l{number}" for number in range(8)]
    points = [(dice.randrange(30), dice.randrange(30)) for _ in names]
    tasks = []
    for number in range(dice.choice([8, 30, 120])):
        task = {"id": f"t{number}", "dropoff": dice.choice(names), "earliest": dice.randrange(600)}
        task |= {"shelf": dice.choice("xyz")} if dice.random() < 0.2 else {"pickup": dice.choice(names)}
        chances = {
            "latest": (0.8, task["earliest"] + dice.randrange(100, 4000)),
            "group": (0.5, f"g{number // 5}"),
            "after": (0.15 * (number > 0), [f"t{dice.randrange(max(number, 1))}"]),
            "priority": (0.2, dice.randrange(-1, 3)),
            "needs": (0.1, ["lift"]),
            "agv": (0.05, "a0"),
        }
        tasks.append(task | {key: value for key, (chance, value) in chances.items() if dice.random() < chance})
    scenario = {
        "matrix": {"locations": names, "seconds": [[abs(a - c) + abs(b - d) for c, d in points] for a, b in points]},
        "load_time": 5,
        "unload_time": 2.5,
        "agvs": [
            {"id": f"a{n}", "at": names[n], "speed": dice.choice([0.7, 1, 2]), "capabilities": ["lift"][n % 2 :]}
            for n in range(4)
        ],
        "shelves": dict(zip("xyz", names, strict=False)),
        "chargers": names[-dice.choice([1, 2]) :],
        "battery": {"runtime": 700, "charge_time": 90, "reserve": 0.1},
        "tasks": tasks,
    }
    (folder / "rules.json").write_text(json.dumps(scenario))
    return folder / "rules.json"


@pytest.mark.parametrize("seed", range(24))
def test_every_rule_holds_under_every_method(seed, tmp_path):
    path = scenario_with_all_rules(seed, tmp_path)
    method = ["fast", "fast", "fast", "paper", "lyu", "zou"][seed % 6]
    options = [f"--method={method}", f"--objective={['slack', 'travel'][seed // 6 % 2]}", "--iterations=20000"]
    assert_figures(Scenario(path), plan(path, tmp_path, *options))


@pytest.mark.parametrize("seed", range(6))
def test_priorities_decide_who_is_late(seed, tmp_path):
    path = scenario_with_all_rules(seed, tmp_path)
    trips = [{"pickup": f"l{n}", "dropoff": f"l{n + 1}", "latest": 20} for n in range(4)]
    tasks = [{**trip, "id": f"t{n}-{p}", "priority": p} for n, trip in enumerate(trips) for p in (-1, 0, 1)]
    path.write_text(json.dumps({**json.loads(path.read_text()), "tasks": tasks}))
    scenario, found = Scenario(path), plan(path, tmp_path, "--iterations=300000")
    assert found["late_groups"] > 0
    check_priorities(scenario, found)
    for task in scenario.tasks:
        task["priority"] *= -1
    with pytest.raises(BadPlan, match="for the sake of"):
        check_priorities(scenario, found)


def test_the_checker_catches_each_broken_rule(tmp_path):
    path = scenario_with_all_rules(5, tmp_path)
    found = plan(path, tmp_path, "--iterations=20000")
    first, second = (step["id"] for step in found["agvs"][1]["tasks"][:2])
    changes = {
        "delivered early": {"earliest": 1e6},
        "does not wait": {"after": [second]},
        "pinned": {"agv": "a0"},
        "needs more": {"needs": ["wings"]},
    }
    for fault, change in changes.items():
        scenario = Scenario(path)
        next(task for task in scenario.tasks if task["id"] == first).update(change)
        with pytest.raises(BadPlan, match=fault):
            check(scenario, found)
    scenario = Scenario(path)
    scenario.data["battery"]["runtime"] = 100
    with pytest.raises(BadPlan, match="leaves no charge"):
        check(scenario, found)


FLOOR = ["............", ".@@@@..@@@@.", "............", ".@@.@@@@.@@.", "............", "@.@@@.@@@.@@"]


def scenario_on_a_real_floor(seed, folder):
    """Shelves go through three ports and between eight racks. The tasks can be done, but not in the list's order."""
    dice = random.Random(seed)
    (folder / "floor.map").write_text("\n".join(["type octile", "height 6", "width 12", "map", *FLOOR, ""]))
    ports = {f"port{n}": [column, 5] for n, column in enumerate([1, 5, 9])}
    racks = {f"rack{n}": [3 * (n % 4) + 1, 2 * (n // 4)] for n in range(8)}
    slots = dict.fromkeys([*ports, *racks], 1) | {"port0": 2}
    homes = dict(zip("uvwxy", dice.sample(sorted(racks), 5), strict=True))
    places, moves = dict(homes), {shelf: [] for shelf in homes}
    for number in range(40):
        shelf = dice.choice(sorted(homes))
        free = [at for at in slots if list(places.values()).count(at) < slots[at] or at == places[shelf]]
        places[shelf] = dice.choice(free)
        moves[shelf].append({"id": f"m{number}", "shelf": shelf, "dropoff": places[shelf], "latest": 60 * number + 99})
    tasks = [move for shelf in moves for move in moves[shelf]]
    tasks[0]["pickup"] = homes.pop(tasks[0]["shelf"])
    for number in range(30):
        ends = dice.sample([dice.choice(sorted(ports)), dice.choice(sorted(racks))], 2)
        tasks.append({"id": f"t{number}", "pickup": ends[0], "dropoff": ends[1], "latest": 600, "group": ends[0]})
    scenario = {
        "map": "floor.map",
        "cell_size": dice.choice([0.8, 1.5]),
        "speed": dice.choice([1, 1.6]),
        "acceleration": dice.choice([0.3, 1]),
        "turn_speed": dice.choice([0.6, 2]),
        "load_time": 12,
        "unload_time": 7.5,
        "location_capacity": 1,
        "shelf_slots": 1,
        "places": {"port0": {"location_capacity": 2, "shelf_slots": 2}, "port1": {"changeover_time": 9}},
        "locations": {name: {"cell": cell} for name, cell in (ports | racks).items()},
        "agvs": [{"id": f"a{n}", "at": f"rack{n}", "speed": dice.choice([0.7, 1, 2])} for n in range(6)],
        "shelves": homes,
        "tasks": tasks,
    }
    if seed % 2:
        scenario |= {"chargers": ["rack7"], "battery": {"runtime": 900, "charge_time": 90, "reserve": 0.1}}
    (folder / "floor.json").write_text(json.dumps(scenario))
    return folder / "floor.json"


@pytest.mark.parametrize("seed", range(12))
def test_the_rules_of_the_floor_hold_under_every_method(seed, tmp_path):
    path = scenario_on_a_real_floor(seed, tmp_path)
    method = ["fast", "fast", "fast", "paper", "lyu", "zou"][seed // 2]
    assert_figures(Scenario(path), plan(path, tmp_path, f"--method={method}", "--iterations=5000"))


@pytest.mark.parametrize(
    ("ignored", "fault"),
    [
        ({"location_capacity": None}, "too many AGVs"),
        ({"changeover_time": 0}, "too many AGVs"),
        ({"shelf_slots": None}, "too many shelves"),
        ({"acceleration": None}, "cannot be driven in time"),
        ({"turn_speed": None}, "cannot be driven in time"),
    ],
)
def test_the_checker_refuses_a_plan_that_was_made_without_a_rule_of_the_floor(ignored, fault, tmp_path):
    path = scenario_on_a_real_floor(0, tmp_path)
    scenario = Scenario(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | ignored))
    with pytest.raises(BadPlan, match=fault):
        check(scenario, plan(path, tmp_path, "--iterations=5000"))


def test_the_checker_holds_each_place_to_its_own_keys(tmp_path):
    path = scenario_on_a_real_floor(0, tmp_path)
    scenario, found = Scenario(path), plan(path, tmp_path, "--iterations=5000")
    scenario.data["places"]["port1"]["changeover_time"] = 3600
    with pytest.raises(BadPlan, match="too many AGVs at port1"):
        check(scenario, found)


@pytest.mark.parametrize("shift", [-1, 1])
def test_the_checker_refuses_a_wrong_end_of_loading(shift, tmp_path):
    path = scenario_on_a_real_floor(0, tmp_path)
    found = plan(path, tmp_path, "--iterations=5000")
    found["agvs"][0]["tasks"][0]["loaded"] += shift
    with pytest.raises(BadPlan, match="cannot be loaded at that time"):
        check(Scenario(path), found)


def test_trucks_are_planned_one_agv_at_a_time_and_a_crowd_gets_a_warning(tmp_path):
    path = tmp_path / "trucks.json"
    subprocess.run(["agv_scheduler", "generate", "--trucks", "--tasks=100", "--agvs=8", "--output", path], check=True)
    assert_figures(Scenario(path), plan(path, tmp_path, "--iterations=20000"))
    command = ["agv_scheduler", "plan", path, "--iterations=20000"]
    assert subprocess.run(command, check=True, capture_output=True, text=True).stderr == ""
    path.write_text(json.dumps(json.loads(path.read_text()) | {"location_capacity": None}))
    assert "Set `location_capacity`" in subprocess.run(command, check=True, capture_output=True, text=True).stderr
