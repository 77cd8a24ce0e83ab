"""The search beside the dispatching rules, in `simulate`. These figures do not depend on the machine."""

import argparse
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checker import Scenario
from common import COMMAND, named_or_generated, write_table

POLICIES = ["search", "nearest", "first-come"]
# Seconds by which a task is known before its window opens.
NOTICES = [1_200, 120]


def simulate(scenario: Scenario, notice: int, *options: str) -> str:
    command = [COMMAND, "simulate", str(scenario.path), f"--notice={notice}", *options]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def figure(output: str, name: str) -> str:
    """The figure, and how many groups are late if any are."""
    value, groups = re.search(rf"{name} +(-?\d+)", output), re.search(r"groups on time +(\d+) of (\d+)", output)
    assert value and groups, output
    late = int(groups[2]) - int(groups[1])
    return f"{int(value[1]):,}" + (f" ({late} late)" if late else "")


def figures(scenario: Scenario, notice: int) -> list[str]:
    rule = simulate(scenario, notice, "--policy=nearest")
    slack, travel = (simulate(scenario, notice, f"--objective={objective}") for objective in ("slack", "travel"))
    return [figure(slack, "score"), figure(rule, "score"), figure(travel, "empty travel"), figure(rule, "empty travel")]


def fewest(scenario: Scenario, notice: int) -> list[str]:
    output = simulate(scenario, notice, "--fewest", "--objective=travel")
    found = re.findall(r"(\S+) needs (\d+) AGV.*?empty travel +(\d+)", output, re.DOTALL)
    cells = {policy: f"{agvs} ({int(empty):,})" for policy, agvs, empty in found}
    return [cells.get(policy, "none") for policy in POLICIES]


def main() -> None:
    tables = {
        "figures": (figures, ["Score", "nearest", "Empty travel", "nearest"]),
        "fewest": (fewest, POLICIES),
    }
    parser = argparse.ArgumentParser(prog="scripts/bench live", description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="JSON scenarios. Default: four generated ones")
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    settings = parser.parse_args()
    cases = [(scenario, notice) for notice in NOTICES for scenario in named_or_generated(settings.scenarios)]
    for name in settings.only:
        cells_of, header = tables[name]
        with ThreadPoolExecutor(2) as pool:
            cells = pool.map(cells_of, *zip(*cases, strict=True))
        rows = [[scenario.path.stem, f"{notice} s", *row] for (scenario, notice), row in zip(cases, cells, strict=True)]
        write_table(f"live-{name}", name.title(), ["Scenario", "Notice", *header], rows)


if __name__ == "__main__":
    main()
