"""The least empty travel of one AGV, beside the optimum that OR-Tools' CP-SAT proves for the same tasks."""

import argparse
import random
from statistics import median

from checker import Scenario
from common import generated, plan, show, write_table, written
from ortools.sat.python import cp_model

# Tasks, and the most seconds by which a window reaches to either side of the time that one tour needs.
CASES = [(150, None), (300, None), (450, None), (150, 150), (450, 75), (450, 150)]
NO_DEADLINE = 1_000_000


def case(tasks: int, half_width: int | None, seed: int) -> Scenario:
    """The tasks of a generated hour. Their windows lie around the times of a tour in random order."""
    hour, chance = generated(tasks, 1, seed), random.Random(seed)
    at, finish, listed = hour.agvs[0]["at"], 0.0, []
    for task in chance.sample(hour.tasks, tasks):
        at, finish = task["dropoff"], finish + hour.trip(at, task["pickup"]) + hour.work(task)
        earliest, latest = 0, NO_DEADLINE
        if half_width:
            earliest, latest = (
                max(0, int(finish) - chance.randrange(half_width)),
                int(finish) + chance.randrange(half_width),
            )
        listed.append({**task, "group": task["id"], "earliest": earliest, "latest": latest})
    chance.shuffle(listed)
    return written(f"lone-{tasks}-{half_width}-{seed}", {**hour.data, "tasks": listed})


def solve_exactly(scenario: Scenario, most: int, seconds: float) -> tuple[float, bool]:
    """Looks for a tour with less travel than `most`. Gives the least that is known, and whether that is proven."""
    tasks, model = scenario.tasks, cp_model.CpModel()
    has_windows = tasks[0]["latest"] < NO_DEADLINE
    finishes = [model.new_int_var(task["earliest"], task["latest"], "") for task in tasks]
    start = len(tasks)
    arcs = [(last, start, model.new_bool_var("")) for last in range(start)]
    trips = []
    for before, first in enumerate([*tasks, {"dropoff": scenario.agvs[0]["at"], "earliest": 0}]):
        for after, task in enumerate(tasks):
            trip = round(scenario.trip(first["dropoff"], task["pickup"]))
            duration = trip + round(scenario.work(task))
            if before != after and first["earliest"] + duration <= task["latest"]:
                arcs.append((before, after, is_used := model.new_bool_var("")))
                trips.append(trip * is_used)
                if has_windows:
                    free_at = finishes[before] if before < start else 0
                    model.add(finishes[after] >= free_at + duration).only_enforce_if(is_used)
    model.add_circuit(arcs)
    model.add(sum(trips) < most)
    model.minimize(sum(trips))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve = has_windows
    status = solver.solve(model)
    has_found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if has_found else most, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench lone", description=__doc__)
    parser.add_argument("--cases", type=int, default=1, help="of each kind")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--exact-seconds", type=float, default=60)
    settings = parser.parse_args()
    rows = []
    for tasks, half_width in CASES:
        for number in range(settings.cases):
            scenario = case(tasks, half_width, number)
            options = ["--objective=travel", "--threads=2", "--time-limit=2"]
            plans = [plan(scenario, f"--seed={seed}", *options) for seed in range(settings.seeds)]
            travels = [float("inf") if one["late_groups"] else one["empty_travel"] for one in plans]
            optimum, is_proven = min(travels), min(travels) == plans[0]["empty_travel_lower_bound"]
            if not is_proven:
                optimum, is_proven = solve_exactly(scenario, int(min(*travels, NO_DEADLINE)), settings.exact_seconds)
            windows = f"up to {2 * half_width} s" if half_width else "none"
            rows.append(
                [str(tasks), windows, show(median(travels)), show(optimum) + ("" if is_proven else ", not proven")]
            )
    title = f"One AGV (two threads, 2 s, median of {settings.seeds} seeds)"
    write_table("lone", title, ["Tasks", "Windows", "Empty travel", "Optimum"], rows)


if __name__ == "__main__":
    main()
