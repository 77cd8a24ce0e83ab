"""Gazebo 11, with the ROS half of a bridge in place of gazebo_ros."""

import math
import os
import shutil
import socket
import subprocess
import threading
import xml.etree.ElementTree as tree
from collections import defaultdict
from pathlib import Path

from geometry_msgs.msg import Twist
from harness import YIELDS, stamp, until
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

ODOM_ORIGIN = "spawn"
SPEED_UP = 1.5
GAZEBO_ROOT = Path(os.environ["GAZEBO_ROOT"])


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


def in_gazebos_root(script):
    if Path("/") == GAZEBO_ROOT:
        return ["sh", "-c", script]
    (GAZEBO_ROOT / "etc" / "hosts").write_text(f"127.0.0.1 localhost {socket.gethostname()}\n")
    # The mounts end with the process.
    enter = (
        'mount --rbind /proc "$0/proc" && mount --rbind /dev "$0/dev" && exec env -i HOME=/tmp chroot "$0" sh -lc "$1"'
    )
    return ["unshare", "--mount", "sh", "-c", enter.replace("chroot", shutil.which("chroot")), GAZEBO_ROOT, script]


def start(fleet, scenario, agvs):
    inside = f"/tmp/agv_scheduler_{os.getpid()}"
    folder = GAZEBO_ROOT / inside[1:]
    folder.mkdir()
    shutil.copy(Path(__file__).parent / "plugin.cc", folder)
    compile_it = (
        f"cd {inside} && g++ -std=c++17 -shared -fPIC plugin.cc -o plugin.so $(pkg-config --cflags --libs gazebo)"
    )
    subprocess.run(in_gazebos_root(compile_it), check=True)
    subprocess.run(["agv_scheduler", "gazebo", scenario, "--classic", "--output", folder / "world.sdf"], check=True)

    document = tree.parse(folder / "world.sdf")
    world = document.find("world")
    wheel = world.find("model[@name='agv1']/link[@name='left_wheel']")
    track = 2 * float(wheel.find("pose").text.split()[1])
    bridge = Bridge(fleet, agvs, float(wheel.find("collision//radius").text), track)
    plugin = tree.SubElement(world, "plugin", name="bridge", filename=f"{inside}/plugin.so")
    tree.SubElement(plugin, "port").text = str(bridge.port)
    world.find("physics/real_time_update_rate").text = str(250 * SPEED_UP)
    document.write(folder / "world.sdf")
    gazebo = fleet.run(
        *YIELDS, *in_gazebos_root(f"GAZEBO_IP=127.0.0.1 GAZEBO_MODEL_DATABASE_URI= exec gzserver {inside}/world.sdf")
    )
    until(lambda: bridge.time > 0 or gazebo.popen.poll() is not None, 120)
    shutil.rmtree(folder)
    assert bridge.time > 0, gazebo.log
    return bridge
