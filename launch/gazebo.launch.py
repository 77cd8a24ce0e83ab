"""Gazebo Harmonic with the scenario's world, the bridge, the drivers, traffic control and the scheduler."""

import atexit
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, SetEnvironmentVariable
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("agv_scheduler"))
COMMAND = Path(get_package_prefix("agv_scheduler")) / "lib" / "agv_scheduler" / "agv_scheduler"


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def node(given: dict[str, str], package: str, executable: str, name: str, parameters: dict[str, object]) -> Node:
    return Node(
        package=package,
        executable=executable,
        name=name,
        namespace=given["namespace"],
        parameters=[given["params_file"], {"use_sim_time": is_true(given["use_sim_time"]), **parameters}],
        # A relative name gives each namespace a clock of its own.
        remappings=[("/clock", "clock")],
        ros_arguments=["--log-level", given["log_level"]],
        output="screen",
    )


def simulator(given: dict[str, str]) -> list[Action]:
    folder = tempfile.mkdtemp(prefix="agv_scheduler_")
    atexit.register(shutil.rmtree, folder)
    world, bridge = f"{folder}/world.sdf", f"{folder}/bridge.yaml"
    subprocess.run([COMMAND, "gazebo", given["scenario"], "--output", world, "--bridge", bridge], check=True)
    gazebo = f"{get_package_share_directory('ros_gz_sim')}/launch/gz_sim.launch.py"
    arguments = {"gz_args": f"-r {'' if is_true(given['gui']) else '-s '}{world}", "on_exit_shutdown": "true"}
    partition = given["namespace"].strip("/").replace("/", "_")
    return [
        *([SetEnvironmentVariable("GZ_PARTITION", partition)] if partition else []),
        IncludeLaunchDescription(gazebo, launch_arguments=arguments.items()),
        node(given, "ros_gz_bridge", "parameter_bridge", "gazebo_bridge", {"config_file": bridge}),
    ]


def nodes(context: LaunchContext) -> list[Action]:
    given = dict(context.launch_configurations)
    site: dict[str, object] = {"scenario": given["scenario"]}
    driving = {**site, "use_traffic": is_true(given["traffic"]), "odom_origin": "map"}
    fleet = [
        node(given, "agv_scheduler", "agv_driver", f"{agv['topic_name']}_driver", {**driving, "agv_id": agv["id"]})
        for agv in json.loads(subprocess.check_output([COMMAND, "agvs", given["scenario"]]))
    ]
    if is_true(given["traffic"]):
        fleet.append(node(given, "agv_scheduler", "traffic_node", "agv_traffic", site))
    if is_true(given["send_tasks"]):
        fleet.append(node(given, "agv_scheduler", "simulated_fleet", "task_sender", {**site, "simulate_agvs": False}))
    arguments = {"state_file": ":memory:", "clock_topic": "clock", "restart": "false"}
    scheduler = IncludeLaunchDescription(
        str(SHARE / "launch" / "scheduler.launch.py"), launch_arguments=arguments.items()
    )
    return [scheduler, *simulator(given), *fleet]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", str(SHARE / "examples" / "small.yaml"), "The site, the fleet and the tasks."),
        ("namespace", "", "The fleet's namespace."),
        ("params_file", str(SHARE / "config" / "scheduler.yaml"), "The parameters."),
        ("use_sim_time", "true", "true: follow Gazebo's clock."),
        ("log_level", "info", "debug, info, warn or error."),
        ("gui", "true", "false: run only Gazebo's server."),
        ("traffic", "true", "false: AGVs take their shortest paths, and may collide."),
        ("send_tasks", "true", "false: do not send the scenario's tasks."),
    ]
    declared = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
