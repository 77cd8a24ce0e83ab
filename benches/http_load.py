"""Single submissions over HTTP from many clients, while robots wait for their start commands over ROS 2."""

import argparse
import asyncio
import json
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path

import rclpy
from checker import Json
from common import RESULTS, write_table
from load import Rig, percentiles, probe, with_probers

CLIENTS = 50
AGVS = 100
# At this rate no AGV has two probes waiting. The search could put those in another order, which would count as a delay.
PROBE_RATE = 5


async def client(port: int, token: str, tasks: list[tuple[float, Json]]) -> list[float]:
    """Sends each task at its time, and gives the seconds from then to its answer. So a backlog counts in full."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    head = f"POST /api/v1/tasks HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\nContent-Length: "
    latencies = []
    for due, task in tasks:
        await asyncio.sleep(due - time.monotonic())
        body = json.dumps({"tasks": [task]})
        writer.write(f"{head}{len(body)}\r\n\r\n{body}".encode())
        length = (await reader.readuntil(b"\r\n\r\n")).split(b"content-length:")[1].split()[0]
        answer = json.loads(await reader.readexactly(int(length)))
        latencies.append(time.monotonic() - due)
        if answer["tasks"][0]["state"] != "accepted":
            raise RuntimeError(answer)
    writer.close()
    return latencies


async def submit_all(port: int, token: str, tasks: list[Json], rate: float) -> list[float]:
    began = time.monotonic() + 0.5
    timed = [(began + number / rate, task) for number, task in enumerate(tasks)]
    results = await asyncio.gather(*(client(port, token, timed[first::CLIENTS]) for first in range(CLIENTS)))
    return [latency for latencies in results for latency in latencies]


def measure(rate: int, seconds: int) -> list[list[str]]:
    scenario = with_probers(rate * seconds, AGVS)
    RESULTS.mkdir(exist_ok=True)
    token = RESULTS / "token"
    token.write_text(secrets.token_hex())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    rig = Rig(scenario, 2, [f"web_port:={port}", f"api_token_file:={token}"])
    # The clients have a process of their own, so that they do not wait for the robots' Python.
    options = [f"--rate={rate}", "--clients-of", str(port), str(token), str(scenario.path)]
    with subprocess.Popen([sys.executable, __file__, *options], stdout=subprocess.PIPE) as clients:
        over_ros = probe(rig, PROBE_RATE * (seconds - 4), 3, asks_for_quotes=False, rate=PROBE_RATE)
        latencies = json.loads(clients.communicate()[0])
    rows = [["Submission to answer, over HTTP", percentiles(latencies)]]
    rows += [*over_ros, ["Open tasks at the end", f"{rig.statistics.open_tasks:,}"]]
    rig.close()
    token.unlink()
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench http", description=__doc__)
    parser.add_argument("--rate", type=int, default=1_000, help="submissions a second")
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--clients-of", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.clients_of:
        port, token, path = options.clients_of
        tasks = json.loads(Path(path).read_text())["tasks"]
        print(json.dumps(asyncio.run(submit_all(int(port), Path(token).read_text(), tasks, options.rate))))
        return
    rclpy.init()
    title = f"{options.rate:,} single submissions a second from {CLIENTS} clients, for {options.seconds} s"
    write_table("http", title, ["What", "Measured"], measure(options.rate, options.seconds))


if __name__ == "__main__":
    main()
