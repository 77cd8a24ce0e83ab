"""What the command drives with traffic, held against a checker that shares no code with it."""

import json
import subprocess

import pytest
from checker import BadPlan, Scenario
from path_checker import Driven, check_paths


def test_a_fleet_that_stalls_drives_what_it_reports(tmp_path):
    hour, paths = tmp_path / "hour.json", tmp_path / "paths.json"
    subprocess.run(["agv_scheduler", "generate", "--trucks", "--tasks=60", "--agvs=12", "--output", hour], check=True)
    options = ["--traffic", "--stall=12", "--stall-every=60", "--paths", paths]
    report = subprocess.check_output(["agv_scheduler", "simulate", hour, *options], text=True)
    driven = check_paths(Scenario(hour), json.loads(paths.read_text()))
    assert float(report.split("score")[1].split()[0]) == pytest.approx(driven.score, abs=0.51)


@pytest.fixture
def crossing(tmp_path):
    (tmp_path / "cross.map").write_text("type octile\nheight 3\nwidth 3\nmap\n@.@\n...\n@.@\n")
    scenario = {
        "map": "cross.map",
        "load_time": 1,
        "locations": {"west": {"cell": [0, 1]}, "east": {"cell": [2, 1]}, "north": {"cell": [1, 0]}},
        "agvs": [{"id": "a", "at": "west"}, {"id": "b", "at": "north"}],
        "tasks": [{"id": "t", "pickup": "west", "dropoff": "east", "latest": 10}],
    }
    (tmp_path / "cross.json").write_text(json.dumps(scenario))
    return Scenario(tmp_path / "cross.json")


def driven(other, loaded=1, finish=3):
    own = [[0, 0.5, 1.5], [1, 0.5, 1.5], [3, 2.5, 1.5]]
    task = {"id": "t", "loaded": loaded, "finish": finish}
    return {"agvs": [{"id": "a", "path": own, "tasks": [task]}, {"id": "b", "path": other, "tasks": []}]}


STANDING = [[0, 1.5, 2.5]]


def test_the_checker_accepts_a_near_miss(crossing):
    assert check_paths(crossing, driven([*STANDING, [1.9, 1.5, 2.5], [3.9, 1.5, 0.5]])) == Driven(-7, 0, 3)


@pytest.mark.parametrize(
    ("paths", "fault"),
    [
        (driven([*STANDING, [1.8, 1.5, 2.5], [3.8, 1.5, 0.5]]), "a and b touch"),
        (driven([*STANDING, [5, 1.5, 2.5], [6, 1.5, 0.5]]), "too fast"),
        (driven([*STANDING, [1, 1.8, 2.5]]), "touches a wall"),
        (driven([[0, 1.5, 0.5]]), "does not begin at its start"),
        (driven(STANDING, loaded=1.5), "not at the pickup"),
        (driven(STANDING, finish=2.5), "not at the dropoff"),
    ],
)
def test_the_checker_finds(crossing, paths, fault):
    with pytest.raises(BadPlan, match=fault):
        check_paths(crossing, paths)
