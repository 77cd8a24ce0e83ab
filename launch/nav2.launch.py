"""The scheduler, with an adapter for each Nav2 robot of the scenario. It does not start Nav2 itself."""

import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch_ros.actions import Node

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))


def nodes(given: dict[str, str]) -> list[Action]:
    common = {"scenario": given["scenario"], "use_sim_time": helpers.is_true(given["use_sim_time"])}
    adapters = [
        partial(
            Node,
            package="agv_scheduler",
            executable="nav2_adapter",
            name=f"{agv['topic_name']}_adapter",
            namespace=given["namespace"],
            parameters=[given["params_file"], {**common, "agv_id": agv["id"]}],
            ros_arguments=["--log-level", given["log_level"]],
            output="screen",
        )
        for agv in helpers.agvs_of(given["scenario"])
    ]
    return helpers.with_scheduler(adapters, given)


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", None, "The site and the fleet. Each robot's Nav2 runs in a namespace named like its id."),
        *helpers.FOR_REAL_ROBOTS,
    ]
    return helpers.describe(arguments, nodes)
