"""The scheduler and the VDA 5050 bridge. If ROS robots drive on the site too, it also starts the traffic node."""

import runpy
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))
FILES = ("password_file", "ca_file", "cert_file", "key_file")


def nodes(given: dict[str, str]) -> list[Action]:
    own = helpers.not_empty(given, "broker", "username", "journal_file", "traffic_control")
    own.update({name: helpers.find(name, given[name]) for name in FILES if given[name]})
    started = [helpers.real_scheduler(given), helpers.real_node(given, "vda5050_bridge", own)]
    is_mixed = any("vda5050" not in agv for agv in helpers.agvs_of(given["scenario"]))
    if given["traffic_control"] == "traffic_node" or (is_mixed and given["traffic_control"] != "bridge"):
        started.append(helpers.real_node(given, "traffic_node", helpers.not_empty(given, "claims_file")))
    return started


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", None, "The site and the fleet. The bridge serves each AGV that has the key vda5050."),
        ("broker", "", "mqtt://HOST:PORT or mqtts://HOST:PORT. Empty: as in params_file, or else this machine."),
        ("username", "", "The user name for the broker."),
        ("password_file", "", "A file that holds that user's password."),
        ("ca_file", "", "The authorities to trust, in PEM. Empty: those of the machine."),
        ("cert_file", "", "The bridge's own certificate, in PEM."),
        ("key_file", "", "That certificate's private key, in PEM."),
        ("traffic_control", "", "bridge or traffic_node. Empty: the node if some AGV has no key vda5050."),
        ("journal_file", "", "Where the bridge keeps the commands and the places. Empty: as in params_file."),
        ("claims_file", "", "Where the traffic node keeps each AGV's place and grant. Empty: as in params_file."),
        *helpers.FOR_REAL_ROBOTS,
    ]
    return helpers.describe(arguments, nodes)
