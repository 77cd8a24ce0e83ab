"""Holds each launch file against what the package installs. ROS's launch is replaced by a recorder."""

import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import ament_index_python.packages as packages
import pytest
import yaml
from paths import ROOT, SMALL
from rcl_interfaces.srv import ListParameters

PREFIX = Path(packages.get_package_prefix("agv_scheduler"))
LAUNCH = PREFIX / "share" / "agv_scheduler" / "launch"


def recorder(kind):
    return lambda *positional, **named: SimpleNamespace(kind=kind, positional=positional, **named)


@pytest.fixture(autouse=True)
def recording_launch(monkeypatch):
    actions = ("DeclareLaunchArgument", "IncludeLaunchDescription", "OpaqueFunction", "SetEnvironmentVariable")
    actions += ("TimerAction",)
    modules = {
        "launch": SimpleNamespace(Action=object, LaunchContext=object, LaunchDescription=list),
        "launch.actions": SimpleNamespace(**{name: recorder(name) for name in actions}),
        "launch_ros.actions": SimpleNamespace(Node=type("Node", (SimpleNamespace,), {"kind": "Node"})),
    }
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    real = packages.get_package_share_directory
    monkeypatch.setattr(packages, "get_package_share_directory", lambda name: name if "gz" in name else real(name))


def nodes_of(actions, given):
    for action in actions:
        if action.kind == "DeclareLaunchArgument":
            assert action.description
            given.setdefault(action.positional[0], action.default_value)
        elif action.kind == "OpaqueFunction":
            yield from nodes_of(action.function(SimpleNamespace(launch_configurations=given)), given)
        elif action.kind == "IncludeLaunchDescription" and "ros_gz_sim" not in action.positional[0]:
            given.update(getattr(action, "launch_arguments", ()))
            yield from nodes_of(actions_of(action.positional[0]), given)
        elif action.kind == "Node":
            yield action


def actions_of(path):
    return runpy.run_path(str(path))["generate_launch_description"]()


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("launch/*.py")))
def test_its_executables_parameters_and_paths_exist(name, fleet, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(fleet.folder))
    actions = actions_of(LAUNCH / name)
    defaults = {one.positional[0]: one.default_value for one in actions if one.kind == "DeclareLaunchArgument"}
    assert {"scenario", "namespace", "params_file", "use_sim_time", "log_level"} <= set(defaults)
    assert all(Path(defaults[path]).is_file() for path in ("scenario", "params_file") if defaults[path])

    nodes = list(nodes_of(actions, {"scenario": str(SMALL), "namespace": "east", "log_level": "warn"}))
    assert all(node.namespace == "east" and "warn" in node.ros_arguments for node in nodes)
    own = {node.executable: node for node in nodes if node.package == "agv_scheduler"}
    assert "scheduler_node" in own
    for executable, node in own.items():
        assert os.access(PREFIX / "lib" / "agv_scheduler" / executable, os.X_OK)
        params_file, parameters = node.parameters
        arguments = [*fleet.ros_arguments(**parameters), "-r", f"__node:={executable}"]
        process = fleet.run(executable, "--ros-args", "--params-file", params_file, *arguments[1:])
        assert set(parameters) <= set(fleet.call(ListParameters, f"{executable}/list_parameters").result.names)
        assert process.stop() == 0


def test_the_bridge_carries_the_topics_of_the_world_to_the_drivers():
    nodes = list(nodes_of(actions_of(LAUNCH / "gazebo.launch.py"), {}))
    (bridge,) = (node for node in nodes if node.package == "ros_gz_bridge")
    config = Path(bridge.parameters[1]["config_file"])
    entries = {entry["ros_topic_name"]: entry for entry in yaml.safe_load(config.read_text())}
    assert set(entries) == {"/clock", "agv1/odom", "agv1/cmd_vel", "agv2/odom", "agv2/cmd_vel"}
    world = config.with_name("world.sdf").read_text()
    assert f"<topic>{entries['agv1/cmd_vel']['gz_topic_name']}</topic>" in world
    assert f"<odom_topic>{entries['agv1/odom']['gz_topic_name']}</odom_topic>" in world
    assert [node.parameters[1]["agv_id"] for node in nodes if node.executable == "agv_driver"] == ["agv1", "agv2"]


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("launch/*.py")))
def test_a_node_for_real_robots_is_restarted_after_each_crash_and_not_after_refusing_its_input(name):
    def next_node(node, code, is_shutdown=False):
        timers = node.on_exit(SimpleNamespace(returncode=code), SimpleNamespace(is_shutdown=is_shutdown))
        return timers[0].actions[0] if timers else None

    for node in nodes_of(actions_of(LAUNCH / name), {"scenario": str(SMALL)}):
        assert hasattr(node, "on_exit") == (name in ("scheduler.launch.py", "nav2.launch.py"))
        if hasattr(node, "on_exit"):
            assert next_node(next_node(node, -9), 1).parameters == node.parameters
            assert [next_node(node, 2), next_node(node, 0), next_node(node, -2, is_shutdown=True)] == [None] * 3
