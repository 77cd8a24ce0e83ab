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


@pytest.mark.parametrize("objective", ["slack", "travel"])
@pytest.mark.parametrize("name", PUBLIC.split())
def test_each_public_scenario_gets_a_plan_on_time(name, objective, tmp_path):
    path = public_data(f"scenarios/{name}.json")
    found = plan(path, tmp_path, f"--objective={objective}", "--first", "--iterations=30000000")
    assert found["late_groups"] == 0
    assert_figures(Scenario(path), found)
    theirs = subprocess.check_output([sys.executable, public_data("tools/check_plan.py"), path, tmp_path / "plan.json"])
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
