"""Gazebo Harmonic, with a bridge that follows the generated configuration in place of ros_gz_bridge."""

import json
import os
import shlex
import signal
import subprocess
import threading
import xml.etree.ElementTree as tree
from collections import defaultdict
from functools import partial
from pathlib import Path

import yaml
from geometry_msgs.msg import Point, Quaternion, Twist
from harness import YIELDS, stamp, until
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

# Two cores cannot keep up with more, and the nodes would then get their messages late.
SPEED_UP = 1.0
POSES, CONTACTS, DOOR_CONTACTS = "/world/warehouse/dynamic_pose/info", "/contacts", "/doors/door_0/contacts"
DOOR = "0_door_0"


def time_of(moment):
    return int(moment.get("sec", 0)) + moment.get("nsec", 0) / 1e9


def to_clock(clock):
    return Clock(clock=stamp(time_of(clock["sim"])))


def to_odometry(message):
    odometry = Odometry()
    # Protobuf leaves out each field that is zero.
    position, orientation = (
        {axis: float(message["pose"][part].get(axis, 0)) for axis in axes}
        for part, axes in (("position", "xyz"), ("orientation", "xyzw"))
    )
    odometry.pose.pose.position, odometry.pose.pose.orientation = Point(**position), Quaternion(**orientation)
    return odometry


TO_ROS = {
    ("gz.msgs.Clock", "rosgraph_msgs/msg/Clock"): (Clock, to_clock),
    ("gz.msgs.Odometry", "nav_msgs/msg/Odometry"): (Odometry, to_odometry),
}
TO_GAZEBO = {
    ("gz.msgs.Twist", "geometry_msgs/msg/Twist"): (
        Twist,
        lambda twist: {"linear": {"x": twist.linear.x}, "angular": {"z": twist.angular.z}},
    ),
    ("gz.msgs.Double", "std_msgs/msg/Float64"): (Float64, lambda number: {"data": number.data}),
}


class Bridge:
    def __init__(self, fleet, agvs, relay, entries, environment):
        self.fleet, self.agvs, self.environment = fleet, agvs, environment
        # Each AGV's (time, whether its shelf is above the floor).
        self.loads = defaultdict(list)
        # Gazebo's own word: each AGV's (time, x, y), and the pairs of models that have ever touched.
        self.tracks, self.contacts, self.time = defaultdict(list), set(), 0.0
        self.readers = {(POSES, "gz.msgs.Pose_V"): self.note_poses, (CONTACTS, "gz.msgs.Contacts"): self.note_contacts}
        # Of the first door: its (time, height above the floor), and the models that its own sensor has felt.
        self.door_heights, self.felt_by_door = [], set()
        self.readers[DOOR_CONTACTS, "gz.msgs.Contacts"] = self.note_door_contacts
        outward = [entry for entry in entries if entry["direction"] == "GZ_TO_ROS"]
        inward = [entry for entry in entries if entry["direction"] == "ROS_TO_GZ"]
        for entry in outward:
            self.forward_to_ros(entry)
        pairs = [(topic, "out") for topic, _ in self.readers]
        pairs += [(entry["gz_topic_name"], entry["gz_type_name"]) for entry in inward]
        command = [relay, *(word for pair in pairs for word in pair)]
        self.relay = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1, env=environment
        )
        for entry in inward:
            kind, convert = TO_GAZEBO[entry["gz_type_name"], entry["ros_type_name"]]
            fleet.node.create_subscription(kind, entry["ros_topic_name"], partial(self.to_gazebo, entry, convert), 1)
        threading.Thread(target=self.listen, daemon=True).start()

    def forward_to_ros(self, entry):
        kind, convert = TO_ROS[entry["gz_type_name"], entry["ros_type_name"]]
        # The launch file, too, moves /clock into the fleet's namespace.
        publisher = self.fleet.node.create_publisher(kind, entry["ros_topic_name"].lstrip("/"), 10)
        self.readers[entry["gz_topic_name"], entry["gz_type_name"]] = lambda one: publisher.publish(convert(one))

    def to_gazebo(self, entry, convert, message):
        self.relay.stdin.write(f"{entry['gz_topic_name']} {entry['gz_type_name']} {json.dumps(convert(message))}\n")

    def listen(self):
        for line in self.relay.stdout:
            topic, kind, message = line.split(" ", 2)
            if self.fleet.is_open:
                self.readers[topic, kind](json.loads(message))

    def note_poses(self, message):
        self.time = time_of(message["header"]["stamp"])
        # A link's id follows that of its model, whose origin is 0.1 m above the floor.
        for pose in sorted(message["pose"], key=lambda pose: pose["id"]):
            if pose["name"] in self.agvs:
                agv = pose["name"]
                self.tracks[agv].append((self.time, pose["position"]["x"], pose["position"]["y"]))
            elif pose["name"] == DOOR:
                self.door_heights.append((self.time, pose["position"].get("z", 0)))
            elif pose["name"] == "shelf":
                self.loads[agv].append((self.time, abs(pose["position"]["z"] + 0.1) < 0.02))

    def standing_shelves(self):
        """The (x, y) of each shelf that stands on the floor."""
        echo = ["gz", "topic", "--echo", "-n", "1", "--json-output", "-t", "/world/warehouse/pose/info"]
        poses = json.loads(subprocess.check_output(echo, env=self.environment, timeout=60).splitlines()[0])["pose"]
        places = (pose["position"] for pose in poses if pose["name"].startswith("0_shelf"))
        return {(place["x"], place["y"]) for place in places if not place.get("z")}

    def note_contacts(self, message):
        self.contacts.update(touching(message))

    def note_door_contacts(self, message):
        self.felt_by_door.update(model for pair in touching(message) for model in pair - {DOOR})


def touching(message):
    sides = ("collision1", "collision2")
    return [frozenset(contact[side]["name"].split("::")[0] for side in sides) for contact in message["contact"]]


def gazebos_environment(home):
    prefix = os.environ["HARMONIC_PREFIX"]
    # Without ROS's library paths, which hold other builds of libraries that Gazebo uses.
    return {
        "HOME": str(home),
        "PATH": f"{prefix}/bin:{os.defpath}",
        "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig:{prefix}/share/pkgconfig",
        "LD_RUN_PATH": f"{prefix}/lib",
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": f"test_{os.getpid()}",
    }


def build_relay(folder, environment):
    if (folder / "relay").exists():
        return folder / "relay"
    compile_it = 'g++ -w "$0" -o "$1" $(pkg-config --cflags --libs gz-transport13)'
    subprocess.run(
        ["sh", "-c", compile_it, Path(__file__).parent / "relay.cc", folder / "relay"], env=environment, check=True
    )
    return folder / "relay"


def add_contact_sensors(world):
    """The doors have their own."""
    for link in world.findall("model[joint]/link[collision]"):
        if link.find("sensor") is not None:
            continue
        contact = tree.SubElement(tree.SubElement(link, "sensor", name="touch", type="contact"), "contact")
        tree.SubElement(contact, "topic").text = CONTACTS
        for collision in link.findall("collision"):
            tree.SubElement(contact, "collision").text = collision.get("name")


def start(fleet, scenario, agvs):
    environment = gazebos_environment(fleet.folder)
    world, entries = fleet.folder / "world.sdf", fleet.folder / "bridge.yaml"
    subprocess.run(["agv_scheduler", "gazebo", scenario, "--output", world, "--bridge", entries], check=True)
    document = tree.parse(world)
    add_contact_sensors(document.find("world"))
    document.find("world/physics/real_time_factor").text = str(SPEED_UP)
    document.write(world)

    relay = build_relay(fleet.folder.parent, environment)
    bridge = Bridge(fleet, agvs, relay, yaml.safe_load(entries.read_text()), environment)
    settings = [f"{name}={value}" for name, value in environment.items()]
    gazebo = fleet.run(*YIELDS, "env", "-i", *settings, "gz", "sim", "-r", "-s", world)
    # Gazebo now and then hangs as it shuts down, and has nothing to save.
    gazebo.may_be_killed, gazebo.closing_signal = True, signal.SIGKILL
    until(lambda: bridge.time > 0 or gazebo.popen.poll() is not None, 120)
    assert bridge.time > 0, gazebo.log
    # The node must find this `gz`, and that must not find ROS's libraries.
    wrapper = fleet.folder / "gz"
    wrapper.write_text(f'#!/bin/sh\nexec env -i {shlex.join(settings)} nice gz "$@"\n')
    wrapper.chmod(0o755)
    fleet.start("gazebo_shelves", prefix=["env", f"PATH={fleet.folder}:{os.environ['PATH']}"], use_sim_time=True)
    return bridge
