"""The scheduler, with an adapter for each Nav2 robot of the scenario. It does not start Nav2 itself."""

import json
import runpy
import subprocess
from functools import partial
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("agv_scheduler"))
COMMAND = Path(get_package_prefix("agv_scheduler")) / "lib" / "agv_scheduler" / "agv_scheduler"


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    common = {"scenario": given["scenario"], "use_sim_time": given["use_sim_time"].lower() in ("true", "1")}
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
        for agv in json.loads(subprocess.check_output([COMMAND, "agvs", given["scenario"]]))
    ]
    scheduler = str(SHARE / "launch" / "scheduler.launch.py")
    # A launch file cannot be imported, as its name has a dot.
    restarted = runpy.run_path(scheduler)["restarted_after_a_crash"]
    restarts = given["restart"].lower() in ("true", "1")
    return [IncludeLaunchDescription(scheduler), *(restarted(make) if restarts else make() for make in adapters)]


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
    declared = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
