"""The scheduler with a simulated fleet, from fresh state."""

import runpy
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import Node

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))
SHARE = helpers.SHARE


def nodes(given: dict[str, str]) -> list[Action]:
    speed_up = float(given["speed_up"]) if helpers.is_true(given["use_sim_time"]) else 0.0
    # A relative name gives each namespace a clock of its own.
    arguments = {
        "state_file": "memory",
        "agv_timeout": str(5 * max(speed_up, 1)),
        "clock_topic": "clock",
        "ends_launch": "true",
    }
    parameters = {
        "scenario": given["scenario"],
        "speed_up": speed_up,
        "traffic": helpers.is_true(given["traffic"]),
    }
    fleet = Node(
        package="agv_scheduler",
        executable="simulated_fleet",
        namespace=given["namespace"],
        parameters=[given["params_file"], parameters],
        remappings=[("/clock", "clock")],
        ros_arguments=["--log-level", given["log_level"]],
        output="screen",
        on_exit=helpers.end_launch,
    )
    scheduler = str(SHARE / "launch" / "scheduler.launch.py")
    return [IncludeLaunchDescription(scheduler, launch_arguments=arguments.items()), fleet]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", str(SHARE / "examples" / "small.yaml"), "The site, the fleet and the tasks."),
        *helpers.FOR_ALL,
        ("use_sim_time", "true", "true: the fleet makes the time. false: the system clock."),
        ("speed_up", "1", "Simulated seconds in each real one."),
        ("traffic", "false", "true: the AGVs take up room, under traffic control."),
    ]
    return helpers.describe(arguments, nodes)
