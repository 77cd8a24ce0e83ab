"""The scheduler alone."""

import runpy
from pathlib import Path
from types import SimpleNamespace

from launch import LaunchDescription

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", "", "The site and the fleet. Empty: as in params_file."),
        *helpers.FOR_ALL,
        ("use_sim_time", "", "true: follow the simulated clock. Empty: as in params_file."),
        *helpers.FOR_RESTARTS,
    ]
    return helpers.describe(arguments, lambda given: [helpers.real_scheduler(given)])
