"""The scheduler and the VDA 5050 bridge. If ROS robots drive on the site too, it also starts the traffic node."""

import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch_ros.actions import Node

helpers = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("helpers.py"))))
FILES = ("password_file", "ca_file", "cert_file", "key_file")


def nodes(given: dict[str, str]) -> list[Action]:
    common = {"scenario": given["scenario"], "use_sim_time": helpers.is_true(given["use_sim_time"])}
    # An argument that is left empty must not override the parameter file.
    own = {name: given[name] for name in ("broker", "username", "journal_file", "traffic_control") if given[name]}
    own.update({name: helpers.find(name, given[name]) for name in FILES if given[name]})
    parameters = {"vda5050_bridge": {**common, **own}}
    is_mixed = any("vda5050" not in agv for agv in helpers.agvs_of(given["scenario"]))
    if given["traffic_control"] == "traffic_node" or (is_mixed and given["traffic_control"] != "bridge"):
        parameters["traffic_node"] = {
            **common,
            **({"claims_file": given["claims_file"]} if given["claims_file"] else {}),
        }
    makers = [
        partial(
            Node,
            package="agv_scheduler",
            executable=executable,
            namespace=given["namespace"],
            parameters=[given["params_file"], overrides],
            ros_arguments=["--log-level", given["log_level"]],
            output="screen",
        )
        for executable, overrides in parameters.items()
    ]
    return helpers.with_scheduler(makers, given)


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
