"""What rqt, RViz and `ros2 topic` read."""

import ast
import json
import re

import yaml
from agv_scheduler.msg import AgvStatus, Schedule, Statistics, TaskStatus
from diagnostic_msgs.msg import DiagnosticStatus
from harness import LATCHED, Puppet, task, until
from paths import ROOT
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray


def test_every_message_field_has_a_comment():
    for path in [*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")]:
        lines = path.read_text().splitlines()
        for before, line in zip(lines, lines[1:], strict=False):
            if re.fullmatch(r"[\w/\[\]]+ [a-z_]+", line):
                assert before.startswith("#"), f"{path.name}: {line}"


def test_the_schedule_statistics_and_markers_show_the_fleet(fleet):
    statistics, agvs = fleet.record(Statistics, "statistics"), fleet.record(MarkerArray, "fleet_markers")
    fleet.start_scheduler()
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.send(task("now", latest=1), task("next", latest=900), task("pinned", agv="agv2"))
    robot.begin("now")

    until(lambda: any((one.open_tasks, one.busy_agvs, one.late_groups) == (3, 1, 1) for one in statistics))
    assert statistics[-1].score > 0
    schedules, sites = fleet.record(Schedule, "schedule", LATCHED), fleet.record(MarkerArray, "site_markers", LATCHED)
    until(lambda: schedules and [one.task_id for one in schedules[-1].assignments[0].tasks] == ["now", "next"])
    assert schedules[-1].unplanned == ["pinned"]
    assert {marker.ns for marker in until(lambda: sites)[0].markers} == {"walls", "locations", "location names"}
    until(lambda: agvs and {"agvs", "trips"} <= {marker.ns for marker in agvs[-1].markers})

    displays = yaml.safe_load((ROOT / "config" / "fleet.rviz").read_text())["Visualization Manager"]["Displays"]
    assert [fleet.node.count_publishers(display["Topic"]["Value"]) for display in displays] == [1, 1]


def test_the_perspective_plots_numbers_of_the_statistics():
    plugins = json.loads((ROOT / "config" / "fleet.perspective").read_text())["groups"]["pluginmanager"]["groups"]
    topics = ast.literal_eval(plugins["plugin__rqt_plot__Plot__1"]["groups"]["plugin"]["keys"]["topics"]["repr"])
    assert topics and set(topics) <= {f"/statistics/{field}" for field in Statistics.get_fields_and_field_types()}


def test_only_the_scheduler_warns_about_the_site_and_it_names_a_late_task(make_fleet, quick_scenario):
    quick_scenario.write_text(quick_scenario.read_text().replace("cell: [3, 0]", "cell: [3, 1]"))
    fleet = make_fleet(quick_scenario)
    scheduler = fleet.start_scheduler()
    others = [fleet.start("simulated_fleet", send_tasks=False), fleet.start("traffic_node")]
    fleet.send(task("hopeless", latest=0.01))
    fleet.wait_for("hopeless", state=TaskStatus.DELIVERED)
    until(lambda: "granting ways" in others[1].log)
    assert sum("locations.rack1" in line for node in [scheduler, *others] for line in node.warnings()) == 1
    assert 'task "hopeless" is late or will be' in scheduler.log


def test_diagnostics_and_the_log_tell_of_trouble(fleet):
    entries = fleet.record_diagnostics()
    log = fleet.record(Log, "/rosout", QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    fleet.start_scheduler(agv_timeout=1)
    robot = Puppet(fleet, "agv1", "dock1")

    def levels():
        return {one.hardware_id: one.level for one in list(entries.values())}

    ok, warn, stale = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.STALE
    until(
        lambda: levels() == {"search": ok, "store": ok, "clock": ok, "fleet": warn, "AGV agv1": ok, "AGV agv2": stale}
    )
    robot.report(state=AgvStatus.ERROR)
    until(lambda: levels()["AGV agv1"] == DiagnosticStatus.ERROR)
    until(lambda: any(line.level == 30 and "reports an error" in line.msg for line in log))


def test_parameters_are_described_and_only_the_live_ones_change(fleet):
    scheduler = fleet.start_scheduler()
    names = fleet.call(ListParameters, "agv_scheduler/list_parameters").result.names
    descriptors = fleet.call(DescribeParameters, "agv_scheduler/describe_parameters", names=names).descriptors
    values = fleet.call(GetParameters, "agv_scheduler/get_parameters", names=names).values
    assert all(descriptor.description for descriptor in descriptors)

    in_force = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    commented = yaml.safe_load((ROOT / "config" / "scheduler.yaml").read_text())["/**"]["ros__parameters"]
    assert {**in_force, "scenario": "", "state_file": "", "web_port": 8470} == commented

    Puppet(fleet, "agv1", "dock1")
    changes = [("agv_timeout", 0.01), ("patience", 60), ("scenario", "other"), ("objective", "speed"), ("unknown", 1)]
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in changes]
    results = fleet.call(SetParameters, "agv_scheduler/set_parameters", parameters=parameters).results
    assert [result.successful for result in results] == [True, True, False, False, False]
    until(lambda: "has fallen silent" in scheduler.log)
