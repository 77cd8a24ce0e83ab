"""The driver, on a base that does exactly as it is told. And what any robot must do in a building."""

import math
import time

import pytest
import yaml
from agv_scheduler.msg import (
    AgvStatus,
    DeviceClaim,
    DeviceStatus,
    EquipmentRequest,
    EquipmentState,
    EvacuationPlace,
    SiteState,
    StartCommand,
    TaskStatus,
    WayGrant,
    WayRequest,
)
from geometry_msgs.msg import TwistStamped
from harness import LATCHED, Base, stamp, task, until
from paths import ROOT
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock


class SimulatedBase(Base):
    """agv1 at dock1, in a simulation that can be paused and reset."""

    def __init__(self, fleet):
        self.clock, self.time, self.is_paused, self.resets = fleet.clock, 1.0, False, False
        super().__init__(fleet, "agv1", 2.5, 0.5)

    def move(self):
        if self.resets:
            self.x, self.y, self.yaw, self.time, self.resets = 2.5, 0.5, 0.0, 0.0, False
        if not self.is_paused:
            self.time += self.STEP
            self.clock.publish(Clock(clock=stamp(self.time)))
            super().move()


@pytest.fixture
def fleet(make_fleet, quick_scenario):
    """With agv1 alone, at 3 m/s."""
    text = quick_scenario.read_text().replace("speed: 10.0", "speed: 3.0").replace("  - {id: agv2, at: dock2}\n", "")
    quick_scenario.write_text(text + "acceleration: 3\n")
    return make_fleet(quick_scenario)


def test_it_drives_from_its_spawn_and_stops_when_blind_or_shut_down(make_fleet, quick_scenario):
    quick_scenario.write_text(quick_scenario.read_text().replace("speed: 10.0", "speed: 2.0"))
    fleet = make_fleet(quick_scenario)
    base, reports = Base(fleet, "agv1"), fleet.record(AgvStatus, "agv_status")
    fleet.start_scheduler()
    driver = fleet.start("agv_driver", agv_id="agv1", use_traffic=False, acceleration=3)
    fleet.send(task("t1", "dock1", "dock2"))

    until(lambda: base.x > 2)
    base.is_blind = True
    until(lambda: not base.is_moving() and reports[-1].state == AgvStatus.ERROR)
    assert base.x < 9
    base.is_blind = False
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert math.hypot(base.x - 10, base.y) < 0.2, "dock2 is 10 m from dock1"

    fleet.send(task("t2", "dock1", "dock2"))
    until(lambda: base.x < 8)
    assert driver.stop() == 0
    until(lambda: not base.is_moving())


def test_it_moves_as_the_scenario_says_unless_a_parameter_is_set(make_fleet, quick_scenario):
    quick_scenario.write_text(quick_scenario.read_text() + "acceleration: 0.4\nturn_speed: 0.7\n")
    for given, expected in (({"turn_rate": 1.5}, [0.4, 1.5]), ({"acceleration": 1}, [1.0, 0.7])):
        fleet = make_fleet(quick_scenario)
        fleet.start("agv_driver", agv_id="agv1", **given)
        values = fleet.call(GetParameters, "agv_driver/get_parameters", names=["acceleration", "turn_rate"]).values
        assert [value.double_value for value in values] == expected


@pytest.mark.parametrize("use_traffic", [True, False])
def test_a_pause_is_no_fault_and_after_a_reset_it_still_drives_to_the_dropoff(use_traffic, fleet):
    base, reports = SimulatedBase(fleet), fleet.record(AgvStatus, "agv_status")
    nodes = [fleet.start_scheduler(use_sim_time=True)]
    nodes.append(
        fleet.start("agv_driver", agv_id="agv1", use_traffic=use_traffic, odom_origin="map", use_sim_time=True)
    )
    if use_traffic:
        until(lambda: fleet.node.count_publishers("way_request"))
        nodes.append(fleet.start("traffic_node", use_sim_time=True))
    fleet.send(task("t1", "dock1", "dock2"))
    until(lambda: base.x > 5)
    base.is_paused = True
    time.sleep(3)
    assert not base.is_moving()
    base.is_paused = False
    until(lambda: base.x > 10)
    assert [line for node in nodes for line in node.warnings()] == []

    base.resets = True
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)
    assert math.hypot(base.x - 12.5, base.y - 0.5) < 0.2
    assert AgvStatus.ERROR not in {one.state for one in reports}
    assert not fleet.heard("t1", needs_operator=True)


def test_a_clock_that_runs_ahead_of_the_odometry_stops_the_robot_and_is_a_fault_only_if_it_lasts(fleet):
    base = SimulatedBase(fleet)
    fleet.start_scheduler(use_sim_time=True)
    driver = fleet.start("agv_driver", agv_id="agv1", use_traffic=False, odom_origin="map", use_sim_time=True)
    fleet.send(task("t1", "dock1", "dock2"))

    def run_ahead():
        base.is_paused = True
        time.sleep(0.1)
        base.time += 1
        base.clock.publish(Clock(clock=stamp(base.time)))
        until(lambda: not base.is_moving())

    until(lambda: base.x > 4)
    run_ahead()
    base.is_paused = False
    until(lambda: base.x > 8)
    assert driver.warnings() == []
    run_ahead()
    run_ahead()
    until(lambda: "odometry has gone stale" in driver.log)


def test_it_finds_that_a_base_takes_twist_stamped(fleet):
    base = Base(fleet, "agv1", takes=TwistStamped)
    fleet.start_scheduler()
    driver = fleet.start("agv_driver", agv_id="agv1", use_traffic=False)
    fleet.send(task("t1", "dock1", "dock2"))
    until(lambda: base.x > 2)
    assert "agv1/cmd_vel is taken as TwistStamped" in driver.log


def test_told_to_send_the_wrong_type_it_says_so(fleet):
    base = Base(fleet, "agv1", takes=TwistStamped)
    driver = fleet.start("agv_driver", agv_id="agv1", use_traffic=False, stamped_cmd_vel=False)
    until(lambda: "nothing takes agv1/cmd_vel as Twist. If the base takes TwistStamped" in driver.log)
    assert not base.commands


class Desk:
    """Plays the scheduler for agv1. It keeps the claims, and its clock runs only as fast as it sends their state."""

    def __init__(self, fleet):
        self.fleet, self.time, self.command = fleet, 1.0, None
        self.claims, self.ready, self.devices = [], set(), []
        self.reports = fleet.record(AgvStatus, "agv_status")
        self.commands = fleet.node.create_publisher(StartCommand, "agv1/start_command", 10)
        self.states = fleet.node.create_publisher(EquipmentState, "equipment_state", 1)
        self.site = fleet.node.create_publisher(SiteState, "site_state", LATCHED)
        fleet.node.create_subscription(EquipmentRequest, "equipment_request", self.take_request, 100)
        fleet.node.create_timer(0.1, self.tick)
        self.set_mode(SiteState.MODE_RUN)

    def take_request(self, request):
        new = [claim for claim in request.claims if all(claim.id != known.id for known in self.claims)]
        self.claims = [claim for claim in self.claims + new if claim.id not in request.released]

    def tick(self):
        """`ready` has the names of doors and stations, and the levels at which the lift stands open."""
        self.time += 0.1
        self.fleet.clock.publish(Clock(clock=stamp(self.time)))
        for claim in self.claims:
            claim.ready = (claim.level or claim.device) in self.ready
        self.states.publish(EquipmentState(claims=self.claims, devices=self.devices))
        if self.command:
            self.commands.publish(self.command)

    def set_mode(self, mode, place=None, **others):
        places = [EvacuationPlace(agv_id="agv1", location=place)] if place else []
        self.site.publish(SiteState(mode=mode, evacuation=places, **others))

    def order(self, pickup, dropoff, **others):
        self.wait_for(state=AgvStatus.IDLE)
        number = self.command.command_id + 1 if self.command else 1
        fields = {"agv_id": "agv1", "task_id": f"t{number}", "pickup": pickup, "dropoff": dropoff, **others}
        self.command = StartCommand(command_id=number, **fields)

    def claimed(self):
        return [claim.level or claim.device for claim in self.claims if claim.agv_id == "agv1"]

    def says(self, **wanted):
        return self.reports and all(getattr(self.reports[-1], key) == value for key, value in wanted.items())

    def wait_for(self, **wanted):
        until(lambda: self.says(**wanted))

    def let_it_report(self, count=4):
        """Time enough for the robot to do what it must not."""
        enough = len(self.reports) + count
        until(lambda: len(self.reports) >= enough)


def building(folder, levels, **keys):
    """A scenario on an Open-RMF graph. Each level has its vertices, and its lanes in one of their two directions."""
    graph = {
        name: {"vertices": vertices, "lanes": [*lanes, *([to, start, dict(rules)] for start, to, rules in lanes)]}
        for name, (vertices, lanes) in levels.items()
    }
    (folder / "graph.yaml").write_text(yaml.safe_dump({"building_name": "hall", "levels": graph}))
    site = {"map": "graph.yaml", "load_time": 0.2, "unload_time": 0.2, "agvs": [{"id": "agv1", "at": "west"}], **keys}
    (folder / "building.yaml").write_text(yaml.safe_dump(site))
    return folder / "building.yaml"


def corridor(folder, door, east, rules=None, **keys):
    """From west at 0 to east, with a lane of 2 m that has the door `gate`, or other rules. A bay lies beside west."""
    vertices = [[0, 0, {"name": "west"}], [door, 0, {}], [door + 2, 0, {}], [east, 0, {"name": "east"}]]
    lanes = [[0, 1, {}], [1, 2, {"door_name": "gate"} if rules is None else rules], [2, 3, {}], [0, 4, {}]]
    return building(folder, {"L1": ([*vertices, [0, 2, {"name": "bay"}]], lanes)}, **keys)


QUICK = {"speed": 2, "acceleration": 2, "turn_speed": 3}


def start_driver(fleet, **parameters):
    return fleet.start("agv_driver", agv_id="agv1", odom_origin="map", odom_timeout=60, **parameters)


def check_that_it_waits_at_stations(desk):
    """For a robot in a corridor that it can pass."""
    desk.ready = {"west", "east"}
    desk.order("west", "east", wait_to_load=True, wait_to_unload=True)
    for station, need, state in [
        ("west", DeviceClaim.PICK, AgvStatus.TO_PICKUP),
        ("east", DeviceClaim.DROP, AgvStatus.TO_DROPOFF),
    ]:
        own = {"device": station, "agv_id": "agv1", "task_id": "t1", "need": need}
        others = [{"agv_id": "agv2"}, {"task_id": "t0"}, {"need": DeviceClaim.PICK + DeviceClaim.DROP - need}]
        desk.claims = [DeviceClaim(**{**own, **other}) for other in others]
        desk.wait_for(state=state, can_wait=True)
        until(lambda at=station: at == "west" or desk.says(location=at) or desk.reports[-1].x > 3.9)
        desk.let_it_report()
        assert desk.says(state=state)
        desk.claims = [DeviceClaim(**own)]
        until(lambda waiting=state: not desk.says(state=waiting))
    desk.wait_for(finished_task_id="t1")


def test_it_waits_at_a_station_until_that_is_ready_for_its_own_transfer(make_fleet, tmp_path):
    fleet = make_fleet(corridor(tmp_path, 1, 4, {}, **QUICK))
    Base(fleet, "agv1")
    start_driver(fleet, use_traffic=False)
    check_that_it_waits_at_stations(Desk(fleet))


def test_the_example_robot_waits_at_stations_and_follows_an_evacuation(fleet):
    fleet.run("python3", ROOT / "examples" / "robot.py", "agv1", "bay", *fleet.ros_arguments())
    desk = Desk(fleet)
    check_that_it_waits_at_stations(desk)
    desk.set_mode(SiteState.MODE_EVACUATE, "bay")
    desk.wait_for(location="bay")
    desk.order("west", "east")
    desk.wait_for(task_id="t2")
    desk.let_it_report()
    assert desk.says(state=AgvStatus.TO_PICKUP, location="bay")
    desk.set_mode(SiteState.MODE_RUN)
    desk.wait_for(finished_task_id="t2")


def test_on_hold_it_stops_but_not_in_a_doorway_and_an_evacuation_loses_no_task(make_fleet, tmp_path):
    fleet = make_fleet(corridor(tmp_path, 1, 200, doors={"gate": {"automatic": True}}, **{**QUICK, "speed": 1}))
    base, desk = Base(fleet, "agv1", 1.8), Desk(fleet)
    desk.set_mode(SiteState.MODE_HOLD)
    start_driver(fleet, use_traffic=False)
    desk.order("east", "west")

    def check_that_it_stops():
        until(lambda: not base.is_moving())
        desk.let_it_report()
        x = base.x
        desk.let_it_report()
        assert base.x == x and desk.says(state=AgvStatus.TO_PICKUP, task_id="t1")

    until(lambda: base.x > 2.85)
    check_that_it_stops()
    desk.set_mode(SiteState.MODE_RUN)
    until(base.is_moving)
    desk.set_mode(SiteState.MODE_EVACUATE)
    check_that_it_stops()
    desk.set_mode(SiteState.MODE_EVACUATE, "bay")
    desk.wait_for(location="bay", state=AgvStatus.TO_PICKUP, task_id="t1")
    assert base.y > 1.9
    desk.set_mode(SiteState.MODE_RUN)
    until(lambda: base.x > 1)


@pytest.mark.parametrize("use_traffic", [True, False])
def test_it_keeps_to_the_speed_limit_and_to_the_direction_of_a_lane(use_traffic, make_fleet, tmp_path):
    lane = [0, 1, {"speed_limit": 0.5, "orientation_constraint": "backward"}]
    fleet = make_fleet(building(tmp_path, {"L1": ([[0, 0, {"name": "west"}], [1.5, 0, {"name": "east"}]], [lane])}))
    base, desk = Base(fleet, "agv1"), Desk(fleet)
    start_driver(fleet, use_traffic=use_traffic, turn_rate=3)
    if use_traffic:
        fleet.start("traffic_node")
    desk.order("west", "east")
    desk.wait_for(finished_task_id="t1")
    speeds = [command.linear.x for command in base.commands]
    assert (min(speeds), max(speeds)) == (-0.5, 0) and base.x > 1.4


def two_floors(folder, **keys):
    """A lift at 2 m, whose upper stop is drawn 15 cm to the side. West lies under `back`."""
    below = [[0, 0, {"name": "west"}], [2, 0, {"lift": "lift1"}]], [[0, 1, {}]]
    vertices = [[2, 0.15, {"lift": "lift1"}], [4, 0.15, {"name": "up"}], [0, 0.15, {"name": "back"}]]
    return building(folder, {"L1": below, "L2": (vertices, [[0, 1, {}], [0, 2, {}]])}, **QUICK, **keys)


def enter_the_lift(fleet):
    base, desk, driver = Base(fleet, "agv1"), Desk(fleet), start_driver(fleet)
    fleet.start("traffic_node")
    desk.order("west", "up")
    until(lambda: desk.claimed() == ["L1"])
    desk.let_it_report()
    assert base.x < 0.1
    desk.ready = {"L1"}
    until(lambda: desk.claimed() == ["L2"])
    desk.wait_for(level="L1")
    return base, desk, driver


def test_it_rides_a_lift_without_turning_and_finds_its_level_after_a_restart(make_fleet, tmp_path):
    fleet = make_fleet(two_floors(tmp_path))
    requests, grants = fleet.record(WayRequest, "way_request"), fleet.record(WayGrant, "agv1/way")
    base, desk, driver = enter_the_lift(fleet)
    desk.let_it_report()
    assert base.x > 1.9 and desk.says(level="L1") and not any("L2" in grant.level for grant in grants)
    desk.ready = {"L2"}
    desk.wait_for(finished_task_id="t1", level="L2")
    assert max(abs(report.yaw) for report in desk.reports if report.x < 3) < math.pi / 4
    desk.order("up", "back")
    desk.wait_for(finished_task_id="t2")
    until(lambda: requests[-1].level == "L2")

    # Its pose fits both levels, so it says none until traffic control has led it to a waypoint.
    desk.command = None
    assert driver.stop() == 0
    start_driver(fleet)
    desk.wait_for(finished_task_id="", level="")
    restart = len(desk.reports)
    desk.order("back", "up")
    desk.wait_for(finished_task_id="t1", level="L2")
    assert "L1" not in {report.level for report in desk.reports[restart:]}


def test_in_an_evacuation_it_leaves_the_cabin(make_fleet, tmp_path):
    base, desk, _ = enter_the_lift(make_fleet(two_floors(tmp_path)))
    desk.devices = [DeviceStatus(device="lift1", open_at="L1", fault="fire mode")]
    desk.set_mode(SiteState.MODE_EVACUATE)
    until(lambda: base.x < 0.4 and not desk.claims)
    assert desk.says(level="L1", task_id="t1")


@pytest.mark.parametrize(
    ("keys", "use_traffic", "reason"),
    [
        ({}, False, 'only traffic control can ask "lift1" to open'),
        ({"lifts": {"lift1": {"automatic": True}}}, True, 'the driver cannot call the lift "lift1"'),
    ],
)
def test_it_does_not_drive_where_nobody_would_ask_a_device(keys, use_traffic, reason, make_fleet, tmp_path):
    fleet = make_fleet(two_floors(tmp_path, **keys))
    base, desk = Base(fleet, "agv1"), Desk(fleet)
    desk.command = StartCommand(agv_id="agv1", task_id="t1", pickup="west", dropoff="up", command_id=1)
    driver = start_driver(fleet, use_traffic=use_traffic)
    desk.wait_for(state=AgvStatus.ERROR, command_outcome=AgvStatus.OUTCOME_REFUSED)
    assert reason in desk.reports[-1].command_reason and reason in driver.log and base.x == 0
