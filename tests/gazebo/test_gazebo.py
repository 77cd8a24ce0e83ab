"""AGVs in a real Gazebo with physics, judged by Gazebo's own poses and contacts."""

import itertools
import json
import math
import os
import random
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import harmonic
import pytest
import yaml
from agv_scheduler.msg import TaskStatus
from harness import Fleet, seconds, task, until
from paths import ROOT, public_data
from PIL import Image, ImageDraw

SCENARIO = ROOT / "examples" / "trucks.yaml"
SITE = yaml.safe_load(SCENARIO.read_text())
ROWS = SCENARIO.with_name(SITE["map"]).read_text().splitlines()[4:]
AGVS = [agv["id"] for agv in SITE["agvs"]]
RADIUS = 0.3
COLOURS = ["red", "green", "blue", "orange", "purple", "teal", "brown", "magenta"]


def point(location):
    column, row = SITE["locations"][location]["cell"]
    return column + 0.5, len(ROWS) - row - 0.5


def draw(tracks):
    scale = 70
    picture = Image.new("RGB", (scale * len(ROWS[0]), scale * len(ROWS)), "white")
    pen = ImageDraw.Draw(picture)
    for row, column in racks():
        pen.rectangle([column * scale, row * scale, (column + 1) * scale, (row + 1) * scale], "slategray")
    for location, place in SITE["locations"].items():
        centre = [(value + 0.5) * scale for value in place["cell"]]
        pen.circle(centre, RADIUS * scale, "lavender")
        pen.text((centre[0], centre[1] + 25), location, "black", anchor="mm")
    # Each path is set off by a few pixels, or the last would hide the others.
    for shift, colour, track in zip(range(-7, 9, 2), COLOURS, tracks.values(), strict=False):
        pen.line([(x * scale + shift, (len(ROWS) - y) * scale + shift) for _, x, y in track], colour, 2)
    picture.save(ROOT / "target" / "gazebo-paths.png")


def racks():
    return [(row, column) for row, cells in enumerate(ROWS) for column, cell in enumerate(cells) if cell == "@"]


def stands(track, location, during):
    """Each (from, to) in which the AGV stood at the location for as long as handling takes."""
    stays = itertools.groupby(
        (pose for pose in track if during[0] <= pose[0] <= during[1]),
        lambda pose: math.dist(pose[1:], point(location)) < 0.15,
    )
    spans = [[pose[0] for pose in poses] for is_there, poses in stays if is_there]
    return [(times[0], times[-1]) for times in spans if times[-1] - times[0] >= SITE["load_time"] - 0.1]


def simulated_agvs(folder, seed):
    """Many plans are about as good. Each order of the tasks gives the simulator another."""
    tasks, paths = folder / f"tasks{seed}.json", folder / f"paths{seed}.json"
    tasks.write_text(json.dumps(random.Random(seed).sample(SITE["tasks"], len(SITE["tasks"]))))
    command = ["agv_scheduler", "simulate", SCENARIO, "--tasks", tasks, "--traffic", "--paths", paths]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return json.loads(paths.read_text())["agvs"]


def cell_entries(track):
    """Each (time, axis, direction) with which the AGV crossed into another cell."""
    for (began, *start), (ended, *end) in itertools.pairwise(track):
        for axis, (one, other) in enumerate(zip(start, end, strict=True)):
            for border in range(math.floor(min(one, other)) + 1, math.floor(max(one, other)) + 1):
                yield began + (ended - began) * (border - one) / (other - one), axis, other > one


def seconds_in_a_cell(tracks):
    """What it usually takes to pass a cell straight on, and round a corner. The medians leave out waits for others."""
    straight, corner = [], []
    for track in tracks:
        for (entered, axis, direction), (left, *way_out) in itertools.pairwise(sorted(cell_entries(track))):
            if way_out == [axis, direction]:
                straight.append(left - entered)
            elif way_out[0] != axis:
                corner.append(left - entered)
    return statistics.median(straight), statistics.median(corner)


def test_eight_agvs_serve_trucks_at_an_open_port_and_a_dead_end_and_touch_nothing(tmp_path):
    fleet = Fleet(tmp_path, SCENARIO)
    try:
        # These run while Gazebo starts, and have ended before its AGVs need the processor.
        with ThreadPoolExecutor(os.cpu_count()) as meanwhile:
            simulations = meanwhile.map(lambda seed: simulated_agvs(tmp_path, seed), range(15))
            bridge = harmonic.start(fleet, SCENARIO, AGVS)
        fleet.start_scheduler(use_sim_time=True)
        for agv in AGVS:
            fleet.start("agv_driver", agv_id=agv, odom_origin="map", use_sim_time=True)
        until(lambda: fleet.node.count_publishers("way_request") == len(AGVS))
        traffic = fleet.start("traffic_node", use_sim_time=True)
        until(lambda: "granting ways" in traffic.log)
        start, real_start = round(bridge.time), time.monotonic()
        windows = {one["id"]: (start + one["earliest"], start + one["latest"]) for one in SITE["tasks"]}
        fleet.send(
            *(
                task(one["id"], one["pickup"], one["dropoff"], *windows[one["id"]], group=one["group"])
                for one in SITE["tasks"]
            ),
            relative=False,
        )
        end = max(latest for _, latest in windows.values())
        until(lambda: all(fleet.heard(one, state=TaskStatus.DELIVERED) for one in windows) or bridge.time > end, 900)
        speed = (bridge.time - start) / (time.monotonic() - real_start)
        print(f"it ran at {speed:.2f} times real speed, of {harmonic.SPEED_UP}")
        assert [line for process in fleet.processes for line in process.warnings()] == []
        # Shelves were brought to the first three, and only taken from the other two.
        until(lambda: {point("port2"), point("rack2"), point("rack5")} <= bridge.standing_shelves())
        assert not {point("rack1"), point("rack7")} & bridge.standing_shelves()
    finally:
        fleet.close()
    draw(bridge.tracks)

    carriers, seen_empty = set(), set()
    for one in SITE["tasks"]:
        started, delivered = (
            fleet.heard(one["id"], state=state) for state in (TaskStatus.STARTED, TaskStatus.DELIVERED)
        )
        assert delivered, f"{one['id']} is not delivered"
        track, during = bridge.tracks[delivered.agv_id], (seconds(started.stamp), seconds(delivered.stamp))
        loading, unloading = stands(track, one["pickup"], during)[0], stands(track, one["dropoff"], during)[-1]
        earliest, latest = windows[one["id"]]
        assert loading[1] < unloading[0] and earliest - 0.05 <= unloading[1] <= latest, one["id"]
        loads = bridge.loads[delivered.agv_id]
        assert {is_up for at, is_up in loads if loading[1] <= at <= unloading[0]} == {True}, one["id"]
        # An AGV that loads where it has just unloaded has no empty trip, and no time to lower its lift.
        if loading[0] > during[0] + 1:
            assert not all(is_up for at, is_up in loads if during[0] <= at <= loading[0]), one["id"]
            seen_empty.add(delivered.agv_id)
        carriers.add(delivered.agv_id)
    assert carriers == set(AGVS)
    assert seen_empty == set(AGVS)

    # That each wheel touches the floor shows that contacts are seen at all.
    assert bridge.contacts == {frozenset([agv, "0_floor"]) for agv in AGVS}
    together = list(zip(*bridge.tracks.values(), strict=False))
    gap = min(math.dist(one[1:], other[1:]) for poses in together for one, other in itertools.combinations(poses, 2))
    print(f"the closest two AGVs came was {gap - 2 * RADIUS:.2f} m")
    assert 2 * RADIUS < gap < 1.5, "they must keep apart, and the routes must really have crossed"

    # Who gets through a jam first is chance, and the last delivery turns on that. These figures hardly do.
    simulated = [agv for agvs in simulations for agv in agvs]
    in_a_cell = seconds_in_a_cell(bridge.tracks.values())
    finishes = [seconds(fleet.heard(one, state=TaskStatus.DELIVERED).stamp) - start for one in windows]
    mean_finish = statistics.mean(finishes)
    print("a cell took {:.2f} s straight on, and {:.2f} s with a corner".format(*in_a_cell))
    print(f"the mean delivery was at {mean_finish:.1f} s, and the last at {max(finishes):.0f} s")
    assert seconds_in_a_cell(agv["path"] for agv in simulated) == pytest.approx(in_a_cell, rel=0.05)
    predicted = statistics.mean(one["finish"] for agv in simulated for one in agv["tasks"])
    assert predicted == pytest.approx(mean_finish, rel=0.1)


def load(world):
    """What Gazebo's own parser makes of the world: its exit code, the number of models, and its complaints."""
    environment = harmonic.gazebos_environment(world.parent)
    result = subprocess.run(["gz", "sdf", "--print", world], env=environment, capture_output=True, text=True)
    models = ElementTree.fromstring(result.stdout).findall("world/model") if result.returncode == 0 else []
    return result.returncode, len(models), result.stderr


def harmonic_world(scenario, folder):
    subprocess.run(["agv_scheduler", "gazebo", scenario, "--output", folder / "world.sdf"], check=True)
    return folder / "world.sdf"


def test_sdformat_accepts_the_world_and_not_a_broken_one(tmp_path):
    world = harmonic_world(SCENARIO, tmp_path)
    assert load(world) == (0, 21, "")
    world.write_text(world.read_text().replace("<child>left_wheel", "<child>no_wheel"))
    code, _, complaints = load(world)
    assert code != 0 and "no_wheel" in complaints


def test_sdformat_accepts_the_world_of_an_occupancy_map(tmp_path):
    site = {"map": str(public_data("sites/nav2/depot.yaml")), "locations": {"a": {"x": 18.175, "y": 11.125}}}
    (tmp_path / "depot.yaml").write_text(yaml.safe_dump({**site, "agvs": [{"id": "1", "at": "a"}]}))
    assert load(harmonic_world(tmp_path / "depot.yaml", tmp_path)) == (0, 5, "")
