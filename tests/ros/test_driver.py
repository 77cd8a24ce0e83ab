"""The driver, on a base that does exactly as it is told."""

import math
import time

from agv_scheduler.msg import AgvStatus, TaskStatus
from geometry_msgs.msg import Twist
from harness import task, until
from nav_msgs.msg import Odometry

STEP = 0.02


class Base:
    def __init__(self, fleet, name):
        self.x = self.y = self.yaw = 0.0
        self.is_blind = False
        self.commands = fleet.record(Twist, f"{name}/cmd_vel")
        self.odometry = fleet.node.create_publisher(Odometry, f"{name}/odom", 1)
        fleet.node.create_timer(STEP, self.move)

    def move(self):
        command = self.commands[-1] if self.commands else Twist()
        self.x += STEP * command.linear.x * math.cos(self.yaw)
        self.y += STEP * command.linear.x * math.sin(self.yaw)
        self.yaw += STEP * command.angular.z
        odometry = Odometry()
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        if not self.is_blind:
            self.odometry.publish(odometry)

    def is_moving(self):
        return self.commands and self.commands[-1] != Twist()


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


def test_the_traffic_node_refuses_a_dead_end(make_fleet, tmp_path):
    (tmp_path / "nook.map").write_text("type octile\nheight 3\nwidth 3\nmap\n...\n...\n@.@\n")
    (tmp_path / "nook.yaml").write_text("map: nook.map\nlocations: {nook: {cell: [1, 2]}}")
    traffic = make_fleet(tmp_path / "nook.yaml").start("traffic_node")
    assert traffic.popen.wait(30) == 2 and "dead end" in traffic.log
