"""Keeps a node off Fast DDS's shared memory, which a killed process can leave so that its successor is not heard."""

import atexit
import os
import socket
import tempfile
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

PROFILE = Path(__file__).parent.parent / "config" / "localhost_udp.xml"
# Fast DDS 2 reads the first, and Fast DDS 3 the second.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
PROFILES_IN_WORKING_FOLDER = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")


def without_shared_memory() -> dict[str, str]:
    """What to add to a node's environment. It is nothing if the user has chosen a transport."""
    named = [*(os.environ.get(name, "") for name in PROFILE_VARIABLES), *PROFILES_IN_WORKING_FOLDER]
    profiles = [Path(path).read_bytes() for path in named if os.path.isfile(path)]
    has_chosen = os.environ.get("FASTDDS_BUILTIN_TRANSPORTS") or any(b"Transports" in text for text in profiles)
    if has_chosen or "fastrtps" not in get_rmw_implementation_identifier():
        return {}
    peers = peers_beside_localhost()
    # A node has only one profile, so the user's cannot be joined by ours.
    if peers is None or profiles:
        return {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    # With LOCALHOST, ROS sets up the transports itself and that variable has no effect. The profile takes its place.
    profile = dict.fromkeys(PROFILE_VARIABLES, profile_with(peers))
    older_switch = {"ROS_LOCALHOST_ONLY": "0"} if "ROS_LOCALHOST_ONLY" in os.environ else {}
    return {**profile, **older_switch, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


def peers_beside_localhost() -> list[str] | None:
    """None unless discovery is kept to this machine and its static peers. Humble has no such setting."""
    if os.environ.get("ROS_DISTRO") == "humble":
        return None
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return []
    if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST":
        return [peer for peer in os.environ.get("ROS_STATIC_PEERS", "").split(";") if peer]
    return None


def profile_with(peers: list[str]) -> str:
    # It is read first, as without its profile Fast DDS would announce the node to the whole subnet.
    text, end = PROFILE.read_text(), "</initialPeersList>"
    if not peers:
        return str(PROFILE)
    locators = (f"<locator><udpv4><address>{address_of(peer)}</address></udpv4></locator>" for peer in peers)
    with tempfile.NamedTemporaryFile("w", prefix="agv_scheduler_", suffix=".xml", delete=False) as file:
        file.write(text.replace(end, "".join(locators) + end))
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def address_of(peer: str) -> str:
    try:
        return socket.gethostbyname(peer)
    except OSError as cause:
        raise RuntimeError(f"{peer} of ROS_STATIC_PEERS has no address: {cause}") from cause
