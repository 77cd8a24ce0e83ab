"""The driver, on a base that does exactly as it is told."""

import math
import time

import pytest
from agv_scheduler.msg import AgvStatus, TaskStatus
from geometry_msgs.msg import TwistStamped
from harness import Base, stamp, task, until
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
