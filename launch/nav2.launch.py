"""The scheduler, with an adapter for each Nav2 robot of the scenario. It does not start Nav2 itself."""

import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import Node

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))
SHARE = helpers.SHARE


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
    restarts = helpers.is_true(given["restart"])
    scheduler = IncludeLaunchDescription(str(SHARE / "launch" / "scheduler.launch.py"))
    return [scheduler, *(helpers.restarted_after_a_crash(make) if restarts else make() for make in adapters)]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", None, "The site and the fleet. Each robot's Nav2 runs in a namespace named like its id."),
        ("namespace", "", "The fleet's namespace."),
        ("params_file", str(SHARE / "config" / "scheduler.yaml"), "The parameters."),
        ("use_sim_time", "false", "true: follow the simulated clock."),
        ("log_level", "info", "debug, info, warn or error."),
        ("state_file", "", "Where the state is kept. Empty: as in params_file."),
        ("restart", "true", "true: start a node again after a crash."),
    ]
    return helpers.describe(arguments, nodes)
