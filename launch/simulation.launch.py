"""The scheduler with a simulated fleet, from fresh state."""

import runpy
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))
SHARE = helpers.SHARE


def nodes(given: dict[str, str]) -> list[Action]:
    speed_up = float(given["speed_up"]) if helpers.is_true(given["use_sim_time"]) else 0.0
    # The fleet makes the time, so it does not follow one.
    fleet = {"speed_up": speed_up, "traffic": helpers.is_true(given["traffic"]), "use_sim_time": False}
    return [
        helpers.simulated_scheduler(given, agv_timeout=5.0 * max(speed_up, 1)),
        helpers.simulated_node(given, "simulated_fleet", fleet),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", str(SHARE / "examples" / "small.yaml"), "The site, the fleet and the tasks."),
        *helpers.FOR_ALL,
        ("use_sim_time", "true", "true: the fleet makes the time. false: the system clock."),
        ("speed_up", "1", "Simulated seconds in each real one."),
        ("traffic", "false", "true: the AGVs take up room, under traffic control."),
    ]
    return helpers.describe(arguments, nodes)
