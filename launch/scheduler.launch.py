"""The scheduler alone. The other launch files include this one."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, TimerAction
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("agv_scheduler"))


def restarted_after_a_crash(make: Callable[..., Node]) -> Node:
    """`respawn` would also restart a node that has refused its input, which exits with 2, or was told to stop."""

    def on_exit(event: Any, context: LaunchContext) -> list[TimerAction]:
        if event.returncode in (0, 2) or context.is_shutdown:
            return []
        return [TimerAction(period=1.0, actions=[restarted_after_a_crash(make)])]

    return make(on_exit=on_exit)


def scheduler(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    # An argument that is left empty must not override the parameter file.
    overrides: dict[str, object] = {name: given[name] for name in ("scenario", "state_file") if given[name]}
    if given["agv_timeout"]:
        overrides["agv_timeout"] = float(given["agv_timeout"])
    if given["use_sim_time"]:
        overrides["use_sim_time"] = given["use_sim_time"].lower() in ("true", "1")
    make = partial(
        Node,
        package="agv_scheduler",
        executable="scheduler_node",
        namespace=given["namespace"],
        parameters=[given["params_file"], *([overrides] if overrides else [])],
        remappings=[("/clock", given["clock_topic"])],
        ros_arguments=["--log-level", given["log_level"]],
        output="screen",
    )
    return [restarted_after_a_crash(make) if given["restart"].lower() in ("true", "1") else make()]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", "", "The site and the fleet. Empty: as in params_file."),
        ("namespace", "", "The fleet's namespace."),
        ("params_file", str(SHARE / "config" / "scheduler.yaml"), "The parameters."),
        ("use_sim_time", "", "true: follow the simulated clock. Empty: as in params_file."),
        ("log_level", "info", "debug, info, warn or error."),
        ("state_file", "", "Where the state is kept. Empty: as in params_file."),
        ("agv_timeout", "", "Seconds of silence after which an AGV gets no work. Empty: as in params_file."),
        ("clock_topic", "/clock", "Where the simulated clock is."),
        ("restart", "true", "true: start the node again after a crash."),
    ]
    declared = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=scheduler)])
