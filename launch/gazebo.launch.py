"""Gazebo Harmonic with the scenario's world, the bridge, the drivers, traffic control and the scheduler."""

import atexit
import runpy
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, SetEnvironmentVariable

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))
SHARE = helpers.SHARE
is_true = helpers.is_true
node = helpers.simulated_node


def gazebo(name: str, *arguments: str) -> ExecuteProcess:
    """The launch file of ros_gz_sim runs it in a shell, which leaves it running when a node's death ends the launch."""
    return ExecuteProcess(cmd=["gz", "sim", *arguments], name=name, output="screen", on_exit=helpers.end_launch)


def simulator(given: dict[str, str]) -> list[Action]:
    folder = tempfile.mkdtemp(prefix="agv_scheduler_")
    atexit.register(shutil.rmtree, folder)
    world, bridge = f"{folder}/world.sdf", f"{folder}/bridge.yaml"
    helpers.run_command("gazebo", given["scenario"], "--output", world, "--bridge", bridge)
    partition = given["namespace"].strip("/").replace("/", "_")
    return [
        *([SetEnvironmentVariable("GZ_PARTITION", partition)] if partition else []),
        # Started by one command, the server can miss the window's greeting, and then waits for ever.
        gazebo("gazebo_server", "-r", "-s", world),
        *([gazebo("gazebo_window", "-g")] if is_true(given["gui"]) else []),
        node(given, "parameter_bridge", {"config_file": bridge}, package="ros_gz_bridge", name="gazebo_bridge"),
    ]


def nodes(given: dict[str, str]) -> list[Action]:
    traffic = {"use_traffic": is_true(given["traffic"])}
    driving = {**traffic, "odom_origin": "map"}
    fleet = [
        node(given, "agv_driver", {**driving, "agv_id": agv["id"]}, name=f"{agv['topic_name']}_driver")
        for agv in helpers.agvs_of(given["scenario"])
    ]
    fleet.append(node(given, "gazebo_shelves", traffic))
    if is_true(given["traffic"]):
        fleet.append(node(given, "traffic_node", {"claims_file": "memory"}))
    if is_true(given["send_tasks"]):
        left_to_gazebo = {"simulate_agvs": False, "simulate_doors": False}
        fleet.append(node(given, "simulated_fleet", left_to_gazebo, name="task_sender"))
    return [helpers.simulated_scheduler(given), *simulator(given), *fleet]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", str(SHARE / "examples" / "small.yaml"), "The site, the fleet and the tasks."),
        *helpers.FOR_ALL,
        ("use_sim_time", "true", "true: follow Gazebo's clock."),
        ("gui", "true", "false: run only Gazebo's server."),
        ("traffic", "true", "false: AGVs take their shortest paths, and may collide."),
        ("send_tasks", "true", "false: do not send the scenario's tasks."),
    ]
    return helpers.describe(arguments, nodes)
