"""The VDA 5050 bridge, with a real broker and two makes of simulated vehicle."""

import json
import math
import os
import random
import signal
import subprocess
import time

import pytest
import yaml
from agv_scheduler.msg import AgvStatus, TaskRequest, TaskStatus, WayGrant
from agv_scheduler.srv import SetInService
from harness import Base, task, until
from mqtt import free_port, start_bridge, start_lib_vehicles, start_sdk_vehicle, vehicle
from paths import ROOT, SMALL
from rcl_interfaces.srv import GetParameters, ListParameters
from std_srvs.srv import Trigger

EXAMPLE = ROOT / "examples" / "vda5050.yaml"
LAYOUT = json.loads(EXAMPLE.with_suffix(".lif.json").read_text())["layouts"][0]
NODE_OF = {station["stationId"]: station["interactionNodeIds"][0] for station in LAYOUT["stations"]}
PASSWORD = "corréct horse"


def write_scenario(folder, agvs, **keys):
    """The example's hall, with quick vehicles."""
    quick = {"map": str(EXAMPLE.with_suffix(".lif.json")), "speed": 15, "load_time": 0.3, "unload_time": 0.3}
    scenario = {**yaml.safe_load(EXAMPLE.read_text()), **quick, "agvs": agvs, "tasks": [], **keys}
    (folder / "hall.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "hall.yaml"


def check_orders_keep_to_the_layout(orders):
    edges = {edge["edgeId"]: (edge["startNodeId"], edge["endNodeId"]) for edge in LAYOUT["edges"]}
    points = {node["nodeId"]: {**node["nodePosition"], "mapId": "hall"} for node in LAYOUT["nodes"]}
    # Only a vehicle that has stopped between two nodes starts from one that the layout does not have.
    for order in orders:
        for node in (node for node in order["nodes"] if not node["nodeId"].endswith("-start")):
            assert points[node["nodeId"]].items() <= node["nodePosition"].items()
        for edge in (edge for edge in order["edges"] if not edge["startNodeId"].endswith("-start")):
            assert edges[edge["edgeId"]] == (edge["startNodeId"], edge["endNodeId"])


@pytest.mark.long
def test_four_vehicles_deliver_forty_tasks_once_each_whatever_is_killed(make_fleet, make_broker, tmp_path):
    fleet = make_fleet(write_scenario(tmp_path, [vehicle(number, f"bay{number}") for number in range(1, 5)]))
    fleet.expect_kills()
    broker = make_broker(fleet)
    vehicles = start_lib_vehicles(fleet, broker)
    scheduler, bridge = fleet.start_scheduler(), start_bridge(fleet, broker.url)
    chance = random.Random(0)
    ends = [chance.sample([f"rack{chance.randint(1, 6)}", f"dock{chance.randint(1, 2)}"], 2) for _ in range(40)]
    tasks = [task(f"t{number}", *trip, shelf=f"t{number}") for number, trip in enumerate(ends)]
    for fault, loaded in ("reboot", False), ("reboot", True), ("manual", True):
        vehicles.tell(fault=fault, loaded=loaded)
    fleet.send(*tasks)

    def wait_for_drops(count):
        until(lambda: len(vehicles.events("drop")) >= count, 240)

    def kill_while_a_shelf_is_on_board(process):
        until(lambda: len(vehicles.events("pick")) > len(vehicles.events("drop")), 120)
        process.stop(signal.SIGKILL)

    (taken_over,) = until(lambda: vehicles.events("manual"), 240)
    until(lambda: any("its operating mode is MANUAL" in status.reason for status in fleet.statuses))
    vehicles.tell(agv=taken_over["agv"], command="automatic")
    until(lambda: len(vehicles.events("reboot")) == 2 and bridge.log.count('" has restarted') == 2, 240)
    for topic, payload in ("state", "{not json"), ("connection", " " * 3_000_000):
        broker.client.publish(f"uagv/v2/acme/1/{topic}", payload)
    until(lambda: bridge.log.count("that is ignored") == 2)
    assert "no connection" not in bridge.log

    kill_while_a_shelf_is_on_board(broker.process)
    until(lambda: "no connection to the broker" in bridge.log)
    broker.start()
    wait_for_drops(len(vehicles.events("drop")) + 3)
    kill_while_a_shelf_is_on_board(bridge)
    start_bridge(fleet, broker.url)
    wait_for_drops(len(vehicles.events("drop")) + 3)
    kill_while_a_shelf_is_on_board(scheduler)
    fleet.start_scheduler()
    wait_for_drops(40)

    for one in tasks:
        until(lambda one=one: fleet.ask(one, action=TaskRequest.QUERY).state == TaskStatus.DELIVERED)
        done = [
            (event["event"], event["node"]) for event in vehicles.events("pick", "drop") if event["shelf"] == one.id
        ]
        assert done == [("pick", NODE_OF[one.pickup]), ("drop", NODE_OF[one.dropoff])]
    assert vehicles.events("shared") == []
    assert len({event["agv"] for event in vehicles.events("drop")}) == 4
    check_orders_keep_to_the_layout(broker.messages("order"))
    broker.check_schemas()


def test_a_vehicle_of_version_2_1_shares_the_traffic_node_with_a_ros_robot(make_fleet, make_broker, tmp_path):
    agvs = [vehicle(1, "rack2", version="2.1.0", speed=15), {"id": "robot", "at": "bay4"}]
    fleet = make_fleet(write_scenario(tmp_path, agvs, speed=2, acceleration=3, turn_speed=3, parking=[]))
    broker = make_broker(fleet)
    vehicles, base = start_sdk_vehicle(fleet, broker), Base(fleet, "robot", 18, 9)
    reports, grants, gaps = fleet.record(AgvStatus, "agv_status"), fleet.record(WayGrant, "agv1/way"), []

    def measure(report):
        if report.agv_id == "agv1":
            gaps.append(math.dist((report.x, report.y), (base.x, base.y)))

    fleet.node.create_subscription(AgvStatus, "agv_status", measure, 100)
    fleet.start_scheduler()
    bridge = start_bridge(fleet, broker.url)
    fleet.start("agv_driver", agv_id="robot", odom_origin="map")
    until(lambda: {report.agv_id for report in reports} == {"agv1", "robot"})
    fleet.start("traffic_node")
    # The first pick is on the spot, where this make skips it. The robot then has to make room at the dropoff.
    fleet.send(task("own", "rack2", "rack4", agv="agv1", after=["other"]), task("other", "bay4", "rack4", agv="robot"))
    fleet.wait_for("own", 180, state=TaskStatus.DELIVERED)
    assert [tuple(event.values()) for event in vehicles.events("pick", "drop")] == [
        ("pick", "P_RACK2"),
        ("drop", "P_RACK4"),
    ]
    assert "with the traffic node" in bridge.log and any(grant.ends_at == "rack4" for grant in grants)
    assert min(gaps) > 0.8
    assert any(edge["edgeId"] == "P_RACK2-P_RACK2" for order in broker.messages("order") for edge in order["edges"])
    assert {order["version"] for order in broker.messages("order")} == {"2.1.0"}
    broker.check_schemas()


def test_a_vehicle_that_is_silent_keeps_its_place_over_a_restart_of_the_bridge(make_fleet, make_broker, tmp_path):
    fleet = make_fleet(write_scenario(tmp_path, [vehicle(1, "bay1")]))
    fleet.expect_kills()
    broker = make_broker(fleet)
    vehicles = start_lib_vehicles(fleet, broker)
    write_scenario(tmp_path, [vehicle(1, "bay1"), vehicle(2, "bay2")])
    fleet.start_scheduler(agv_timeout=1)
    bridge = start_bridge(fleet, broker.url)
    # The second vehicle only says that it stands at the pickup.
    state = {"headerId": 1, "timestamp": "2026-01-01T00:00:00Z", "orderId": "", "orderUpdateId": 0, "driving": False}
    state |= {"lastNodeId": "P_RACK1", "lastNodeSequenceId": 0, "operatingMode": "AUTOMATIC", "errors": []}
    state |= {"nodeStates": [], "actionStates": [], "safetyState": {"eStop": "NONE", "fieldViolation": False}}
    state |= {"batteryState": {"batteryCharge": 100, "charging": False}}
    until(lambda: broker.client.publish("uagv/v2/acme/2/state", json.dumps(state)) and "ways to 2 of 2" in bridge.log)
    bridge.stop(signal.SIGKILL)

    bridge = start_bridge(fleet, broker.url)
    fleet.send(task("t1", "rack1", "dock1", agv="agv1"))
    fleet.wait_for("t1", state=TaskStatus.STARTED)
    until(lambda: 'AGV "agv2" has gone silent' in bridge.log)
    time.sleep(3)
    released = {node["nodeId"] for order in broker.messages("order") for node in order["nodes"] if node["released"]}
    assert "P_RACK1" not in released and not vehicles.events("pick")
    assert fleet.call(SetInService, "set_in_service", agv_id="agv2", in_service=False).success
    fleet.wait_for("t1", state=TaskStatus.DELIVERED)


def make_secrets(folder):
    """An authority, the certificates that it has signed for the broker and the bridge, and a password."""

    def certificate(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = ["openssl", "req", "-x509", *key, "-out", f"{name}.pem", "-subj", f"/CN={name}", *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    certificate("authority")
    signed = ["-CA", "authority.pem", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certificate("bridge", *signed)
    subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "fleet", PASSWORD], check=True)
    # As Windows' Notepad saves it.
    (folder / "password").write_bytes(f"{PASSWORD}\r\n".encode("utf-8-sig"))
    files = {
        "password_file": "password",
        "ca_file": "authority.pem",
        "cert_file": "bridge.pem",
        "key_file": "bridge.key",
    }
    return {"username": "fleet", **{parameter: str(folder / name) for parameter, name in files.items()}}


def start_secure_broker(fleet, make_broker):
    """Gives the broker, the address of its port with TLS, and the parameters that this asks for."""
    folder, port, secrets = fleet.folder, free_port(), make_secrets(fleet.folder)
    settings = [f"listener {port} 127.0.0.1", "require_certificate true", f"password_file {folder}/users"]
    settings += [f"cafile {folder}/authority.pem", f"certfile {folder}/broker.pem", f"keyfile {folder}/broker.key"]
    return make_broker(fleet, *settings), f"mqtts://127.0.0.1:{port}", secrets


def test_a_vehicle_charges_is_redirected_aborts_and_parks_over_tls(make_fleet, make_broker, tmp_path):
    agvs, battery = [vehicle(1, "bay3", battery=0.05), vehicle(2, "bay4")], {"charge_time": 18, "charge_to": 0.2}
    fleet = make_fleet(write_scenario(tmp_path, agvs, battery=battery, parking=["bay1"]))
    broker, url, secrets = start_secure_broker(fleet, make_broker)
    vehicles, reports = start_lib_vehicles(fleet, broker), []
    fleet.node.create_subscription(
        AgvStatus, "agv_status", lambda one: one.agv_id == "agv1" and reports.append(one), 100
    )
    fleet.start_scheduler()
    bridge = start_bridge(fleet, url, **secrets)

    def change_with_shelf_on_board(sent, changed, action):
        vehicles.tell(agv="agv1", command="pause after pick")
        fleet.send(sent)
        until(lambda: reports and (reports[-1].task_id, reports[-1].state) == (sent.id, AgvStatus.PAUSED), 90)
        until(lambda: reports[-1].load == AgvStatus.LOAD_SHELF)
        before = reports[-1].command_id
        assert fleet.ask(changed(), action=action, relative=False).change_pending
        until(lambda: reports[-1].command_id > before)
        vehicles.tell(agv="agv1", command="resume")

    window = []

    def with_window():
        window.append(time.time() + 5)
        return task("moved", "rack4", "rack3", agv="agv1", earliest=window[0], latest=window[0] + 600)

    change_with_shelf_on_board(task("moved", "rack4", "dock1", agv="agv1"), with_window, TaskRequest.UPDATE)
    fleet.wait_for("moved", 90, state=TaskStatus.DELIVERED)
    assert vehicles.events("drop")[0]["began"] >= window[0] - 0.002
    change_with_shelf_on_board(task("undone", "rack2", "dock1", agv="agv1"), lambda: task("undone"), TaskRequest.CANCEL)
    fleet.wait_for("undone", 90, state=TaskStatus.CANCELLED)
    events = vehicles.events("startCharging", "pick", "drop")
    assert [event["node"] for event in events] == ["P_CHARGER", "P_RACK4", "P_RACK3", "P_RACK2", "P_RACK2"]
    assert vehicles.events("stopCharging") and any(report.state == AgvStatus.CHARGING for report in reports)

    # A new scenario counts without a restart. The other vehicle then needs the place where the first stands.
    agvs[1]["vda5050"]["actions"] = {"pick": {"parameters": {"height": 0.25}}}
    write_scenario(tmp_path, agvs, battery=battery, parking=["bay1"])
    assert fleet.call(Trigger, "reload_scenario").success
    until(lambda: bridge.log.count("serving 2 AGVs") == 2)
    fleet.send(task("next", "rack2", "rack1", agv="agv2"))
    fleet.wait_for("next", 90, state=TaskStatus.DELIVERED)
    assert any('{"key": "height", "value": 0.25}' in json.dumps(order) for order in broker.messages("order"))
    until(lambda: (reports[-1].state, reports[-1].location) == (AgvStatus.IDLE, "bay1"), 90)
    assert reports[-1].finished_task_id.startswith("park-") and (reports[-1].x, reports[-1].y) == (-3, 0)
    assert 0.19 < reports[-1].battery < 1

    names = fleet.call(ListParameters, "vda5050_bridge/list_parameters").result.names
    told = bridge.log + str(fleet.call(GetParameters, "vda5050_bridge/get_parameters", names=names))
    assert secrets["key_file"] in told
    assert not any(secret in told for secret in [PASSWORD, (tmp_path / "bridge.key").read_text().splitlines()[1]])
    broker.check_schemas()


def test_a_broker_that_refuses_or_is_not_trusted_is_named_with_the_cause(make_fleet, make_broker, tmp_path):
    fleet = make_fleet(EXAMPLE)
    _, url, secrets = start_secure_broker(fleet, make_broker)
    (tmp_path / "wrong").write_text("not the password")
    for change, cause in [
        ({"password_file": str(tmp_path / "wrong")}, "NotAuthorized"),
        ({"ca_file": secrets["cert_file"]}, "invalid peer certificate"),
        ({"cert_file": "", "key_file": ""}, "no connection to the broker"),
    ]:
        bridge = start_bridge(fleet, url, **{**secrets, **change})
        until(lambda bridge=bridge, cause=cause: cause in bridge.log)
        assert bridge.stop() == 0 and "connected to" not in bridge.log and "not the password" not in bridge.log


def test_bad_settings_end_it_with_the_cause_and_without_the_secret(make_fleet, tmp_path):
    fleet, secrets = make_fleet(EXAMPLE), make_secrets(tmp_path)
    plain, secure = (f"{scheme}://127.0.0.1:{free_port()}" for scheme in ("mqtt", "mqtts"))
    for url, parameters, cause in [
        (f"mqtt://fleet:{PASSWORD}@127.0.0.1", {}, "must hold no user or password"),
        ("127.0.0.1:1883", {}, "must be mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1:99999", {}, "must be mqtt://HOST:PORT"),
        (plain, secrets, "ca_file needs a broker with mqtts://"),
        (secure, {**secrets, "username": ""}, "password_file needs username"),
        (secure, {**secrets, "key_file": secrets["password_file"]}, "holds no private key"),
        (secure, {**secrets, "key_file": str(tmp_path / "broker.key")}, "cannot be used with cert_file"),
        (secure, {**secrets, "password_file": secrets["key_file"]}, "on one line"),
        (plain, {"scenario": str(SMALL)}, "no AGV of the scenario has the key `vda5050`"),
    ]:
        bridge = start_bridge(fleet, url, **parameters)
        assert bridge.popen.wait(30) == 2 and cause in bridge.log and PASSWORD not in bridge.log, bridge.log


def test_the_demo_delivers_the_example():
    command, environment = [ROOT / "scripts" / "demo-vda5050"], {**os.environ, "SPEED_UP": "20"}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr
    assert "12 of 12 tasks delivered" in run.stdout and "live page: http://127.0.0.1:" in run.stderr
