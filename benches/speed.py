"""Tells whether a change has slowed the search, in a way that a busy machine cannot disturb.

Callgrind counts the instructions of a fixed number of steps. Each run is compared with the one before it, so run this
before and after a change. A change that alters the figures must also be judged by `scripts/bench compare`.
"""

import json
import re
import subprocess
from pathlib import Path

from checker import Scenario
from common import COMMAND, FIGURE, RESULTS, SCRATCH, generated, show, write_table

STEPS = 1_000_000
LAST_RUN = RESULTS / "speed.json"


def instructions(scenario: Scenario, objective: str, steps: int) -> tuple[int, float]:
    """Also gives the plan's figure."""
    counts, output = Path(SCRATCH.name) / "callgrind.out", Path(SCRATCH.name) / "plan.json"
    options = [f"--objective={objective}", f"--iterations={steps}", "--threads=1", f"--output={output}"]
    command = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={counts}", COMMAND, "plan", str(scenario.path)]
    subprocess.run([*command, *options], check=True, capture_output=True)
    total = re.search(r"^summary: (\d+)", counts.read_text(), re.MULTILINE)
    assert total, "callgrind has written no summary"
    return int(total[1]), json.loads(output.read_text())[FIGURE[objective]]


def main() -> None:
    last = json.loads(LAST_RUN.read_text()) if LAST_RUN.exists() else {}
    now, rows = {}, []
    # The same work for a fleet that often waits, and for one that is always busy.
    for agvs in (10, 6):
        for objective in FIGURE:
            scenario, name = generated(500, agvs), f"500 × {agvs}, {objective}"
            # The difference leaves out reading the scenario and writing the plan.
            (short, _), (long, figure) = (instructions(scenario, objective, steps) for steps in (STEPS // 10, STEPS))
            now[name] = (long - short) / (STEPS - STEPS // 10)
            change = f"{now[name] / last[name] - 1:+.1%}" if name in last else ""
            rows.append([name, f"{now[name]:.0f}", change, show(figure)])
    write_table("speed", "Speed", ["Case", "Instructions for a step", "Since the last run", "Figure"], rows)
    LAST_RUN.write_text(json.dumps(now))


if __name__ == "__main__":
    main()
