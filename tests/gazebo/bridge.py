"""The ROS half of the test's bridge. Its odometry counts from where each AGV was spawned."""

import math
import socket
import threading
from collections import defaultdict

from geometry_msgs.msg import Twist
from harness import stamp
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock


class Bridge:
    def __init__(self, fleet, agvs, wheel_radius, track):
        self.fleet, self.wheel_radius, self.track = fleet, wheel_radius, track
        # Gazebo's own word: each AGV's (time, x, y), and the pairs of models that have ever touched.
        self.tracks, self.contacts, self.time = defaultdict(list), set(), 0.0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.port, self.gazebo = self.socket.getsockname()[1], None
        self.odometry = {agv: fleet.node.create_publisher(Odometry, f"{agv}/odom", 1) for agv in agvs}
        for agv in agvs:
            fleet.node.create_subscription(Twist, f"{agv}/cmd_vel", lambda twist, agv=agv: self.drive(agv, twist), 1)
        threading.Thread(target=self.listen, daemon=True).start()

    def drive(self, agv, twist):
        left, right = (
            (twist.linear.x + side * twist.angular.z * self.track / 2) / self.wheel_radius for side in (-1, 1)
        )
        if self.gazebo:
            self.socket.sendto(f"{agv} left_axle {left} right_axle {right}".encode(), self.gazebo)

    def listen(self):
        while self.fleet.is_open:
            report, self.gazebo = self.socket.recvfrom(65536)
            for kind, *words in map(str.split, report.decode().splitlines()):
                if kind == "time":
                    self.time = float(words[0])
                    self.fleet.clock.publish(Clock(clock=stamp(self.time)))
                elif kind == "pose":
                    self.tell_pose(words[0], *map(float, words[1:]))
                else:
                    self.contacts.add(frozenset(words))

    def tell_pose(self, agv, x, y, yaw):
        self.tracks[agv].append((self.time, x, y))
        _, spawn_x, spawn_y = self.tracks[agv][0]
        odometry = Odometry()
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = x - spawn_x, y - spawn_y
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self.odometry[agv].publish(odometry)
