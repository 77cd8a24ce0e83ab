"""The scheduler alone. The other launch files include this one."""

import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch_ros.actions import Node

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))


def scheduler(given: dict[str, str]) -> list[Action]:
    # An argument that is left empty must not override the parameter file.
    files = ("scenario", "state_file", "api_token_file")
    overrides: dict[str, object] = {name: given[name] for name in files if given[name]}
    if given["agv_timeout"]:
        overrides["agv_timeout"] = float(given["agv_timeout"])
    if given["use_sim_time"]:
        overrides["use_sim_time"] = helpers.is_true(given["use_sim_time"])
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
    if helpers.is_true(given["ends_launch"]):
        return [make(on_exit=helpers.end_launch)]
    return [helpers.for_real_robots(make, given)]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", "", "The site and the fleet. Empty: as in params_file."),
        *helpers.FOR_ALL,
        ("use_sim_time", "", "true: follow the simulated clock. Empty: as in params_file."),
        *helpers.FOR_RESTARTS,
        ("agv_timeout", "", "Seconds of silence after which an AGV gets no work. Empty: as in params_file."),
        ("clock_topic", "/clock", "Where the simulated clock is."),
        ("ends_launch", "false", "true: end the whole launch when the node ends, and never restart it."),
    ]
    return helpers.describe(arguments, scheduler)
