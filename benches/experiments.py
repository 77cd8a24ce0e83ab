"""The three experiments of Meno, Yorozu and Ohya (2022), each on one thread and with a new problem for each seed."""

import argparse
from statistics import mean, stdev

from checker import Json
from common import Curve, generated, plan, write_plot, write_table

# Seconds to a plan on time, and the scores after the short and the long time, as published.
PUBLISHED = {
    "paper": ("5.01", "-23,221", "-23,524"),
    "lyu": ("11.97", "-20,597", "-22,545"),
    "zou": ("350.37", "15,374", "-22,137"),
    "off": ("39.67", "-42,582", "-47,549"),
    "on": ("37.51", "-31,335", "-44,444"),
    "switch": ("35.12", "-42,337", "-47,502"),
}


def score_at(found: Json, seconds: float) -> float:
    return [found["trace"][0]["score"], *(step["score"] for step in found["trace"] if step["seconds"] <= seconds)][-1]


def spread(values: list[float], digits: int) -> str:
    return f"{mean(values):,.{digits}f} ± {stdev(values) if len(values) > 1 else 0:,.{digits}f}"


def time_to_on_time(plans: list[Json]) -> str:
    times = [one["first_on_time_seconds"] for one in plans if not one["late_groups"]]
    share = "" if len(times) == len(plans) else f" ({len(times)} of {len(plans)})"
    return (spread(times, 2) if times else "none") + share


def race(
    name: str, agvs: int, option: str, variants: list[str], published_limit: float, settings: argparse.Namespace
) -> dict[str, Curve]:
    short, long = 100 * settings.scale, published_limit * settings.scale
    rows, curves = [], {}
    for variant in variants:
        options = [*(["--method=paper"] if option == "coupling" else []), f"--{option}={variant}", "--threads=1"]
        seeds = range(settings.seeds)
        plans = [
            plan(generated(50 * agvs, agvs, seed), *options, f"--seed={seed}", f"--time-limit={long}") for seed in seeds
        ]
        own = [time_to_on_time(plans), *(spread([score_at(one, time) for one in plans], 0) for time in (short, long))]
        rows.append([variant, *(cell for pair in zip(own, PUBLISHED[variant], strict=True) for cell in pair)])
        curves[variant] = [
            (time, mean(score_at(one, time) for one in plans)) for time in (long * 0.9**k for k in range(35, -1, -1))
        ]
    header = [option.title(), "On time (s)", "Published", f"Score at {short:g} s", "Published, 100 s", f"At {long:g} s"]
    write_table(name, f"{50 * agvs} tasks, {agvs} AGVs", [*header, f"Published, {published_limit:g} s"], rows)
    return curves


def sizes(settings: argparse.Namespace) -> None:
    rows = []
    for agvs, published in ((5, "5.01"), (10, "35.12"), (30, "880.59")):
        options = ["--method=paper", "--threads=1", "--first", f"--time-limit={10_000 * settings.scale}"]
        plans = [plan(generated(50 * agvs, agvs, seed), *options, f"--seed={seed}") for seed in range(settings.seeds)]
        rows.append([f"{50 * agvs:,} × {agvs}", time_to_on_time(plans), published])
    write_table("experiment-3", "Size", ["Tasks × AGVs", "On time (s)", "Published"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench paper", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--scale", type=float, default=0.01, help="share of the paper's time limits")
    settings = parser.parse_args()
    methods = race("experiment-1", 5, "method", ["paper", "lyu", "zou"], 1_000, settings)
    couplings = race("experiment-2", 10, "coupling", ["off", "on", "switch"], 600, settings)
    write_plot("experiments", {"Methods, 250 × 5": methods, "Coupling, 500 × 10": couplings}, "mean score (s)")
    sizes(settings)


if __name__ == "__main__":
    main()
