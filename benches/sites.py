"""How long large sites take to be ready. Usage: scripts/bench sites [NAV2_MAP.yaml]"""

import json
import random
import subprocess
import sys
import time
from pathlib import Path

from checker import Json
from common import COMMAND, SCRATCH, write_table

FOLDER = Path(SCRATCH.name)


def ready(name: str, scenario: Json) -> list[str]:
    (FOLDER / "site.json").write_text(json.dumps(scenario))
    began = time.perf_counter()
    run = subprocess.run(
        ["/usr/bin/time", "-f%M", COMMAND, "check", FOLDER / "site.json"], capture_output=True, check=True
    )
    seconds, megabytes = time.perf_counter() - began, int(run.stderr.splitlines()[-1]) / 1024
    return [name, f"{len(scenario['locations']):,}", f"{seconds:.1f}", f"{megabytes:,.0f}"]


def text_grid() -> Json:
    rows = ["".join("@" if y % 3 == 1 and x % 12 > 1 else "." for x in range(500)) for y in range(140)]
    (FOLDER / "large.map").write_text("type octile\nheight 140\nwidth 500\nmap\n" + "\n".join(rows))
    free = [[x, y] for y, row in enumerate(rows) for x, cell in enumerate(row) if cell == "."]
    return {
        "map": "large.map",
        "locations": {f"l{n}": {"cell": cell} for n, cell in enumerate(random.sample(free, 20_000))},
    }


def occupancy_map(path: Path) -> Json:
    """Draws points around the origin until 500 lie on the floor."""
    places: Json = {}
    while len(places) < 500:
        drawn = {
            f"l{random.getrandbits(40)}": {"x": random.uniform(-25, 25), "y": random.uniform(-25, 25)}
            for _ in range(400)
        }
        (FOLDER / "site.json").write_text(json.dumps({"map": str(path), "locations": drawn}))
        complaints = subprocess.run([COMMAND, "check", FOLDER / "site.json"], capture_output=True, text=True).stderr
        places |= {name: place for name, place in drawn.items() if name not in complaints}
    return {"map": str(path), "locations": dict(list(places.items())[:500])}


if __name__ == "__main__":
    random.seed(0)
    table = [ready("500 × 140 text grid", text_grid())]
    table += [ready(Path(path).name, occupancy_map(Path(path).resolve())) for path in sys.argv[1:]]
    write_table("sites", "Sites", ["Map", "Locations", "Ready (s)", "Peak memory (MB)"], table)
