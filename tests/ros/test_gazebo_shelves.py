"""The node that moves the shelves and the doors, against stand-ins for Gazebo."""

import os
import re

import yaml
from agv_scheduler.msg import AgvStatus, DeviceClaim, DeviceReport, EquipmentState
from harness import Puppet, until
from nav_msgs.msg import Odometry
from paths import SMALL
from std_msgs.msg import Float64

GZ = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >>requests
if [ "$(wc -l <requests)" -le {lost} ]; then echo "Service call timed out" >&2; else echo "data: true"; fi
"""


class Gazebo:
    """A `gz` that carries out each request, but may lose its reply."""

    def __init__(self, fleet, lost_replies):
        (fleet.folder / "gz").write_text(GZ.format(lost=lost_replies))
        (fleet.folder / "gz").chmod(0o755)
        self.requests = fleet.folder / "requests"
        self.requests.touch()
        self.node = fleet.start("gazebo_shelves", prefix=["env", f"PATH={fleet.folder}:{os.environ['PATH']}"])

    def heights_at_rack1(self):
        return [float(z) for z in re.findall(r"x: 3.5 y: 8.5 z: (\S+)}", self.requests.read_text())]


def test_a_lost_reply_is_asked_for_again_and_is_no_warning(fleet):
    gazebo = Gazebo(fleet, lost_replies=1)
    robot = Puppet(fleet, "agv1", "rack1", state=AgvStatus.LOADING)
    until(lambda: len(gazebo.heights_at_rack1()) == 2)
    robot.report(state=AgvStatus.UNLOADING)
    until(lambda: gazebo.heights_at_rack1()[-1] == 0)
    assert gazebo.node.warnings() == []


def test_a_shelf_is_put_back_after_a_request_of_unknown_outcome(fleet):
    gazebo = Gazebo(fleet, lost_replies=4)
    robot = Puppet(fleet, "agv1", "rack1", state=AgvStatus.LOADING)
    assert "Service call timed out" in until(gazebo.node.warnings)[0]
    assert gazebo.heights_at_rack1()[-1] < 0
    robot.report(state=AgvStatus.UNLOADING)
    until(lambda: gazebo.heights_at_rack1()[-1] == 0)


def test_a_door_is_reported_open_only_once_its_leaf_has_sunk(make_fleet, tmp_path):
    site = {**yaml.safe_load(SMALL.read_text()), "map": str(SMALL.with_suffix(".map"))}
    doors = {"fire door": {"area": [[6, 5.4], [9, 5.6]], "open_time": 0}}
    (tmp_path / "door.yaml").write_text(yaml.safe_dump({**site, "doors": doors}))
    fleet = make_fleet(tmp_path / "door.yaml")
    slides, reports = fleet.record(Float64, "doors/door_0/slide"), fleet.record(DeviceReport, "device_report")
    leaf, state = Odometry(), EquipmentState()
    odometry = fleet.node.create_publisher(Odometry, "doors/door_0/odom", 1)
    states = fleet.node.create_publisher(EquipmentState, "equipment_state", 1)
    fleet.node.create_timer(0.1, lambda: (odometry.publish(leaf), states.publish(state)))
    fleet.start("gazebo_shelves")
    until(lambda: slides and reports)
    assert (slides[-1].data, reports[-1].device) == (0, "fire door")

    state.claims = [DeviceClaim(id=1, device="fire door", agv_id="agv1", need=DeviceClaim.OPEN)]
    until(lambda: slides[-1].data < 0)
    # The leaf is stuck.
    heard = len(reports)
    until(lambda: len(reports) > heard + 1)
    assert not any(report.open for report in reports)
    leaf.pose.pose.position.z = slides[-1].data
    until(lambda: reports[-1].open)

    state.claims = []
    until(lambda: slides[-1].data == 0 and not reports[-1].open)
