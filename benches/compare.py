"""The tuned search beside the paper's method and other solvers, and without each of its ingredients."""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from statistics import median

from checker import Figures, Json, Scenario, check, timed
from common import COMMAND, FIGURE, Curve, generated, named_or_generated, plan, show, write_plot, write_table

SOLVERS = ["PyVRP", "OR-Tools", "VROOM"]
INGREDIENTS = [
    "crossings",
    "coupling",
    "neighbours",
    "tails",
    "screening",
    "soft-maximum",
    "group-order",
    "greedy-start",
    "repair",
]
Routes = list[list[int]]


def solve(
    solver: str, scenario: Scenario, seconds: float, aim: str, start: Routes | None = None
) -> tuple[Figures, float] | None:
    """`None` if it has no plan on time. One that overruns its time by half, or by 20 s, is stopped."""
    command = [
        sys.executable,
        str(Path(__file__).with_name("solvers.py")),
        solver,
        str(scenario.path),
        str(seconds),
        aim,
        json.dumps(start),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout and process.stdout.readline() == "ready\n", f"{solver} has failed"
        try:
            routes, elapsed = json.loads(
                process.communicate(timeout=seconds + min(seconds / 2, 20) + 2)[0].splitlines()[-1]
            )
        except subprocess.TimeoutExpired:
            process.kill()
            return None
    figures = routes and check(scenario, timed(scenario, routes))
    return (figures, elapsed) if figures and not figures.late_groups else None


@cache
def plans(scenario: Scenario, seeds: int, objective: str, *options: str, program: str = COMMAND) -> list[Json]:
    """The tables share their runs."""
    return [
        plan(scenario, f"--seed={seed}", f"--objective={objective}", *options, program=program) for seed in range(seeds)
    ]


def typical(scenario: Scenario, seeds: int, objective: str, *options: str, program: str = COMMAND) -> float:
    """The median figure. A late plan counts as infinitely bad."""
    found = plans(scenario, seeds, objective, *options, program=program)
    return median(float("inf") if one["late_groups"] else one[FIGURE[objective]] for one in found)


def first_time(scenario: Scenario, runs: int, limit: float, *options: str) -> float:
    found = (plan(scenario, "--first", f"--seed={seed}", f"--time-limit={limit}", *options) for seed in range(runs))
    return median(one["first_on_time_seconds"] or float("inf") for one in found)


def first_plans(scenarios: list[Scenario], settings: argparse.Namespace) -> None:
    rows = []
    for scenario in scenarios:
        own = first_time(scenario, 9, settings.timeout, "--threads=1")
        times = [first_time(scenario, 1, settings.timeout, "--threads=1", "--method=paper")]
        times += [(solve(solver, scenario, settings.timeout, "first") or (None, float("inf")))[1] for solver in SOLVERS]
        cells = ["none" if time == float("inf") else f"{time:.3g} ({time / own:,.0f}×)" for time in times]
        rows.append([scenario.path.stem, f"{own:.2g}", *cells])
    title = f"Seconds to the first plan on time (one thread, at most {settings.timeout:g} s)"
    write_table("first", title, ["Scenario", "fast", "paper", *SOLVERS], rows)


def quality(scenarios: list[Scenario], settings: argparse.Namespace) -> None:
    seeds = {1: settings.seeds, 10: settings.long_seeds}
    rows = []
    for one in scenarios:
        rows.append([one.path.stem])
        for aim, bound in (("slack", "lower_bound"), ("travel", "empty_travel_lower_bound")):
            rows[-1] += [show(typical(one, seeds[time], aim, "--threads=2", f"--time-limit={time}")) for time in seeds]
            rows[-1].append(show(plan(one, f"--objective={aim}", "--first")[bound]))
    header = ["Scenario", "Score, 1 s", "10 s", "Bound", "Empty travel, 1 s", "10 s", "Bound"]
    write_table("quality", f"Quality (two threads, median of {seeds[1]} and of {seeds[10]} seeds)", header, rows)


def against(scenarios: list[Scenario], settings: argparse.Namespace) -> None:
    if not settings.earlier:
        return
    rows = []
    for one in (one for one in scenarios if len(one.tasks) >= 1_000):
        rows.append([one.path.stem])
        for aim in FIGURE:
            for program, seconds in ((COMMAND, 1), (settings.earlier, 1), (settings.earlier, settings.earlier_seconds)):
                rows[-1].append(
                    show(typical(one, settings.seeds, aim, "--threads=2", f"--time-limit={seconds}", program=program))
                )
    earlier = ["Earlier, 1 s", f"{settings.earlier_seconds:g} s"]
    header = ["Scenario", "Score, 1 s", *earlier, "Empty travel, 1 s", *earlier]
    write_table("against", f"Against an earlier build (two threads, median of {settings.seeds} seeds)", header, rows)


def peers_at_best(scenarios: list[Scenario], settings: argparse.Namespace) -> None:
    """Each solver has one thread. Two run at a time, as that takes long enough."""
    calls = []
    rows = []
    for scenario in scenarios:
        numbers = {task["id"]: number for number, task in enumerate(scenario.tasks)}
        first = plan(scenario, "--objective=travel", "--threads=1", "--first")
        start = [[numbers[task["id"]] for task in agv["tasks"]] for agv in first["agvs"]]
        own = typical(scenario, 1, "travel", "--threads=1", "--time-limit=1")
        rows.append([scenario.path.stem, show(own), show(first["empty_travel"])])
        long = settings.peer_seconds
        calls += [
            ("PyVRP", scenario, 10, "best", start),
            ("PyVRP", scenario, long, "best", start),
            ("VROOM", scenario, long, "thorough", None),
        ]
    with ThreadPoolExecutor(2) as pool:
        for number, other in enumerate(pool.map(lambda call: solve(*call), calls)):
            rows[number // 3].append(f"{show(other[0].empty_travel)} ({other[1]:.0f} s)" if other else "none")
    header = [
        "Scenario",
        "fast, 1 s",
        "Its first plan",
        "PyVRP from that, 10 s",
        f"{settings.peer_seconds:g} s",
        "VROOM, level 5",
    ]
    write_table("peers", "Empty travel of the other solvers at their best (one thread)", header, rows)


def on_time_curve(found: Json, figure: str) -> Curve:
    """From the first millisecond on, as the poor plans before it would flatten the rest."""
    steps = (step for step in found["trace"] if not step["late_groups"])
    return list({max(step["seconds"], 0.001): step[figure] for step in steps}.items())


def travel(scenarios: list[Scenario], _: argparse.Namespace) -> None:
    rows = []
    panels: dict[str, dict[str, Curve]] = {}
    for scenario in scenarios:
        own = plan(scenario, "--objective=travel", "--threads=1", "--time-limit=1")
        figure = float("inf") if own["late_groups"] else own["empty_travel"]
        usual = plan(scenario, "--threads=1", "--time-limit=1")
        usual_figure = float("inf") if usual["late_groups"] else usual["empty_travel"]
        others = {solver: solve(solver, scenario, 10, "best") for solver in SOLVERS}
        travels = [other[0].empty_travel if other else None for other in others.values()]
        cells = [f"{show(other)} ({figure / other:.2f})" if other else "none" for other in travels]
        rows.append([scenario.path.stem, show(figure), show(usual_figure), *cells])
        if len(panels) < 3:
            ends = {solver: [(other[1], other[0].empty_travel)] for solver, other in others.items() if other}
            panels[scenario.path.stem] = {"fast": on_time_curve(own, "empty_travel"), **ends}
    header = ["Scenario", "fast under travel, 1 s", "under slack", *(f"{solver}, 10 s" for solver in SOLVERS)]
    write_table("travel", "Empty travel (one thread, with the share of fast under travel in brackets)", header, rows)
    write_plot("travel", panels, "empty travel (s)")


def scale(_: list[Scenario], __: argparse.Namespace) -> None:
    rows = []
    for scenario in (generated(5_000, 100), generated(50_000, 1_000)):
        first, second = first_time(scenario, 5, 60, "--threads=2"), plan(scenario, "--time-limit=1", "--threads=2")
        overrun = f"{1000 * (second['search_seconds'] - 1):.0f}"
        rows.append([scenario.path.stem, f"{1000 * first:.1f}", overrun, f"{second['megabytes']:.0f}"])
    write_table("scale", "Scale", ["Scenario", "First on time (ms)", "Over a 1 s limit (ms)", "Peak memory (MB)"], rows)


def threads(scenarios: list[Scenario], settings: argparse.Namespace) -> None:
    """The speed-up is the time at which one thread would match two, if quality goes with the logarithm of time."""
    rows = []
    for scenario in (one for one in scenarios if len(one.tasks) >= 1_500):
        for aim in FIGURE:
            short, long, two = (
                typical(scenario, settings.seeds, aim, f"--threads={count}", f"--time-limit={seconds}")
                for count, seconds in ((1, 1), (1, 3), (2, 1))
            )
            speedup = f"{3 ** ((short - two) / (short - long)):.1f}" if long < short < float("inf") else "unknown"
            rows.append([scenario.path.stem, aim, show(short), show(long), show(two), speedup])
    header = ["Scenario", "Objective", "One thread, 1 s", "3 s", "Two, 1 s", "Speed-up"]
    write_table("threads", f"Two threads against one (median of {settings.seeds} seeds)", header, rows)


def ingredients(scenarios: list[Scenario], settings: argparse.Namespace) -> None:
    named = [one for one in scenarios if one.path.stem in settings.ablate] or scenarios[-1:]
    columns = [(one, objective) for objective in FIGURE for one in named]
    rows = []
    for name in ["nothing", *INGREDIENTS]:
        options = ["--threads=2", "--time-limit=1", *([f"--without={name}"] if name in INGREDIENTS else [])]
        rows.append([name, *(show(typical(one, settings.long_seeds, aim, *options)) for one, aim in columns)])
    header = ["Switched off", *(f"{one.path.stem}, {objective}" for one, objective in columns)]
    write_table("ingredients", f"Ingredients (two threads, 1 s, median of {settings.long_seeds} seeds)", header, rows)


def main() -> None:
    functions = (first_plans, against, quality, travel, peers_at_best, scale, threads, ingredients)
    tables = {table.__name__: table for table in functions}
    parser = argparse.ArgumentParser(prog="scripts/bench compare", description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="JSON scenarios. Default: four generated ones")
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--long-seeds", type=int, default=3, help="for 10 s runs and for the ingredients")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for a first plan")
    parser.add_argument("--ablate", nargs="+", default=["paper-1500x30", "movingai-2000x48"], metavar="NAME")
    parser.add_argument("--earlier", metavar="PROGRAM", help="another build of agv_scheduler, for the table `against`")
    parser.add_argument("--earlier-seconds", type=float, default=3, help="its longer time limit")
    parser.add_argument("--peer-seconds", type=float, default=120, help="for the other solvers at their best")
    settings = parser.parse_args()
    scenarios = named_or_generated(settings.scenarios)
    for name in settings.only:
        tables[name](scenarios, settings)


if __name__ == "__main__":
    main()
