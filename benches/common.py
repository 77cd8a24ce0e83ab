"""Running the command, and writing tables and plots."""

import csv
import json
import math
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from checker import Json, Scenario, check

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "bench-results"
COMMAND = os.environ.get("AGV_COMMAND", "agv_scheduler")
SCRATCH = tempfile.TemporaryDirectory()
Curve = list[tuple[float, float]]
# What each objective is judged by.
FIGURE = {"slack": "score", "travel": "empty_travel"}


@cache
def generated(tasks: int, agvs: int, seed: int = 0) -> Scenario:
    path = Path(SCRATCH.name) / f"generated-{tasks}x{agvs}-{seed}.json"
    options = [f"--tasks={tasks}", f"--agvs={agvs}", f"--seed={seed}", f"--output={path}"]
    subprocess.run([COMMAND, "generate", *options], check=True, stdout=subprocess.DEVNULL)
    return Scenario(path)


def written(name: str, data: Json) -> Scenario:
    path = Path(SCRATCH.name) / f"{name}.json"
    path.write_text(json.dumps(data))
    return Scenario(path)


def show(figure: float) -> str:
    return "late" if figure == float("inf") else f"{figure:,.0f}"


def plan(scenario: Scenario, *options: str, program: str = COMMAND) -> Json:
    """A plan that the checker agrees with, with its `trace` and the process's `megabytes` added."""
    output, trace = Path(SCRATCH.name) / "plan.json", Path(SCRATCH.name) / "trace.csv"
    command = [program, "plan", str(scenario.path), f"--output={output}", *options]
    # A trace costs a little time, which the first plan would show.
    command += [] if "--first" in options else [f"--trace={trace}"]
    peak = Path(SCRATCH.name) / "peak"
    # Most plans warn that they crowd a location, which would drown the tables.
    result = subprocess.run(
        ["/usr/bin/time", "-f%M", f"-o{peak}", *command], check=False, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    found: Json = json.loads(output.read_text())
    figures = check(scenario, found)
    if abs(figures.score - found["score"]) + abs(figures.empty_travel - found["empty_travel"]) > 0.1:
        raise AssertionError(f"the checker has other figures for {scenario.path}: {figures}")
    rows = [] if "--first" in options else csv.DictReader(trace.read_text().splitlines())
    steps = [{name: float(value) for name, value in row.items()} for row in rows]
    return {**found, "trace": steps, "megabytes": int(peak.read_text()) / 1024}


def named_or_generated(paths: list[Path]) -> list[Scenario]:
    named = sorted(map(Scenario, paths), key=lambda one: (len(one.tasks), one.path))
    return named or [generated(50 * agvs, agvs) for agvs in (5, 10, 30, 100)]


def write_table(name: str, title: str, header: list[str], rows: list[list[str]]) -> None:
    lines = [f"### {title}", "", *("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]), ""]
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text("\n".join(lines))
    print("\n".join(lines), flush=True)


def write_plot(name: str, panels: dict[str, dict[str, Curve]], quantity: str) -> None:
    """One panel for each title, with one line of (seconds, value) for each label."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * len(panels), 3.6), layout="constrained")
    for place, (title, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), place + 1, title=title, xscale="log")
        for label, curve in ((label, curve) for label, curve in curves.items() if curve):
            axes.step(*zip(*curve, strict=True), where="post", label=label, marker="o" if len(curve) == 1 else "")
        axes.set(xlabel="seconds", ylabel=quantity)
        earliest = min((curve[0][0] for curve in curves.values() if curve), default=1)
        axes.set_xlim(left=10 ** math.floor(math.log10(earliest)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)
        axes.legend()
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / f"{name}.png", dpi=90)
