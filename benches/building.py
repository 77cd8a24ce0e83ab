"""`plan` beside what is driven with traffic, on Open-RMF's hotel and openTCS's demo plant.

These figures do not depend on the machine.
"""

import argparse
import json
import os
import random
import subprocess
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import mean

from checker import Json
from common import COMMAND, ROOT, SCRATCH, write_table

DATA = Path(os.environ.get("AGV_DATA", ROOT.parent / "shared"))
TASKS = 100
TASKS_PER_TRUCK = 10
ITERATIONS = 1_000_000


@dataclass
class Building:
    map: str
    starts: list[str]
    stations: list[str]
    # Seconds from one truck's window to the next. Each is open for three times as long.
    headway: int


ROOMS = [f"{level}_{room}" for level in ("L2", "L3") for room in ("room1", "room15", "master_suite")]
STATIONS = {"Goods in north": 2, "Goods in south": 2, "Goods out": 2, "Storage": 2, "Working station": 3}
BUILDINGS = {
    "hotel": Building(
        "rmf/hotel.yaml",
        ["lobby", "shop", "restaurant", "tinybot_charger", "L2_room1", "L3_room15"],
        ["lobby", "shop", "restaurant", *ROOMS],
        300,
    ),
    "demo plant": Building(
        "opentcs/Demo-01.xml",
        [*(f"Recharge 0{number}" for number in range(1, 5)), "Storage 01", "Storage 02"],
        [f"{name} 0{number + 1}" for name, count in STATIONS.items() for number in range(count)],
        250,
    ),
}


def scenario(building: Building, has_trucks: bool, seed: int) -> Json:
    """Each task joins two stations at random."""
    dice, tasks = random.Random(seed), []
    for number in range(TASKS):
        pickup, dropoff = dice.sample(building.stations, 2)
        truck = number // TASKS_PER_TRUCK
        window = {"group": f"truck{truck}", "latest": building.headway * (truck + 3)}
        window["earliest"] = building.headway * truck
        tasks.append({"id": f"t{number}", "pickup": pickup, "dropoff": dropoff, **(window if has_trucks else {})})
    return {
        "map": str(DATA / "sites" / building.map),
        "load_time": 10,
        "unload_time": 10,
        "location_capacity": 1,
        "agvs": [{"id": f"a{number}", "at": at} for number, at in enumerate(building.starts)],
        "tasks": tasks,
    }


def finishes(path: Path, *command: str) -> dict[str, float]:
    """Each task's finish. The command ends with the option that names its output."""
    output = path.with_suffix(".out.json")
    subprocess.run([COMMAND, command[0], path, *command[1:], output], check=True, capture_output=True)
    found = {task["id"]: task["finish"] for agv in json.loads(output.read_text())["agvs"] for task in agv["tasks"]}
    assert len(found) == TASKS, f"only {len(found)} tasks of {path.stem} are delivered"
    return found


def mean_finish(tasks: list[Json], finishes: dict[str, float]) -> float:
    """Of the trucks, or else of the tasks. That is what the search brings forward."""
    groups: dict[str, float] = defaultdict(float)
    for task in tasks:
        group = task.get("group") or task["id"]
        groups[group] = max(groups[group], finishes[task["id"]])
    return mean(groups.values())


def row(name: str, has_trucks: bool, seed: int) -> list[str]:
    data, path = scenario(BUILDINGS[name], has_trucks, seed), Path(SCRATCH.name) / f"{name}-{has_trucks}-{seed}.json"
    path.write_text(json.dumps(data))
    planned = finishes(path, "plan", f"--iterations={ITERATIONS}", "--threads=1", "--output")
    search, nearest = (
        finishes(path, "simulate", "--traffic", f"--policy={policy}", "--paths") for policy in ("search", "nearest")
    )
    last = [max(found.values()) for found in (planned, search, nearest)]
    ratios = (
        last[0] / last[1],
        last[1] / last[2],
        mean_finish(data["tasks"], search) / mean_finish(data["tasks"], nearest),
    )
    case = [name, "yes" if has_trucks else "no", str(seed)]
    return [*case, *(f"{seconds:,.0f}" for seconds in last), *(f"{ratio:.2f}" for ratio in ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench building", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=BUILDINGS, default=list(BUILDINGS))
    settings = parser.parse_args()
    cases = product(settings.only, (False, True), range(settings.seeds))
    with ThreadPoolExecutor(2) as pool:
        rows = list(pool.map(row, *zip(*cases, strict=True)))
    last = ["`plan`", "Driven", "`nearest`", "`plan` / driven", "Driven / `nearest`"]
    write_table(
        "building", "The last delivery", ["Site", "Trucks", "Seed", *last, "The same, by the mean finish"], rows
    )


if __name__ == "__main__":
    main()
