"""Two nodes of one role in a namespace, and what the scheduler's health says of the nodes that it works with."""

import signal
import time

import pytest
from agv_scheduler.msg import AgvStatus, Heartbeat, TaskStatus
from agv_scheduler.srv import SetInService
from api import Api
from diagnostic_msgs.msg import DiagnosticStatus
from harness import Puppet, task, until
from mqtt import free_port, start_lib_vehicles
from paths import SMALL
from rclpy.qos import qos_profile_sensor_data
from test_traffic import NODES, Floor, graph_scenario
from test_vda5050 import EXAMPLE, start_bridge, vehicle, write_scenario


class Rivals:
    """Starts nodes of one kind, each with a state of its own."""

    def __init__(self, fleet, executable, file_parameter, **parameters):
        self.fleet, self.executable, self.parameters = fleet, executable, {file_parameter: "memory", **parameters}
        self.heartbeats = fleet.record(Heartbeat, "heartbeat", qos_profile_sensor_data)
        self.diagnostics = fleet.record_diagnostics()

    def start(self):
        arguments = self.fleet.ros_arguments(scenario=str(self.fleet.scenario), **self.parameters)
        return self.fleet.run(self.executable, *arguments, "-r", "__node:=other")

    def is_working(self, node):
        return any(name_of(node) in one.name and one.state == Heartbeat.STATE_WORKING for one in self.heartbeats)

    def meet(self, first):
        """Starts a second node while the first cannot be heard, and waits until each has raised its errors."""
        until(lambda: self.is_working(first))
        first.popen.send_signal(signal.SIGSTOP)
        try:
            second = self.start()
            until(lambda: self.is_working(second))
        finally:
            first.popen.send_signal(signal.SIGCONT)
        for node, other in (first, second), (second, first):
            until(lambda node=node, other=other: self.names(node, other))
        return second

    def names(self, node, other):
        errors = [line for line in node.warnings() if line.startswith("[ERROR]")]
        entries = [one.message for one in list(self.diagnostics.values()) if one.level == DiagnosticStatus.ERROR]
        return all(any(name_of(other) in text for text in texts) for texts in (errors, entries))


def name_of(node):
    return f"(process {node.popen.pid} on "


def finding(api, part):
    found = {one["part"]: (one["level"], one["message"]) for one in api.get("/health")["findings"]}
    return found.get(part, (None, ""))


def has_error(api, part, words):
    level, message = finding(api, part)
    return level == "error" and words in message


@pytest.mark.parametrize(
    ("executable", "file_parameter"),
    [("scheduler_node", "state_file"), ("traffic_node", "claims_file"), ("vda5050_bridge", "journal_file")],
)
def test_a_newcomer_gives_way_to_a_live_node_and_not_to_a_dead_one(executable, file_parameter, make_fleet):
    fleet = make_fleet(EXAMPLE if executable == "vda5050_bridge" else SMALL)
    fleet.expect_kills()
    rivals = Rivals(fleet, executable, file_parameter, web_port=0, broker=f"mqtt://127.0.0.1:{free_port()}")
    together = [rivals.start(), rivals.start()]
    until(lambda: any(node.popen.poll() is not None for node in together))
    (first,) = (node for node in together if node.popen.poll() is None)
    until(lambda: rivals.is_working(first))
    for newcomer in [*(node for node in together if node is not first), rivals.start()]:
        assert newcomer.popen.wait(30) == 2 and name_of(first) in newcomer.log
        assert not rivals.is_working(newcomer)
    assert "runs in this namespace" not in first.log

    first.stop(signal.SIGKILL)
    killed_at, successor = time.monotonic(), rivals.start()
    until(lambda: " is kept" in successor.log)
    is_prompt = time.monotonic() - killed_at < 2
    until(lambda: rivals.is_working(successor))
    assert "runs in this namespace" not in successor.log
    states = {one.state for one in rivals.heartbeats if name_of(successor) in one.name}
    assert states == {Heartbeat.STATE_WORKING} or not is_prompt, "it has listened"


def test_a_node_that_follows_a_crash_on_another_machine_does_not_take_the_dead_one_for_a_rival(fleet):
    fleet.expect_kills()
    fleet.start_scheduler().stop(signal.SIGKILL)
    (sign,) = fleet.folder.glob("agv_scheduler/*/*.alive")
    sign.unlink()
    successor = Rivals(fleet, "scheduler_node", "state_file", web_port=0).start()
    until(lambda: "ready, with" in successor.log)
    assert successor.stop() == 0 and not successor.warnings() and not sign.exists()


def test_two_schedulers_that_meet_start_nothing_until_one_is_gone(fleet):
    fleet.expect_kills()
    api, rivals = Api(fleet), Rivals(fleet, "scheduler_node", "state_file", web_port=0)
    second = rivals.meet(api.scheduler)
    until(lambda: has_error(api, "rival", name_of(second)))
    robot = Puppet(fleet, "agv1", "dock1")
    until(lambda: fleet.requests.get_subscription_count() == 2 and finding(api, "fleet")[1].startswith("1 of 2"))
    fleet.send(task("t1"))
    until(lambda: all(any(name_of(node) in one.reason for one in fleet.statuses) for node in (api.scheduler, second)))
    time.sleep(1)
    assert not robot.commands

    second.stop(signal.SIGKILL)
    robot.deliver("t1")
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    until(lambda: finding(api, "rival")[0] == "ok")


def test_two_traffic_nodes_that_meet_grant_nothing_until_one_is_gone(make_fleet, tmp_path):
    fleet = make_fleet(graph_scenario(tmp_path, ["west"]))
    api, rivals = Api(fleet), Rivals(fleet, "traffic_node", "claims_file", use_sim_time=True)
    floor = Floor(fleet, {"agv1": "west"})
    second = rivals.meet(floor.traffic)
    until(lambda: has_error(api, "traffic", "another traffic node"))
    floor.goals["agv1"] = "middle"
    floor.let_pass(5)
    assert not any(grant.x for grant in floor.grants["agv1"])

    second.stop()
    until(lambda: floor.let_pass(0.1) or floor.waypoints("agv1") == [NODES["middle"]])
    until(lambda: finding(api, "traffic")[0] == "ok")
    floor.traffic.stop()
    until(lambda: has_error(api, "traffic", "is not running"))


def test_two_bridges_that_meet_send_nothing_and_health_tells_of_a_dead_one(make_fleet, make_broker, tmp_path):
    fleet = make_fleet(write_scenario(tmp_path, [vehicle(1, "bay1")]))
    broker = make_broker(fleet)
    api, rivals = Api(fleet, agv_timeout=2), Rivals(fleet, "vda5050_bridge", "journal_file", broker=broker.url)
    bridge = start_bridge(fleet, broker.url)
    start_lib_vehicles(fleet, broker)
    second = rivals.meet(bridge)
    until(lambda: has_error(api, "bridge", "another VDA 5050 bridge"))
    until(lambda: has_error(api, "fleet", "every AGV is silent"))
    fleet.ask(task("t1"))
    assert not broker.messages("order")

    second.stop()
    fleet.wait_for("t1", 60, state=TaskStatus.DELIVERED)
    until(lambda: finding(api, "fleet")[0] == finding(api, "bridge")[0] == "ok")
    broker.process.stop()
    until(lambda: has_error(api, "bridge", "no connection to the broker"))
    bridge.stop()
    until(lambda: has_error(api, "bridge", "is not running") and has_error(api, "fleet", "every AGV is silent"))


def test_health_tells_how_much_of_the_fleet_can_work(fleet, api):
    robots = [Puppet(fleet, "agv1", "dock1"), Puppet(fleet, "agv2", "dock2")]
    until(lambda: finding(api, "fleet") == ("ok", "2 AGVs can work"))
    robots[0].report(state=AgvStatus.ERROR)
    until(lambda: finding(api, "fleet") == ("warn", '1 of 2 AGVs cannot work. For one, "agv1" reports an error'))
    assert fleet.call(SetInService, "set_in_service", agv_id="agv2", in_service=False).success
    until(lambda: has_error(api, "fleet", 'no AGV can work. For one, "agv1" reports an error'))
    assert fleet.call(SetInService, "set_in_service", agv_id="agv1", in_service=False).success
    until(lambda: has_error(api, "fleet", "none is in service"))
