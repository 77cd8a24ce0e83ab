"""What the launch files share. They load it by its path, as their folder is no Python package."""

import json
import runpy
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch_ros.actions import Node

SHARE = Path(get_package_share_directory("agv_scheduler"))
COMMAND = Path(get_package_prefix("agv_scheduler")) / "lib" / "agv_scheduler" / "agv_scheduler"
without_shared_memory = runpy.run_path(str(Path(__file__).with_name("transport.py")))["without_shared_memory"]

Argument = tuple[str, str | None, str]
Given = dict[str, str]
Parameters = dict[str, object]

FOR_ALL: list[Argument] = [
    ("namespace", "", "The fleet's namespace."),
    ("params_file", str(SHARE / "config" / "scheduler.yaml"), "The parameters."),
    ("log_level", "info", "debug, info, warn or error."),
    ("api_token_file", "", "The file with the token that allows changes over HTTP. Empty: as in params_file."),
]
FOR_RESTARTS: list[Argument] = [
    ("state_file", "", "Where the state is kept. Empty: as in params_file."),
    ("restart", "true", "true: start a node again after a crash."),
]
FOR_REAL_ROBOTS: list[Argument] = [
    *FOR_ALL,
    ("use_sim_time", "false", "true: follow the simulated clock."),
    *FOR_RESTARTS,
]


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def describe(arguments: list[Argument], make: Callable[[Given], list[Action]]) -> LaunchDescription:
    """Each argument is a name, a default and a description. `make` is given their values."""

    def actions(context: LaunchContext) -> list[Action]:
        given = context.launch_configurations
        # launch_ros would only warn of a missing file, and start the nodes with their defaults.
        given["params_file"] = find("params_file", given["params_file"])
        given["scenario"] = given["scenario"] and find("scenario", given["scenario"])
        return make(dict(given))

    declared = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=actions)])


def find(argument: str, path: str) -> str:
    """A relative path that is not in the working folder may be one of the package's own files."""
    for found in (Path(path).expanduser(), SHARE / path):
        if found.is_file():
            return str(found)
    raise RuntimeError(f"{argument}:={path} is not a file")


def run_command(*arguments: str) -> str:
    result = subprocess.run([COMMAND, *arguments], capture_output=True, text=True)
    if result.returncode != 0:
        raise RuntimeError(result.stderr.strip())
    return result.stdout


def agvs_of(scenario: str) -> list[dict[str, Any]]:
    agvs: list[dict[str, Any]] = json.loads(run_command("agvs", scenario))
    return agvs


def end_launch(event: Any, context: LaunchContext) -> list[Action]:
    """For the exit of a process that the others would wait for. Only an exception gives launch a status of 1."""
    if context.is_shutdown:
        return []
    if event.returncode == 0:
        return [Shutdown(reason=f"{event.process_name} has ended")]
    how = f"was killed by signal {-event.returncode}" if event.returncode < 0 else f"exited with {event.returncode}"
    raise RuntimeError(f"{event.process_name} {how}, so the launch ends")


def restarted_after_a_crash(make: Callable[..., Node]) -> Node:
    """`respawn` would also restart a node that has refused its input, which exits with 2, or was told to stop."""

    def on_exit(event: Any, context: LaunchContext) -> list[TimerAction]:
        if event.returncode in (0, 2) or context.is_shutdown:
            return []
        return [TimerAction(period=1.0, actions=[restarted_after_a_crash(make)])]

    return make(on_exit=on_exit, additional_env=without_shared_memory())


def not_empty(given: Given, *names: str) -> Parameters:
    """An argument that is left empty must not override the parameter file."""
    return {name: given[name] for name in names if given[name]}


def node(given: Given, executable: str, parameters: Parameters, package: str = "agv_scheduler", **more: Any) -> Node:
    """Its `parameters` count before those of the launch, and those before the parameter file."""
    clock = {"use_sim_time": is_true(given["use_sim_time"])} if given["use_sim_time"] else {}
    overrides = {**not_empty(given, "scenario"), **clock, **parameters}
    return Node(
        package=package,
        executable=executable,
        namespace=given["namespace"],
        parameters=[given["params_file"], *([overrides] if overrides else [])],
        ros_arguments=["--log-level", given["log_level"]],
        output="screen",
        **more,
    )


def real_node(given: Given, executable: str, parameters: Parameters, **more: Any) -> Node:
    """Without `restart`, something else is likely to start the node again, so it still keeps off shared memory."""
    make = partial(node, given, executable, parameters, **more)
    return restarted_after_a_crash(make) if is_true(given["restart"]) else make(additional_env=without_shared_memory())


def real_scheduler(given: Given) -> Node:
    return real_node(given, "scheduler_node", not_empty(given, "state_file", "api_token_file"))


def simulated_node(given: Given, executable: str, parameters: Parameters, **more: Any) -> Node:
    # A relative name gives each namespace a clock of its own.
    return node(given, executable, parameters, remappings=[("/clock", "clock")], on_exit=end_launch, **more)


def simulated_scheduler(given: Given, **parameters: object) -> Node:
    fresh = {"state_file": "memory", **not_empty(given, "api_token_file")}
    return simulated_node(given, "scheduler_node", {**fresh, **parameters})
