"""The other solvers, each in a process of its own. Usage: solvers.py SOLVER SCENARIO SECONDS AIM START

AIM is `first` for the first plan on time, `best`, or for VROOM `thorough`.
START is JSON: PyVRP's first routes, or null.

Each task is one visit, timed at the end of its unloading. An arc takes the empty trip and the next
task's work, and costs the empty trip. Routes are open. None of them knows groups, so they are
compared on empty travel. Only their solving is timed, on one thread.
"""

import importlib
import json
import sys
import time
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from checker import Scenario

Routes = list[list[int]]


@dataclass
class Model:
    """Nodes are the AGVs' starts, then one common end that costs nothing to reach, then the tasks."""

    agvs: int
    cost: np.ndarray
    duration: np.ndarray
    windows: list[tuple[int, int]]
    start: Routes | None

    @staticmethod
    def of(scenario: Scenario, start: Routes | None) -> "Model":
        tasks, agvs = scenario.tasks, len(scenario.agvs)
        origins = [agv["at"] for agv in scenario.agvs] + [scenario.agvs[0]["at"]] + [task["dropoff"] for task in tasks]
        rows = {at: [0] * (agvs + 1) + [scenario.trip(at, task["pickup"]) for task in tasks] for at in set(origins)}
        cost = np.rint([rows[at] for at in origins]).astype(np.int64)
        duration = cost + np.rint([0] * (agvs + 1) + [scenario.work(task) for task in tasks]).astype(np.int64)
        np.fill_diagonal(cost, 0)
        np.fill_diagonal(duration, 0)
        return Model(agvs, cost, duration, [(int(task["earliest"]), int(task["latest"])) for task in tasks], start)


def with_pyvrp(model: Model, seconds: float, aim: str) -> tuple[Routes | None, float]:
    import pyvrp
    from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

    tasks_from = model.agvs + 1
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in model.cost],
        clients=[pyvrp.Client(tasks_from + n, tw_early=a, tw_late=b) for n, (a, b) in enumerate(model.windows)],
        depots=[pyvrp.Depot(node) for node in range(tasks_from)],
        vehicle_types=[pyvrp.VehicleType(1, start_depot=agv, end_depot=model.agvs) for agv in range(model.agvs)],
        distance_matrices=[model.cost],
        duration_matrices=[model.duration],
    )
    first_routes = [pyvrp.Route(data, route, agv) for agv, route in enumerate(model.start or []) if route]
    start = pyvrp.Solution(data, first_routes) if first_routes else None
    began = time.perf_counter()
    stop = MultipleCriteria([MaxRuntime(seconds), *([FirstFeasible()] if aim == "first" else [])])
    best = pyvrp.solve(data, stop, collect_stats=False, initial_solution=start).best
    elapsed = time.perf_counter() - began
    routes: Routes = [[] for _ in range(model.agvs)]
    for route in best.routes():
        routes[route.vehicle_type()] = [activity.idx for activity in route if activity.is_client()]
    return routes if best.is_feasible() else None, elapsed


def with_ortools(model: Model, seconds: float, aim: str) -> tuple[Routes | None, float]:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    nodes = pywrapcp.RoutingIndexManager(
        len(model.cost), model.agvs, list(range(model.agvs)), [model.agvs] * model.agvs
    )
    routing, horizon = pywrapcp.RoutingModel(nodes), max(latest for _, latest in model.windows)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(model.cost.tolist()))
    routing.AddDimension(routing.RegisterTransitMatrix(model.duration.tolist()), horizon, horizon, True, "time")
    for node, window in enumerate(model.windows, model.agvs + 1):
        routing.GetDimensionOrDie("time").CumulVar(nodes.NodeToIndex(node)).SetRange(*window)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    # Its default first plan follows the cheapest arcs, and gets lost in windows. This is its advice for those.
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromMilliseconds(int(1000 * seconds))
    if aim == "first":
        settings.solution_limit = 1
    began = time.perf_counter()
    solution = routing.SolveWithParameters(settings)
    elapsed = time.perf_counter() - began
    if not solution:
        return None, elapsed
    routes: Routes = [[] for _ in range(model.agvs)]
    for agv, route in enumerate(routes):
        index = routing.Start(agv)
        while not routing.IsEnd(index := solution.Value(routing.NextVar(index))):
            route.append(nodes.IndexToNode(index) - model.agvs - 1)
    return routes, elapsed


def with_vroom(model: Model, seconds: float, aim: str) -> tuple[Routes | None, float]:
    import vroom

    problem = vroom.Input()
    problem.set_durations_matrix("car", model.duration.astype(np.uint32))
    problem.set_costs_matrix("car", model.cost.astype(np.uint32))
    problem.add_vehicle([vroom.Vehicle(agv, start=agv) for agv in range(model.agvs)])
    windows = enumerate(vroom.TimeWindow(*window) for window in model.windows)
    problem.add_job([vroom.Job(n, location=model.agvs + 1 + n, time_windows=[window]) for n, window in windows])
    began = time.perf_counter()
    # The time-out only stops its local search, so the shortest gives the plan that it constructs.
    timeout = timedelta(seconds=0.001 if aim == "first" else seconds)
    solution = problem.solve(exploration_level=5 if aim == "thorough" else 0, nb_threads=1, timeout=timeout)
    elapsed = time.perf_counter() - began
    routes: Routes = [[] for _ in range(model.agvs)]
    for step in (step for step in solution.routes.itertuples() if step.type == "job"):
        routes[step.vehicle_id].append(int(step.id))
    return None if solution.summary.unassigned else routes, elapsed


if __name__ == "__main__":
    solvers = {"PyVRP": (with_pyvrp, "pyvrp"), "OR-Tools": (with_ortools, "ortools"), "VROOM": (with_vroom, "vroom")}
    solver, module = solvers[sys.argv[1]]
    # The time-out runs from "ready", and must not go to loading.
    importlib.import_module(module)
    the_model = Model.of(Scenario(Path(sys.argv[2])), json.loads(sys.argv[5]))
    print("ready", flush=True)
    print(json.dumps(solver(the_model, float(sys.argv[3]), sys.argv[4])))
