"""Two names of one place, and two tasks for what may be one shelf: in `plan`, in `simulate` and in the checker."""

import json
import subprocess

import pytest
from checker import BadPlan, Scenario, check, check_slots, timed

CELLS = {"west": 0, "rack": 3, "bay": 3, "east": 6}
CASES = {
    "one shelf": {
        "shelves": {"s": "rack"},
        "tasks": [{"id": "t1", "shelf": "s", "dropoff": "west"}, {"id": "t2", "pickup": "bay", "dropoff": "east"}],
    },
    "too many AGVs": {
        "places": {"bay": {"location_capacity": 1}},
        "tasks": [{"id": "t1", "pickup": "west", "dropoff": "rack"}, {"id": "t2", "pickup": "east", "dropoff": "bay"}],
    },
    "too many shelves": {
        "places": {"rack": {"shelf_slots": 1}},
        "shelves": {"new": "west", "old": "rack"},
        "tasks": [
            {"id": "t1", "shelf": "new", "dropoff": "bay"},
            {"id": "t2", "shelf": "old", "dropoff": "east", "earliest": 60},
        ],
    },
}


@pytest.mark.parametrize("fault", CASES)
def test_two_agvs_go_one_at_a_time_where_both_at_once_would_be_wrong(fault, tmp_path):
    (tmp_path / "hall.map").write_text("type octile\nheight 3\nwidth 7\nmap\n" + ".......\n" * 3)
    site = {
        "map": "hall.map",
        "load_time": 10,
        "unload_time": 10,
        "locations": {name: {"cell": [column, 0]} for name, column in CELLS.items()},
        "agvs": [{"id": "a", "at": "west"}, {"id": "b", "at": "east"}],
        **CASES[fault],
    }
    site["tasks"] = [{**task, "agv": agv, "latest": 100} for task, agv in zip(site["tasks"], "ab", strict=True)]
    (tmp_path / "site.json").write_text(json.dumps(site))
    scenario = Scenario(tmp_path / "site.json")
    with pytest.raises(BadPlan, match=fault):
        check(scenario, timed(scenario, [[0], [1]]))

    def run(*arguments):
        subprocess.run(["agv_scheduler", *arguments, "out.json", "site.json"], cwd=tmp_path, check=True)
        return json.loads((tmp_path / "out.json").read_text())

    assert check(scenario, run("plan", "--iterations=1000", "--output")).late_groups == 0
    steps = {step["id"]: step for agv in run("simulate", "--traffic", "--paths")["agvs"] for step in agv["tasks"]}
    assert abs(steps["t1"]["finish"] - steps["t2"]["finish"]) >= 10
    check_slots(scenario, steps)
