// @ts-check
// Doors, lifts, stations and blocks on the map, and on the live page what each device is doing.

/**
 * @typedef {object} Equipment
 * @property {string} name
 * @property {"door" | "lift" | "station" | "block"} kind
 * @property {Shape[]} shapes
 * @property {Position[]} labels Where its name stands, on each of its levels.
 */
/** @typedef {{ name: string, kind: string, state: keyof typeof STATE_COLOURS, words: string, agvs: string[] }} DeviceState */

const STATE_COLOURS = { idle: "#7f93ad", asked: "#f5b942", ready: "#3ecf8e", out_of_order: BAD };
const BLOCK_COLOUR = "#a78bfa40";
// An AGV within this many metres of a cabin's centre is in it.
const CABIN_METRES = 0.4;
const WIDEST_LABEL = 260;

/** @type {Equipment[]} */
const equipment = data.site.equipment;
const doorsAndLifts = equipment.filter(({ kind }) => kind === "door" || kind === "lift");
const cabins = equipment.filter(({ kind }) => kind === "lift").flatMap(({ labels }) => labels);

/** @param {{ kind: string, name: string }} device */
const titleOf = ({ kind, name }) => `${kind[0].toUpperCase()}${kind.slice(1)} ${name}`;

/** A report has none, nor has a device that is automatic. @returns {DeviceState | undefined} */
const stateOf = ({ kind, name }) => view.board.devices.find((device) => device.kind === kind && device.name === name);

/** Time in a cabin is a ride, and no wait. @param {Position} at */
const isInCabin = (at) => cabins.some((cabin) => cabin[2] === at[2] && distance(cabin, at) < CABIN_METRES);

/**
 * @param {CanvasRenderingContext2D} context
 * @param {(at: Position) => [number, number]} toScreen
 */
function drawEquipment(context, toScreen) {
  context.save();
  context.lineCap = "round";
  for (const one of equipment) {
    const { state = "idle", words } = stateOf(one) ?? {};
    const [strokeStyle, lineWidth] = one.kind === "block" ? [BLOCK_COLOUR, 8] : [STATE_COLOURS[state], one.kind === "door" ? 3 : 2];
    Object.assign(context, { strokeStyle, lineWidth, fillStyle: strokeStyle });
    context.beginPath();
    one.shapes.forEach((shape) => traceOnLevel(context, shape, toScreen));
    context.stroke();
    // The names of all doors would hide those of the locations.
    const [at, text] = [one.labels.find(isShown), state === "idle" ? one.kind === "lift" && one.name : `${one.name}: ${words}`];
    if (!at || !text) continue;
    const top = Math.min(...one.shapes.find(isShapeShown).map((corner) => toScreen(corner)[1]));
    drawCaption(context, text, [toScreen(at)[0], top]);
  }
  context.restore();
}

/**
 * Writes above a pixel, on a plate that keeps the words apart from what lies below. Those too long end in dots.
 * @param {CanvasRenderingContext2D} context
 * @param {string} text
 * @param {[number, number]} pixel
 */
function drawCaption(context, text, [x, y]) {
  const [across, colour] = [context.canvas.clientWidth, context.fillStyle];
  if (x < 0 || x > across) return;
  const share = WIDEST_LABEL / context.measureText(text).width;
  const words = share < 1 ? `${text.slice(0, text.length * share)}…` : text;
  const half = context.measureText(words).width / 2 + 3;
  const [middle, line] = [Math.max(half, Math.min(x, across - half)), y < 0 ? y - 11 : Math.max(8, y - 11)];
  context.fillStyle = "#171e28d0";
  context.fillRect(middle - half, line - 8, 2 * half, 16);
  context.fillStyle = colour;
  context.fillText(words, middle, line);
}

/** How far a pixel is from a door or a lift on the level shown. @param {Equipment} device */
function pixelsToDevice({ shapes, labels }, pixel) {
  const { toScreen } = projection();
  const toLines = shapes.filter(isShapeShown).map((shape) => distanceToLine(pixel, shape.map(toScreen)));
  return Math.min(...toLines, ...labels.filter(isShown).map((at) => distance(toScreen(at), pixel)));
}

/** @returns {Equipment | undefined} */
const deviceAt = (pixel, reach) => nearest(doorsAndLifts, (device) => pixelsToDevice(device, pixel), reach);

/** The rows of a side panel. @param {{ kind: string, name: string }} device */
function deviceFacts(device) {
  const { state, words, agvs } = stateOf(device) ?? {};
  return [
    [device.kind === "station" ? "Station" : "State", words ? element("span", state === "out_of_order" ? "bad" : "", words) : isLive && "automatic"],
    ["Asked by", agvs?.join(", ")],
  ];
}

/** The rows of "Needs a person". */
function devicesOutOfOrder() {
  const broken = view.board.devices.filter(({ state }) => state === "out_of_order");
  return broken.map((device) => ({ name: titleOf(device), text: device.words, device, tasks: [] }));
}
