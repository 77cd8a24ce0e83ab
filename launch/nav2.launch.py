"""The scheduler, with an adapter for each Nav2 robot of the scenario. It does not start Nav2 itself."""

import runpy
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))


def nodes(given: dict[str, str]) -> list[Action]:
    adapters = [
        helpers.real_node(given, "nav2_adapter", {"agv_id": agv["id"]}, name=f"{agv['topic_name']}_adapter")
        for agv in helpers.agvs_of(given["scenario"])
    ]
    return [helpers.real_scheduler(given), *adapters]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", None, "The site and the fleet. Each robot's Nav2 runs in a namespace named like its id."),
        *helpers.FOR_REAL_ROBOTS,
    ]
    return helpers.describe(arguments, nodes)
