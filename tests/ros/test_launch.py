"""Holds each launch file against what the package installs. ROS's launch is replaced by a recorder."""

import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import ament_index_python.packages as packages
import pytest
import yaml
from mqtt import free_port
from paths import ROOT, SMALL
from rcl_interfaces.srv import ListParameters

PREFIX = Path(packages.get_package_prefix("agv_scheduler"))
LAUNCH = PREFIX / "share" / "agv_scheduler" / "launch"

REAL = ["nav2.launch.py", "scheduler.launch.py", "vda5050.launch.py"]
SIMULATED = ["gazebo.launch.py", "simulation.launch.py"]
VEHICLES = ROOT / "examples" / "vda5050.yaml"


def recorder(kind):
    return lambda *positional, **named: SimpleNamespace(kind=kind, positional=positional, **named)


@pytest.fixture(autouse=True)
def recording_launch(monkeypatch):
    actions = ("DeclareLaunchArgument", "IncludeLaunchDescription", "OpaqueFunction", "SetEnvironmentVariable")
    actions += ("ExecuteProcess", "Shutdown", "TimerAction")
    modules = {
        "launch": SimpleNamespace(Action=object, LaunchContext=object, LaunchDescription=list),
        "launch.actions": SimpleNamespace(**{name: recorder(name) for name in actions}),
        "launch_ros.actions": SimpleNamespace(Node=type("Node", (SimpleNamespace,), {"kind": "Node"})),
    }
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)


def nodes_of(actions, given, kind="Node"):
    for action in actions:
        if action.kind == "DeclareLaunchArgument":
            assert action.description
            given.setdefault(action.positional[0], action.default_value)
        elif action.kind == "OpaqueFunction":
            yield from nodes_of(action.function(SimpleNamespace(launch_configurations=given)), given, kind)
        elif action.kind == "IncludeLaunchDescription":
            given.update(getattr(action, "launch_arguments", ()))
            yield from nodes_of(actions_of(action.positional[0]), given, kind)
        elif action.kind == kind:
            yield action


def actions_of(path):
    return runpy.run_path(str(path))["generate_launch_description"]()


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("launch/*.launch.py")))
def test_its_executables_parameters_and_paths_exist(name, fleet):
    actions = actions_of(LAUNCH / name)
    defaults = {one.positional[0]: one.default_value for one in actions if one.kind == "DeclareLaunchArgument"}
    assert {"scenario", "namespace", "params_file", "use_sim_time", "log_level"} <= set(defaults)
    assert all(Path(defaults[path]).is_file() for path in ("scenario", "params_file") if defaults[path])

    given = {"scenario": str(SMALL), "namespace": "east", "log_level": "warn"}
    if "broker" in defaults:
        given.update(scenario=str(VEHICLES), broker=f"mqtt://127.0.0.1:{free_port()}", traffic_control="traffic_node")
    nodes = list(nodes_of(actions, given))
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


@pytest.mark.parametrize("name", REAL + SIMULATED)
def test_the_token_file_reaches_the_scheduler(name):
    given = {"scenario": str(SMALL), "api_token_file": "token"}
    (node,) = (node for node in nodes_of(actions_of(LAUNCH / name), given) if node.executable == "scheduler_node")
    assert node.parameters[1]["api_token_file"] == "token"


def test_the_bridge_carries_the_topics_of_the_world_to_the_drivers():
    nodes = list(nodes_of(actions_of(LAUNCH / "gazebo.launch.py"), {}))
    (bridge,) = (node for node in nodes if node.package == "ros_gz_bridge")
    config = Path(bridge.parameters[1]["config_file"])
    entries = {entry["ros_topic_name"]: entry for entry in yaml.safe_load(config.read_text())}
    own = {f"{agv}/{topic}" for agv in ("agv1", "agv2") for topic in ("odom", "cmd_vel", "shelf_lift")}
    assert set(entries) == {"/clock", *own}
    world = config.with_name("world.sdf").read_text()
    assert f"<topic>{entries['agv1/cmd_vel']['gz_topic_name']}</topic>" in world
    assert f"<topic>{entries['agv1/shelf_lift']['gz_topic_name']}</topic>" in world
    assert f"<odom_topic>{entries['agv1/odom']['gz_topic_name']}</odom_topic>" in world
    assert [node.parameters[1]["agv_id"] for node in nodes if node.executable == "agv_driver"] == ["agv1", "agv2"]


@pytest.mark.parametrize("traffic", [True, False])
def test_gazebo_alone_answers_for_its_doors(traffic):
    nodes = nodes_of(actions_of(LAUNCH / "gazebo.launch.py"), {"traffic": str(traffic)})
    parameters = {node.executable: node.parameters[1] for node in nodes}
    assert parameters["gazebo_shelves"]["use_traffic"] is traffic
    assert parameters["simulated_fleet"]["simulate_doors"] is False


def test_the_traffic_node_is_started_only_if_ros_robots_drive_beside_vda_5050_vehicles(tmp_path):
    def executables(scenario, **given):
        nodes = nodes_of(actions_of(LAUNCH / "vda5050.launch.py"), {"scenario": str(scenario), **given})
        return [node.executable for node in nodes]

    mixed = yaml.safe_load(VEHICLES.read_text())
    del mixed["agvs"][0]["vda5050"]
    (tmp_path / "mixed.yaml").write_text(yaml.safe_dump({**mixed, "map": str(VEHICLES.with_suffix(".lif.json"))}))
    usual = ["scheduler_node", "vda5050_bridge"]
    assert executables(VEHICLES) == executables(tmp_path / "mixed.yaml", traffic_control="bridge") == usual
    assert executables(tmp_path / "mixed.yaml") == [*usual, "traffic_node"]


def after_exit(on_exit, code, name="node-1", is_shutdown=False):
    return on_exit(SimpleNamespace(returncode=code, process_name=name), SimpleNamespace(is_shutdown=is_shutdown))


@pytest.mark.parametrize("name", REAL)
def test_a_node_for_real_robots_is_restarted_after_each_crash_and_not_after_refusing_its_input(name):
    def next_node(node, code, is_shutdown=False):
        timers = after_exit(node.on_exit, code, is_shutdown=is_shutdown)
        return timers[0].actions[0] if timers else None

    for node in nodes_of(actions_of(LAUNCH / name), {"scenario": str(SMALL)}):
        assert next_node(next_node(node, -9), 1).parameters == node.parameters
        assert [next_node(node, 2), next_node(node, 0), next_node(node, -2, is_shutdown=True)] == [None] * 3


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulation_ends_with_the_cause_when_any_of_its_nodes_dies(name):
    for node in nodes_of(actions_of(LAUNCH / name), {}):
        for code, cause in (-9, "node-1 was killed by signal 9"), (2, "node-1 exited with 2"):
            with pytest.raises(RuntimeError, match=cause):
                after_exit(node.on_exit, code)
        assert [action.kind for action in after_exit(node.on_exit, 0)] == ["Shutdown"]
        assert after_exit(node.on_exit, -2, is_shutdown=True) == []


@pytest.mark.parametrize(("gui", "flags"), [("true", ["-r", "-g"]), ("false", ["-r"])])
def test_the_launch_fails_with_gazebo(gui, flags):
    processes = list(nodes_of(actions_of(LAUNCH / "gazebo.launch.py"), {"gui": gui}, "ExecuteProcess"))
    assert [process.cmd[:3] for process in processes] == [["gz", "sim", flag] for flag in flags]
    for process in processes:
        with pytest.raises(RuntimeError, match="exited with 134"):
            after_exit(process.on_exit, 134)


@pytest.mark.parametrize("name", REAL + SIMULATED)
def test_a_file_is_found_among_the_examples_from_any_folder_and_a_missing_one_is_an_error(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nodes = nodes_of(actions_of(LAUNCH / name), {"scenario": "examples/small.yaml"})
    assert {node.parameters[1].get("scenario") for node in nodes} - {None} == {f"{LAUNCH.parent}/examples/small.yaml"}
    for argument in "scenario", "params_file":
        with pytest.raises(RuntimeError, match=f"{argument}:=typo.yaml is not a file"):
            list(nodes_of(actions_of(LAUNCH / name), {"scenario": str(SMALL), argument: "typo.yaml"}))


UDP = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
LOCALHOST = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
PROFILES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
OUR_PROFILE = {
    **dict.fromkeys(PROFILES, str(LAUNCH.parent / "config" / "localhost_udp.xml")),
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
}


@pytest.fixture
def environments(monkeypatch, tmp_path):
    """Gives what a launch file adds to the environment of each of its nodes, if the user has set these variables."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "qos.xml").write_text("<profiles><data_writer profile_name='deep'/></profiles>")
    (tmp_path / "tcp.xml").write_text("<participant><rtps><userTransports/></rtps></participant>")

    def added(name, variables, middleware="rmw_fastrtps_cpp", **given):
        for variable in (*UDP, *LOCALHOST, *PROFILES, "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS"):
            monkeypatch.delenv(variable, raising=False)
        for variable, value in {"ROS_DISTRO": "jazzy", **variables}.items():
            monkeypatch.setenv(variable, value)
        monkeypatch.setattr("rclpy.utilities.get_rmw_implementation_identifier", lambda: middleware)
        nodes = list(nodes_of(actions_of(LAUNCH / name), {"scenario": str(SMALL), **given}))
        nodes += [after_exit(node.on_exit, -9)[0].actions[0] for node in nodes if hasattr(node, "on_exit")]
        return [node.additional_env for node in nodes]

    return added


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize(
    ("variables", "added"),
    [
        ({}, UDP),
        ({PROFILES[0]: "qos.xml"}, UDP),
        ({**LOCALHOST, PROFILES[0]: "qos.xml"}, UDP),
        ({**LOCALHOST, "ROS_DISTRO": "humble"}, UDP),
        (LOCALHOST, OUR_PROFILE),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_STATIC_PEERS": "127.0.0.2"}, {**OUR_PROFILE, "ROS_LOCALHOST_ONLY": "0"}),
        ({"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"}, {}),
        ({**LOCALHOST, PROFILES[0]: "tcp.xml"}, {}),
    ],
)
def test_real_nodes_keep_off_shared_memory_unless_a_transport_is_chosen(name, variables, added, environments):
    found = environments(name, variables) + environments(name, variables, restart="false")
    assert found == [added] * len(found) and len(found) >= 3
    assert not any(environments(name, variables, "rmw_cyclonedds_cpp"))


def test_a_node_that_is_kept_to_localhost_is_announced_only_there_and_to_its_static_peers(environments):
    added = environments("scheduler.launch.py", {**LOCALHOST, "ROS_STATIC_PEERS": "127.0.0.2;127.0.0.3"})[0]
    profile = ElementTree.parse(added[PROFILES[0]])
    assert [address.text for address in profile.findall(".//{*}address")] == ["127.0.0.1", "127.0.0.2", "127.0.0.3"]
    assert [kind.text for kind in profile.findall(".//{*}type")] == ["UDPv4"]
