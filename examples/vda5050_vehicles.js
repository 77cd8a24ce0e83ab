// Simulates the VDA 5050 vehicles of a scenario, with the npm package vda-5050-lib.
// Usage: agv_scheduler agvs SCENARIO | node vda5050_vehicles.js BROKER [SPEED_UP]
"use strict";

const { readFileSync } = require("node:fs");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

// The arguments of an AgvController, for what `agv_scheduler agvs` says of one vehicle.
function settingsOf(vehicle, broker, speedUp) {
  if (vehicle.version !== "2.0.0") {
    throw new Error(`vehicle ${vehicle.serial_number} has version ${vehicle.version}, and only 2.0.0 is simulated`);
  }
  const { node_id: lastNodeId, map_id: mapId, x, y } = vehicle.start;
  const topicFormat = `${vehicle.topic_prefix}/%manufacturer%/%serialNumber%/%topic%`;
  return [
    { manufacturer: vehicle.manufacturer, serialNumber: vehicle.serial_number },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: broker, topicFormat } },
    { agvAdapterType: VirtualAgvAdapter, publishStateInterval: 500, publishVisualizationInterval: 0 },
    {
      initialPosition: { lastNodeId, mapId: mapId ?? "map", x, y, theta: 0 },
      initialBatteryCharge: 100 * vehicle.battery,
      vehicleSpeed: vehicle.speed,
      timeLapse: speedUp,
      tickRate: Math.min(10 * speedUp, 100),
    },
  ];
}

async function main([broker, speedUp = 1]) {
  for (const { vda5050: vehicle } of JSON.parse(readFileSync(0, "utf8"))) {
    if (vehicle) await new AgvController(...settingsOf(vehicle, broker, Number(speedUp))).start();
  }
}

module.exports = { settingsOf };
if (require.main === module) {
  main(process.argv.slice(2)).catch((error) => {
    console.error(`error: ${error?.message ?? "the broker has closed the connection"}`);
    process.exit(1);
  });
}
