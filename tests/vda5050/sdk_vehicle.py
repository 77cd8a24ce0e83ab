"""One vehicle of version 2.1, from the package vda5050-sdk. Usage: sdk_vehicle.py BROKER AGV_AS_JSON"""

import asyncio
import json
import sys

from vda5050.client.agv import OrderExecutor

from vda5050 import VehicleClient, VehicleConfig


class Executor(OrderExecutor):
    async def run_action(self, action, *, node=None, edge=None):
        await super().run_action(action, node=node, edge=edge)
        print(json.dumps({"event": action.action_type, "node": node.node_id}), flush=True)


async def main(broker, vehicle):
    names = {key: vehicle[key] for key in ("manufacturer", "serial_number")}
    client = VehicleClient(VehicleConfig(broker_url=broker, validate_messages=True, **names))
    runs = []

    async def run(order, before):
        await asyncio.gather(*before, return_exceptions=True)
        await Executor(client.publisher, node_delay=0.1, action_delay=0.1).run(order)

    @client.on_order
    def take_order(order):
        runs.append(asyncio.create_task(run(order, runs[-1:])))

    @client.on_instant_actions
    def take_instant_actions(message):
        if any(action.action_type == "cancelOrder" for action in message.actions):
            for task in runs:
                task.cancel()

    async with client:
        start = vehicle["start"]
        client.update_position(x=start["x"], y=start["y"], theta=0.0, map_id=start["map_id"])
        client.mark_node_traversed(start["node_id"], 0)
        await asyncio.Event().wait()


asyncio.run(main(sys.argv[1], json.loads(sys.argv[2])["vda5050"]))
