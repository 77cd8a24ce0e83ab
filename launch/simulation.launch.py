"""The scheduler with a simulated fleet, from fresh state."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("agv_scheduler"))


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    speed_up = float(given["speed_up"]) if given["use_sim_time"].lower() in ("true", "1") else 0.0
    # A relative name gives each namespace a clock of its own.
    arguments = {
        "state_file": ":memory:",
        "agv_timeout": str(5 * max(speed_up, 1)),
        "clock_topic": "clock",
        "restart": "false",
    }
    parameters = {
        "scenario": given["scenario"],
        "speed_up": speed_up,
        "traffic": given["traffic"].lower() in ("true", "1"),
    }
    fleet = Node(
        package="agv_scheduler",
        executable="simulated_fleet",
        namespace=given["namespace"],
        parameters=[given["params_file"], parameters],
        remappings=[("/clock", "clock")],
        ros_arguments=["--log-level", given["log_level"]],
        output="screen",
    )
    scheduler = str(SHARE / "launch" / "scheduler.launch.py")
    return [IncludeLaunchDescription(scheduler, launch_arguments=arguments.items()), fleet]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", str(SHARE / "examples" / "small.yaml"), "The site, the fleet and the tasks."),
        ("namespace", "", "The fleet's namespace."),
        ("params_file", str(SHARE / "config" / "scheduler.yaml"), "The parameters."),
        ("use_sim_time", "true", "true: the fleet makes the time. false: the system clock."),
        ("log_level", "info", "debug, info, warn or error."),
        ("speed_up", "1", "Simulated seconds in each real one."),
        ("traffic", "false", "true: the AGVs take up room, under traffic control."),
    ]
    declared = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
