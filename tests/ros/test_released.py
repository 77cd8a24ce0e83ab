"""Holds what the manual shows in place, as tests/released/ lists it. Anything may be added to it.

A failure here means that somebody's program would break. CONTRIBUTING.md says what to do then.
"""

import re
import shutil
import subprocess
from contextlib import suppress

import pytest
import yaml
from agv_scheduler.msg import TaskStatus
from harness import Puppet, task, until
from paths import ROOT
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rosidl_adapter.parser import parse_message_file, parse_service_file
from test_launch import LAUNCH, actions_of, recording_launch  # noqa: F401 (the last is a fixture)

SHARE = LAUNCH.parent


def each_released(kind):
    entries = yaml.safe_load((ROOT / "tests" / "released" / f"{kind}.yaml").read_text())
    return pytest.mark.parametrize(("name", "released"), entries.items(), ids=list(entries))


def assert_kept(released, present):
    assert {name: present.get(name, "is missing") for name in released} == released


def parts_of(name):
    """A message has one list of fields, and a service has two."""
    if name.startswith("msg/"):
        return {"fields": parse_message_file("agv_scheduler", str(ROOT / f"{name}.msg"))}
    service = parse_service_file("agv_scheduler", str(ROOT / f"{name}.srv"))
    return {"request": service.request, "response": service.response}


@each_released("messages")
def test_a_message_gains_fields_only_at_its_end_and_keeps_its_constants(name, released):
    parts = parts_of(name)
    for key, part in parts.items():
        # The text of a field has its type, its name and any default.
        assert [str(field) for field in part.fields[: len(released[key])]] == released[key]
    constants = {constant.name: constant.value for part in parts.values() for constant in part.constants}
    assert_kept(released.get("constants", {}), constants)


@each_released("commands")
def test_a_command_keeps_its_flags(name, released, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)

    def run(arguments):
        result = subprocess.run(f"{name} {arguments}".split(), cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, f"{name} {arguments}: {result.stderr}"
        return result.stdout

    if "runs" in released:
        run(released["runs"])
    for arguments in released.get("accepts", []):
        # clap checks each argument in turn, and stops at --help before any work is done.
        run(f"{arguments} --help")
    # A flag's help runs up to the next flag, and may take several lines.
    helps = re.split(r"\n +(?:-\w, )?(?=--)", run("--help"))
    defaults = {text.split()[0]: found[1] for text in helps if (found := re.search(r"\[default: (.*?)\]", text))}
    assert_kept({flag: str(value) for flag, value in released.get("defaults", {}).items()}, defaults)


@each_released("launch")
def test_a_launch_file_keeps_its_arguments(name, released):
    declared = [action for action in actions_of(LAUNCH / name) if action.kind == "DeclareLaunchArgument"]
    defaults = {one.positional[0]: one.default_value for one in declared}
    assert_kept({key: value and value.replace("SHARE", str(SHARE)) for key, value in released.items()}, defaults)
    assert all(defaults[key] is not None for key in defaults.keys() - released), "a new argument needs a default"


@pytest.fixture
def given(name, released, fleet):
    """Starts the node with only the parameters that it requires, and gives their values."""
    scenario = ROOT / "examples" / released.get("example", "small.yaml")
    required = {"scenario": str(scenario), "agv_id": "agv1"}
    required = {key: value for key, value in required.items() if key in released["parameters"]}
    fleet.start(name, **required)
    return required


def is_taken(fleet, node, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return fleet.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0].successful


@each_released("nodes")
def test_a_node_keeps_its_parameters(released, given, fleet):
    parameters = released["parameters"]
    values = fleet.call(GetParameters, f"{released['node']}/get_parameters", names=list(parameters)).values
    described = fleet.call(DescribeParameters, f"{released['node']}/describe_parameters", names=list(parameters))
    for (key, old), value, descriptor in zip(parameters.items(), values, described.descriptors, strict=True):
        default, expected = parameter_value_to_python(value), given.get(key, old["default"])
        assert (type(default), default) == (type(expected), expected), key
        if old.get("live"):
            assert not descriptor.read_only, key
        assert set(old.get("choices", [])) <= set(re.findall(r"[\w-]+", descriptor.additional_constraints)), key
        for limits in [*descriptor.integer_range, *descriptor.floating_point_range]:
            for end in map(type(expected), old["range"]):
                # The described range may be the usual one, which is narrower than what is taken.
                assert limits.from_value <= end <= limits.to_value or is_taken(fleet, released["node"], key, end), key


@each_released("nodes")
def test_a_node_keeps_its_topics_and_services(released, given, fleet):
    # The scheduler makes an AGV's topics when it hears of that AGV.
    Puppet(fleet, "agv1", "dock1")
    graph, node = fleet.node, released["node"]

    def topics(kind, endpoints_of):
        """A node may have gained a second endpoint on a topic, beside the released one."""
        found = {}
        for topic, wanted in released[kind].items():
            for one in endpoints_of(topic):
                if (one.node_namespace, one.node_name) == (fleet.namespace, node) and found.get(topic) != wanted:
                    qos = one.qos_profile
                    found[topic] = [one.topic_type, qos.reliability.name.lower(), qos.durability.name.lower()]
        return found

    def present():
        services = graph.get_service_names_and_types_by_node(node, fleet.namespace)
        return {
            "publishes": topics("publishes", graph.get_publishers_info_by_topic),
            "subscribes": topics("subscribes", graph.get_subscriptions_info_by_topic),
            "services": {service.removeprefix(f"{fleet.namespace}/"): types[0] for service, types in services},
        }

    until(lambda: (node, fleet.namespace) in graph.get_node_names_and_namespaces())
    # Discovery takes a moment. What it has not found by the end is named below.
    with suppress(AssertionError):
        until(lambda: all(released.get(kind, {}).items() <= found.items() for kind, found in present().items()))
    for kind, found in present().items():
        assert_kept(released.get(kind, {}), found)


def test_a_state_file_that_is_called_memory_is_never_passed_over(fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scheduler = fleet.start_scheduler(state_file="./memory")
    assert fleet.ask(task("kept")).state == TaskStatus.ACCEPTED
    assert scheduler.stop() == 0

    refused = fleet.start("scheduler_node", state_file="memory")
    assert refused.popen.wait(30) == 2 and "Write ./memory" in refused.log
    resumed = fleet.start_scheduler(state_file="./memory")
    until(lambda: "ready, with 1 open tasks" in resumed.log)


@pytest.mark.parametrize(("name", "parameter"), [("scheduler_node", "state_file"), ("traffic_node", "claims_file")])
def test_sqlites_word_for_memory_is_refused_with_the_right_one(name, parameter, fleet):
    refused = fleet.start(name, **{parameter: ":memory:"})
    assert refused.popen.wait(30) == 2 and "write memory" in refused.log


def test_the_http_api_keeps_its_routes_and_its_fields(api):
    released = yaml.safe_load((ROOT / "tests" / "released" / "http.yaml").read_text())
    description = api.get("openapi.json")
    for route, parameters in released["routes"].items():
        method, path = route.split()
        present = description["paths"][path][method.lower()].get("parameters", [])
        assert set(parameters) <= {one["name"] for one in present}, route
        assert {one["name"] for one in present if one["required"]} <= set(parameters), "a new parameter is optional"
    for name, fields in released["schemas"].items():
        assert set(fields) <= set(fields_of(description["components"]["schemas"][name])), name


def fields_of(schema):
    """Or its values, if it is a choice."""
    own = [*schema.get("properties", []), *schema.get("enum", [])]
    parts = [*schema.get("allOf", []), *schema.get("oneOf", [])]
    return own + [field for part in parts for field in fields_of(part)]
