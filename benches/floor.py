"""What fleets achieve when AGVs take up room: `simulate --traffic` beside its plan and a greedy yardstick."""

import argparse
import json
import os
import random
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from checker import Scenario
from common import COMMAND, ROOT, SCRATCH, plan, write_table
from path_checker import Driven, check_paths

DATA = Path(os.environ.get("AGV_DATA", ROOT.parent / "shared"))
FOLDER = Path(SCRATCH.name)
YARDSTICK = DATA / "tools" / "plain_floor.py"
LARGE_MAP = DATA / "scenarios" / "maps" / "warehouse-10-20-10-2-2.map"
TRUCK_SIZES = [(500, 12), (1500, 30)]


@dataclass
class Run:
    report: str
    seconds: float
    # What the path checker has found, if the run had traffic.
    driven: Driven | None

    def says(self, pattern: str) -> str:
        found = re.search(pattern, self.report)
        return found[1] if found else ""


def simulate(scenario: Scenario, *options: str) -> Run:
    paths = FOLDER / "paths.json"
    has_traffic = "--traffic" in options
    command = [COMMAND, "simulate", str(scenario.path), *options]
    began = time.perf_counter()
    report = subprocess.check_output(command + [f"--paths={paths}", "--time-control"] * has_traffic, text=True)
    seconds = time.perf_counter() - began
    return Run(report, seconds, check_paths(scenario, json.loads(paths.read_text())) if has_traffic else None)


def yardstick(scenario: Scenario) -> Driven | None:
    if not YARDSTICK.exists():
        return None
    subprocess.run([sys.executable, YARDSTICK, scenario.path, FOLDER / "plain.json"], check=True)
    return check_paths(scenario, json.loads((FOLDER / "plain.json").read_text()))


def outcome(driven: Driven | None) -> list[str]:
    if not driven:
        return ["", ""]
    score = f"{driven.late_groups} late" if driven.late_groups else f"{driven.score:,.0f}"
    return [score, f"{driven.last_delivery:,.0f}"]


def trucks(tasks: int, agvs: int, seed: int) -> Scenario:
    path = FOLDER / f"trucks-{tasks}x{agvs}-seed{seed}.json"
    options = ["--trucks", f"--tasks={tasks}", f"--agvs={agvs}", f"--seed={seed}", f"--output={path}"]
    subprocess.run([COMMAND, "generate", *options], check=True, stdout=subprocess.DEVNULL)
    return Scenario(path)


def driven(scenarios: list[Scenario]) -> None:
    rows = []
    for scenario in scenarios:
        run, planned = simulate(scenario, "--traffic"), plan(scenario)
        assert run.driven
        first_plan = planned["first_on_time_seconds"]
        gap = 100 * abs(planned["score"] - run.driven.score) / max(abs(run.driven.score), 1)
        row = [scenario.path.stem, *outcome(run.driven), *outcome(yardstick(scenario))]
        row += [f"{planned['score']:,.0f}", f"{gap:.1f}%", "never" if first_plan is None else f"{first_plan:.3f}"]
        rows.append([*row, run.says(r"blocked .*, (\S+%)"), f"{run.seconds:.0f}", run.says(r"control took (\S+) s")])
    header = ["Scenario", "Score", "Last delivery, s", "Greedy: score", "Greedy: last delivery, s", "Planned score"]
    header += ["Plan is off by", "Planned on time in, s", "Blocked", "Simulated in, s", "Of that traffic control, s"]
    write_table("floor-driven", "Driven with traffic", header, rows)


def announced(scenarios: list[Scenario]) -> None:
    rows = []
    for scenario in (scenario for scenario in scenarios if scenario.handling):
        row = [scenario.path.stem]
        for run in simulate(scenario, "--traffic"), simulate(scenario, "--traffic", "--stall=5", "--stall-every=300"):
            row += [run.says(r"announced .*\((\S+%)\)"), run.says(r"median error (\S+) s"), outcome(run.driven)[0]]
        rows.append(row)
    columns = ["within 30 s", "median error, s", "score"]
    header = ["Scenario", *(f"{case}: {column}" for case in ("No stalls", "Stalls") for column in columns)]
    write_table("floor-announced", "A group's finish as announced 5 minutes before", header, rows)


def crowd(agvs: int, tasks: int) -> Scenario:
    """All tasks are known at once, and go between 2,000 random cells beside the racks."""
    rows, draw = LARGE_MAP.read_text().splitlines()[4:], random.Random(0)
    inside = [(x, y) for y in range(2, len(rows) - 2) for x in range(1, len(rows[0]) - 1) if rows[y][x] == "."]
    cells = draw.sample([[x, y] for x, y in inside if "T" in (rows[y - 1][x], rows[y + 1][x])], 2_000)
    names = [f"l{number}" for number in range(len(cells))]
    trips = (draw.sample(names, 2) for _ in range(tasks))
    path = FOLDER / "crowd.json"
    scenario = {
        "map": str(LARGE_MAP.resolve()),
        "load_time": 10,
        "unload_time": 10,
        "locations": {name: {"cell": cell} for name, cell in zip(names, cells, strict=True)},
        "agvs": [{"id": f"agv{number}", "at": names[number]} for number in range(agvs)],
        "tasks": [{"id": f"t{number}", "pickup": start, "dropoff": end} for number, (start, end) in enumerate(trips)],
    }
    path.write_text(json.dumps(scenario))
    return Scenario(path)


def scale(_: list[Scenario]) -> None:
    if not LARGE_MAP.exists():
        print(f"skipped: there is no {LARGE_MAP}")
        return
    scenario = crowd(500, 10_000)
    free = float(simulate(scenario).says(r"last delivery, at (\d+) s"))
    run = simulate(scenario, "--traffic")
    assert run.driven
    last = run.driven.last_delivery
    row = [f"{free:,.0f}", f"{last:,.0f}", f"{last / free:.2f}", run.says(r"p99 (\S+) ms"), run.says(r"most (\S+) ms")]
    header = ["Without traffic, s", "With traffic, s", "Ratio", "Request to grant: p99, ms", "At most, ms"]
    write_table("floor-scale", f"500 AGVs and 10,000 tasks on {LARGE_MAP.name}", header, [row])


def main() -> None:
    tables = {table.__name__: table for table in (driven, announced, scale)}
    parser = argparse.ArgumentParser(prog="scripts/bench floor", description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="in JSON; by default those in floor/ of AGV_DATA")
    parser.add_argument("--seeds", type=int, default=2, help="how many more to generate of each size of trucks")
    parser.add_argument("--only", choices=tables, action="append")
    settings = parser.parse_args()
    scenarios = [Scenario(path) for path in settings.scenarios or sorted((DATA / "floor").glob("*.json"))]
    scenarios += [trucks(*size, seed) for size in TRUCK_SIZES for seed in range(1, settings.seeds + 1)]
    for name in settings.only or tables:
        tables[name](scenarios)


if __name__ == "__main__":
    main()
