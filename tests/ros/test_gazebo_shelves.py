"""The node that moves the shelves, against a `gz` that carries out each request but may lose its reply."""

import os
import re

from agv_scheduler.msg import AgvStatus
from harness import Puppet, until

GZ = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >>requests
if [ "$(wc -l <requests)" -le {lost} ]; then echo "Service call timed out" >&2; else echo "data: true"; fi
"""


class Gazebo:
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
