"""Two AGVs pass a door in a real Gazebo, judged by Gazebo's own poses and contacts."""

import itertools
import math
import statistics

import harmonic
import pytest
import yaml
from agv_scheduler.msg import TaskStatus
from geometry_msgs.msg import Twist, Vector3
from harness import Fleet, task, until
from nav_msgs.msg import Odometry

AGVS = ["agv1", "agv2"]
RADIUS, OPEN_TIME = 0.3, 2
# The door is the only way from west to east. Its leaf is this high.
DOOR_X, DOOR_Y, HEIGHT = 4.5, 1.5, 0.9
PLACES = {"west1": (0.5, 1.5), "west2": (0.5, 0.5), "east1": (8.5, 1.5), "east2": (8.5, 0.5)}
# Gazebo falls behind real time on a busy machine.
PATIENCE = 600


def on_a_grid(folder):
    """The area reaches into the walls."""
    (folder / "hall.map").write_text("type octile\nheight 3\nwidth 9\nmap\n....@....\n.........\n....@....\n")
    locations = {name: {"x": x, "y": y} for name, (x, y) in PLACES.items()}
    return {"map": "hall.map", "locations": locations}, {"area": [[4.35, 0.8], [4.65, 2.2]]}


def on_a_graph(folder):
    nodes = {**PLACES, "before": (3.5, DOOR_Y), "behind": (5.5, DOOR_Y)}
    lanes = [(0, 4), (1, 4), (4, 5), (5, 2), (5, 3)]
    level = {
        "vertices": [[x, y, {"name": name}] for name, (x, y) in nodes.items()],
        "lanes": [[*ends, {}] for lane in lanes for ends in (lane, lane[::-1])],
    }
    (folder / "hall.yaml").write_text(yaml.safe_dump({"building_name": "hall", "levels": {"L1": level}}))
    return {"map": "hall.yaml"}, {"lanes": [["before", "behind"]]}


def write_scenario(folder, site, door):
    agvs = [{"id": f"agv{number}", "at": f"west{number}"} for number in (1, 2)]
    times = {"acceleration": 1, "turn_speed": 1.5, "load_time": 1, "unload_time": 1}
    doors = {"fire door": {**door, "open_time": OPEN_TIME}}
    (folder / "site.yaml").write_text(yaml.safe_dump({**site, **times, "agvs": agvs, "doors": doors}))
    return folder / "site.yaml"


def is_shut(bridge):
    return abs(bridge.door_heights[-1][1]) < 0.001


def drive_west(fleet, agv):
    """Steers the AGV backwards along the line through the door, whatever is in the way."""
    commands = fleet.node.create_publisher(Twist, f"{agv}/cmd_vel", 1)

    def steer(odometry):
        position, orientation = odometry.pose.pose.position, odometry.pose.pose.orientation
        error = math.remainder(math.atan(position.y - DOOR_Y) - 2 * math.atan2(orientation.z, orientation.w), math.tau)
        commands.publish(Twist(linear=Vector3(x=-0.6 if abs(error) < 0.2 else 0.0), angular=Vector3(z=error)))

    fleet.node.create_subscription(Odometry, f"{agv}/odom", steer, 1)


def assert_that_it_sank_for_each_agv(bridge):
    heights = dict(bridge.door_heights)
    for agv in AGVS:
        in_doorway = [heights[at] for at, x, _ in bridge.tracks[agv] if abs(x - DOOR_X) < RADIUS + 0.1]
        assert in_doorway and max(in_doorway) < -HEIGHT, agv
        assert bridge.tracks[agv][0][1] < DOOR_X < bridge.tracks[agv][-1][1]
    moving = (pair for pair in itertools.pairwise(heights.items()) if all(-HEIGHT < z < -0.01 for _, z in pair))
    speed = statistics.median(abs(to - start) / (ended - began) for (began, start), (ended, to) in moving)
    assert -min(heights.values()) / speed == pytest.approx(OPEN_TIME, rel=0.02)


@pytest.mark.parametrize("floor", [on_a_grid, on_a_graph])
def test_a_door_opens_for_the_agvs_with_no_contact_and_stops_one_that_has_not_asked(tmp_path, floor):
    scenario = write_scenario(tmp_path, *floor(tmp_path))
    fleet = Fleet(tmp_path, scenario)
    try:
        bridge = harmonic.start(fleet, scenario, AGVS)
        fleet.start_scheduler(use_sim_time=True)
        drivers = [fleet.start("agv_driver", agv_id=agv, odom_origin="map", use_sim_time=True) for agv in AGVS]
        until(lambda: fleet.node.count_publishers("way_request") == len(AGVS), PATIENCE)
        traffic = fleet.start("traffic_node", use_sim_time=True)
        until(lambda: "granting ways" in traffic.log, PATIENCE)
        assert max(abs(height) for _, height in bridge.door_heights) < 0.001

        end = bridge.time + 120
        fleet.send(*(task(f"t{n}", f"west{n}", f"east{n}", agv=f"agv{n}") for n in (1, 2)))

        def are_delivered():
            return all(fleet.heard(one, state=TaskStatus.DELIVERED) for one in ("t1", "t2"))

        until(lambda: (are_delivered() and is_shut(bridge)) or bridge.time > end, PATIENCE)
        assert are_delivered() and is_shut(bridge)
        assert_that_it_sank_for_each_agv(bridge)
        assert bridge.contacts == {frozenset([agv, "0_floor"]) for agv in AGVS}
        assert bridge.felt_by_door == set()

        for driver in drivers:
            driver.stop()
        drive_west(fleet, "agv1")
        until(lambda: bridge.felt_by_door or bridge.tracks["agv1"][-1][1] < DOOR_X, PATIENCE)
        # It pushes for as long as it would take to get through.
        end = bridge.time + 2
        until(lambda: bridge.time > end, PATIENCE)
        assert bridge.felt_by_door == {"agv1"} and frozenset(["agv1", harmonic.DOOR]) in bridge.contacts
        assert bridge.tracks["agv1"][-1][1] > DOOR_X + RADIUS and is_shut(bridge)
    finally:
        fleet.close()
