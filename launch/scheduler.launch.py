"""The scheduler alone. The other launch files include this one."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("agv_scheduler"))


def scheduler(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    # An argument that is left empty must not override the parameter file.
    overrides: dict[str, object] = {name: given[name] for name in ("scenario", "state_file") if given[name]}
    if given["agv_timeout"]:
        overrides["agv_timeout"] = float(given["agv_timeout"])
    if given["use_sim_time"]:
        overrides["use_sim_time"] = given["use_sim_time"].lower() in ("true", "1")
    node = Node(
        package="agv_scheduler",
        executable="scheduler_node",
        namespace=given["namespace"],
        parameters=[given["params_file"], *([overrides] if overrides else [])],
        remappings=[("/clock", given["clock_topic"])],
        ros_arguments=["--log-level", given["log_level"]],
        output="screen",
    )
    return [node]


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
    ]
    declared = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=scheduler)])
