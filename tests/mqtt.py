"""A broker on loopback, and the VDA 5050 vehicles that the tests connect to it."""

import getpass
import json
import socket
import subprocess

import jsonschema
import paho.mqtt.client as paho
from harness import until
from paths import ROOT, public_data

reservations = []


def free_port():
    """The port stays bound, so that the system gives it to no other test. A server can still listen on it."""
    reservations.append(reservation := socket.socket())
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return reservation.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker:
    """Mosquitto, with an open port and any further `settings`. It records what the bridge sends to vehicles."""

    def __init__(self, fleet, *settings):
        self.fleet, self.port, self.sent = fleet, free_port(), []
        self.url, self.config = f"mqtt://127.0.0.1:{self.port}", fleet.folder / "mosquitto.conf"
        usual = ["per_listener_settings true", "set_tcp_nodelay true", f"user {getpass.getuser()}"]
        open_port = [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        self.config.write_text("\n".join([*usual, *open_port, *settings, ""]))
        self.start()
        self.client, subscribed = paho.Client(paho.CallbackAPIVersion.VERSION2), []
        self.client.reconnect_delay_set(0.1, 0.1)
        self.client.on_connect = lambda client, *_: client.subscribe(
            [("uagv/+/+/+/order", 0), ("uagv/+/+/+/instantActions", 0)]
        )
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.on_message = lambda _, __, message: self.sent.append(message)
        self.client.connect("127.0.0.1", self.port)
        self.client.loop_start()
        until(lambda: subscribed)

    def start(self):
        self.process = self.fleet.run("mosquitto", "-c", self.config)
        until(lambda: is_listening(self.port) or self.process.popen.poll() is not None)
        assert self.process.popen.poll() is None, self.process.log

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def record(self, topic):
        """Gives a list that grows by each message that a vehicle publishes there."""
        messages, subscribed, topics = [], [], f"uagv/+/+/+/{topic}"
        self.client.message_callback_add(topics, lambda _, __, message: messages.append(json.loads(message.payload)))
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.subscribe(topics)
        until(lambda: subscribed)
        return messages

    def messages(self, topic):
        return [json.loads(message.payload) for message in list(self.sent) if message.topic.endswith(f"/{topic}")]

    def check_schemas(self):
        """Call it last, as it skips the test where the official schemas are missing."""
        for topic in "order", "instantActions":
            schema = json.loads(public_data(f"vda5050/schemas/{topic}.schema").read_text())
            validator = jsonschema.Draft202012Validator(schema, format_checker=jsonschema.FormatChecker(["date-time"]))
            assert self.messages(topic)
            for message in self.messages(topic):
                validator.validate(message)


class Vehicles:
    """A process that simulates vehicles, and prints what they do."""

    def __init__(self, fleet, *command):
        self.process = fleet.run(*command, stdin=subprocess.PIPE)

    def events(self, *names):
        assert self.process.popen.poll() is None, self.process.log
        lines = [line for line in self.process.log.splitlines(keepends=True) if line.endswith("}\n")]
        return [event for event in map(json.loads, lines) if event["event"] in names]

    def tell(self, **what):
        self.process.popen.stdin.write(json.dumps(what).encode() + b"\n")
        self.process.popen.stdin.flush()


def vehicle(number, at, version="2.0.0", **others):
    """An entry of a scenario's `agvs`."""
    parameters = {"stationType": "floor", "loadType": "EPAL", "loadId": "$shelf"}
    settings = {"manufacturer": "acme", "serial_number": number, "version": version, "action_parameters": parameters}
    return {"id": f"agv{number}", "at": at, "vda5050": settings, **others}


def start_bridge(fleet, url, **parameters):
    return fleet.start("vda5050_bridge", broker=url, journal_file=str(fleet.folder / "journal.db"), **parameters)


def agvs_of(scenario):
    return json.loads(subprocess.check_output(["agv_scheduler", "agvs", scenario]))


def start_lib_vehicles(fleet, broker):
    """All of the scenario's, from the npm package vda-5050-lib."""
    script = ROOT / "tests" / "vda5050" / "vehicles.js"
    vehicles = Vehicles(fleet, "node", script, broker.url, json.dumps(agvs_of(fleet.scenario)))
    until(lambda: vehicles.events("ready"))
    return vehicles


def start_sdk_vehicle(fleet, broker):
    """The scenario's first, from the PyPI package vda5050-sdk."""
    python, script = ROOT / ".tools" / "sdk" / "bin" / "python", ROOT / "tests" / "vda5050" / "sdk_vehicle.py"
    return Vehicles(fleet, python, "-I", script, broker.url, json.dumps(agvs_of(fleet.scenario)[0]))
