// The example's vehicles, which also print what they really do, and have the faults that lines of input ask for.
// Usage: node vehicles.js BROKER AGVS_AS_JSON
"use strict";

const { createInterface } = require("node:readline");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");
const { settingsOf } = require("../../examples/vda5050_vehicles.js");

// Handling and charging are this many times as quick as the package makes them. Driving is as the scenario says.
const SPEED_UP = 20;
const [broker, described] = process.argv.slice(2);
const vehicles = new Map();
// The faults that wait for a vehicle.
const faults = [];

const tell = (event, fields) => console.log(JSON.stringify({ event, time: Date.now() / 1000, ...fields }));

class Adapter extends VirtualAgvAdapter {
  // A load stays on board through a reboot.
  attach(context) {
    const { load } = this.options;
    super.attach({ attached: (state) => context.attached(load ? { ...state, loads: [load] } : state) });
    this.vehicleState.currentLoad = load;
  }

  executeAction(context) {
    const { action, node, updateActionStatus } = context;
    const { vehicle } = this.options;
    const shelf = action.actionParameters?.find(({ key }) => key === "loadId")?.value;
    const began = Date.now() / 1000;
    context.updateActionStatus = (change) => {
      if (change.actionStatus === "FINISHED") {
        tell(action.actionType, { agv: vehicle.id, node: node?.nodeId, shelf, began });
        if (action.actionType === "pick" && vehicle.pausesAfterPick) this.controller.updatePausedState(true);
      }
      updateActionStatus(change);
    };
    super.executeAction(context);
  }
}

class Controller extends AgvController {
  onStateChanged(changes) {
    const { vehicle } = this._agvAdapter.options;
    if (changes.lastNodeId !== undefined) vehicle.lastNodeAt = { ...this._agvAdapter.vehicleState.position };
    if (changes.nodeStates && vehicle.controller === this) checkNodes(vehicle);
    if (changes.agvPosition) queueMicrotask(() => vehicle.causeFault());
  }
}

class Vehicle {
  constructor({ id, vda5050 }) {
    this.id = id;
    this.settings = settingsOf({ ...vda5050, speed: vda5050.speed / SPEED_UP }, broker, SPEED_UP);
    // They report only when something happens, as the standard allows.
    Object.assign(this.settings[2], { agvAdapterType: Adapter, publishStateInterval: 30000 });
    Object.assign(this.settings[3], { vehicle: this, fullBatteryChargeTime: 0.1 });
  }

  async start() {
    this.controller = new Controller(...this.settings);
    await this.controller.start();
  }

  // The nodes that it may drive to, and the one that it stands on or is driving away from.
  heldNodes() {
    const { nodeStates, lastNodeId, lastNodeSequenceId, agvPosition: at } = this.controller._currentState;
    const base = nodeStates.filter(({ released }) => released);
    const isOnLast = at && Math.hypot(at.x - this.lastNodeAt.x, at.y - this.lastNodeAt.y) < 0.01;
    const isLeavingLast = base[0]?.sequenceId === lastNodeSequenceId + 2;
    return [...base.map(({ nodeId }) => nodeId), ...(isOnLast || isLeavingLast ? [lastNodeId] : [])];
  }

  // A vehicle has one fault at most: while it drives with the load that is asked for, and not on its last lane.
  causeFault() {
    const { driving, nodeStates } = this.controller._currentState;
    const { currentLoad, position, batteryState } = this.controller._agvAdapter.vehicleState;
    const index = faults.findIndex(({ loaded }) => loaded === Boolean(currentLoad));
    if (index < 0 || this.hasHadFault || !driving || nodeStates.length < 2) return;
    const [{ fault }] = faults.splice(index, 1);
    this.hasHadFault = true;
    const cancel = { actionId: "on-board", actionType: "cancelOrder", blockingType: "HARD" };
    if (fault === "manual") {
      this.controller.updateOperatingMode("MANUAL");
      this.controller._processInstantAction(cancel, true);
    } else {
      const initialPosition = { ...position, lastNodeId: `unknown to ${this.id}` };
      Object.assign(this.settings[3], { initialPosition, initialBatteryCharge: batteryState.batteryCharge, load: currentLoad });
      clearInterval(this.controller._agvAdapter._tickIntervalId);
      this.controller._currentState.nodeStates = [];
      this.controller._publishCurrentState = () => {};
      this.controller.stop().then(() => this.start());
    }
    tell(fault, { agv: this.id });
  }

  obey(command) {
    if (command === "automatic") this.controller.updateOperatingMode("AUTOMATIC");
    else if (command === "pause after pick") this.pausesAfterPick = true;
    else if (command === "resume") this.controller.updatePausedState((this.pausesAfterPick = false), true);
  }
}

function checkNodes(vehicle) {
  const held = vehicle.heldNodes();
  for (const other of vehicles.values()) {
    const shared = other === vehicle ? [] : other.heldNodes().filter((node) => held.includes(node));
    if (shared.length) tell("shared", { agvs: [vehicle.id, other.id], nodes: shared });
  }
}

async function main() {
  for (const agv of JSON.parse(described)) {
    const vehicle = new Vehicle(agv);
    await vehicle.start();
    vehicles.set(agv.id, vehicle);
  }
  tell("ready");
  for await (const line of createInterface({ input: process.stdin })) {
    const { agv, command, ...fault } = JSON.parse(line);
    if (command) vehicles.get(agv).obey(command);
    else faults.push(fault);
  }
}

main();
