"""The driver, on a base that does exactly as it is told."""

import math
import time

from agv_scheduler.msg import AgvStatus, TaskStatus
from harness import Base, task, until
from rcl_interfaces.srv import GetParameters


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
    time.sleep(0.2)
    assert not base.is_moving()


def test_it_moves_as_the_scenario_says_unless_a_parameter_is_set(make_fleet, quick_scenario):
    quick_scenario.write_text(quick_scenario.read_text() + "acceleration: 0.4\nturn_speed: 0.7\n")
    for given, expected in (({"turn_rate": 1.5}, [0.4, 1.5]), ({"acceleration": 1}, [1.0, 0.7])):
        fleet = make_fleet(quick_scenario)
        fleet.start("agv_driver", agv_id="agv1", **given)
        values = fleet.call(GetParameters, "agv_driver/get_parameters", names=["acceleration", "turn_rate"]).values
        assert [value.double_value for value in values] == expected
