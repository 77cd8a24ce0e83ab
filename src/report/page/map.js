// The floor, with its closures, the AGVs and where they are going, and the trips of the tasks that are pointed out.

const { outline, locations } = data.site;
const locationNumbers = new Map(locations.map((location, number) => [location.name, number]));
const MOST_TRIPS_DRAWN = 60;
const MOST_NAMES = 40;
// How many pixels a click or a tap may miss by.
const REACH = matchMedia("(pointer: coarse)").matches ? 22 : 12;
const floor = { picture: document.createElement("canvas"), drawnFor: "", hasNames: false, spots: [] };
const [walls, laneLines] = [new Path2D(outline?.walls), outline?.lanes.map((lanes) => new Path2D(lanes))];

const pathOf = (from, to) => data.paths[`${from}>${to}`] ?? [locations[from].at, locations[to].at];

function pointAlong(path, share) {
  const lengths = path.slice(1).map((point, leg) => distance(point, path[leg]));
  let left = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [leg, length] of lengths.entries()) {
    if (left < length) return pointBetween(path[leg], path[leg + 1], left / length);
    left -= length;
  }
  return path.at(-1);
}

// Where an AGV is at the time shown, and what it does there.
function whereabouts(agv) {
  const last = agv.bars.findLast((bar) => bar.start <= view.time);
  const bar = last?.end >= view.time ? last : undefined;
  const held = agv.waits.some((wait) => wait.start <= view.time && view.time <= wait.end) ? "held" : undefined;
  const goal = bar?.to;
  if (isLive) {
    const phase = { to_pickup: "empty", loading: "handling", to_dropoff: "loaded", unloading: "handling", charging: "charging" }[agv.activity];
    return { at: agv.at, phase: held ?? phase, task: bar?.task, goal: phase && agv.goal };
  }
  if (agv.track) return { at: pointOnTrack(agv.track, view.time), phase: held ?? bar?.phase, task: bar?.task, goal };
  const at = last ? pointAlong(pathOf(last.from, last.to), Math.min(1, (view.time - last.start) / (last.end - last.start || 1))) : agv.at;
  return { at, phase: bar?.phase, task: bar?.task, goal };
}

function drawParkingSign(context, x, y, size) {
  context.fillStyle = "#c9d6e8";
  context.fillRect(x - size / 2, y - size / 2, size, size);
  Object.assign(context, { fillStyle: "#0e131a", font: `bold ${size - 1}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  context.fillText("P", x, y + 1);
}

// The floor itself never changes, so it is drawn only when the size, the camera or the level has.
function floorPicture(width, height, scale, toScreen) {
  const wanted = String([width, height, scale, camera.centre, levels.shown]);
  if (floor.drawnFor === wanted) return floor.picture;
  floor.drawnFor = wanted;
  Object.assign(floor.picture, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = floor.picture.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.save();
  context.translate(...toScreen([0, 0]));
  context.scale(scale, scale);
  Object.assign(context, { fillStyle: "#3a4759", strokeStyle: "#3a4759", lineWidth: 1.5 / scale });
  context.fill(walls);
  context.stroke(laneLines[levels.shown]);
  context.restore();
  const size = Math.max(2, Math.min(scale * 0.6, 12));
  const isInView = ([x, y]) => x > -size && x < width + size && y > -size && y < height + size;
  const shown = locations.filter((location) => isShown(location.at) && isInView(toScreen(location.at)));
  floor.hasNames = shown.length <= MOST_NAMES;
  for (const location of shown) {
    const [x, y] = toScreen(location.at);
    context.fillStyle = location.is_charger ? COLOURS.charging : "#2c4468";
    context.fillRect(x - size / 2, y - size / 2, size, size);
    if (location.is_parking) drawParkingSign(context, x, y, Math.max(size, 11));
    Object.assign(context, { fillStyle: DIM, font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "alphabetic" });
    if (floor.hasNames) context.fillText(location.name, x, y + size / 2 + 12);
  }
  return floor.picture;
}

const worstJam = () => view.board.jams.reduce((worst, jam) => Math.max(worst, jam.seconds), 0);

function mapNote() {
  const jams = view.board.jams.length > 0 && `discs: where AGVs were held up, ${durationText(worstJam())} at the worst`;
  return [jams, outline && locations.some((location) => location.is_parking) && "P: parking"].filter(Boolean).join(" · ");
}

// A disc's area tells for how long AGVs were held up there.
function drawJams(context, scale, toScreen) {
  const worst = worstJam();
  Object.assign(context, { fillStyle: COLOURS.held, globalAlpha: 0.4 });
  for (const { at, seconds } of view.board.jams.filter(({ at }) => isShown(at))) {
    context.beginPath();
    context.arc(...toScreen(at), Math.max(12, Math.min(scale, 24)) * Math.sqrt(seconds / worst), 0, 2 * Math.PI);
    context.fill();
  }
  context.globalAlpha = 1;
}

function markPorts(context, scale, toScreen) {
  const size = Math.max(6, Math.min(scale * 0.6, 12) + 4);
  Object.assign(context, { strokeStyle: PORT, fillStyle: PORT, lineWidth: 1 });
  for (const port of view.board.ports.filter(({ at }) => isShown(at))) {
    const [x, y] = toScreen(port.at);
    context.strokeRect(x - size / 2, y - size / 2, size, size);
    if (!floor.hasNames) context.fillText(port.name, x, y + size / 2 + 7, Math.max(30, 2.8 * scale));
  }
}

function drawTrip(context, task, toScreen) {
  const ends = [task.pickup, task.dropoff].map((name) => locationNumbers.get(name));
  if (ends.includes(undefined)) return;
  const driven = task.agv?.track && task.agv.bars.findLast((bar) => bar.task === task && bar.phase === "loaded");
  const path = driven ? trackDuring(task.agv.track, driven) : pathOf(...ends);
  if (!path.length) return;
  Object.assign(context, { strokeStyle: TEXT, fillStyle: TEXT, lineWidth: 2 });
  context.beginPath();
  traceOnLevel(context, path, toScreen);
  context.stroke();
  const boxAround = (at) => [...toScreen(at).map((pixels) => pixels - 5), 10, 10];
  if (isShown(path[0])) context.strokeRect(...boxAround(path[0]));
  if (isShown(path.at(-1))) context.fillRect(...boxAround(path.at(-1)));
}

// `kind` is that of a closure. A spot gets a ring, and a lane or a device a thick line.
function drawPart(context, { kind, shapes }, colour, toScreen) {
  Object.assign(context, { strokeStyle: colour, fillStyle: `${colour}40`, lineWidth: { lane: 5, device: 8 }[kind] ?? 2, lineCap: "round" });
  for (const shape of shapes.filter(isShapeShown)) {
    context.beginPath();
    if (shape.length === 1) context.arc(...toScreen(shape[0]), 13, 0, 2 * Math.PI);
    else shape.forEach((point) => context.lineTo(...toScreen(point)));
    if (kind !== "lane") {
      context.closePath();
      context.fill();
    }
    context.stroke();
  }
  context.lineCap = "butt";
}

// The node does not know which way a robot takes, so the arrow is straight.
function drawArrow(context, from, to, colour) {
  const [length, angle] = [distance(from, to), Math.atan2(to[1] - from[1], to[0] - from[0])];
  if (length < 16) return;
  context.save();
  context.translate(...to);
  context.rotate(angle);
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.5 });
  context.setLineDash([5, 4]);
  context.stroke(new Path2D(`M-12 0H${-length}`));
  context.fill(new Path2D("M-3 0l-10 -5v10z"));
  context.restore();
}

function drawMap() {
  const { context, width, height } = freshContext(byId("map"));
  context.textAlign = "center";
  context.fillStyle = DIM;
  if (!outline) return context.fillText("This site is a table of travel times, and has no map.", width / 2, height / 2);
  if (!width || !height) return;
  followMarks();
  const { scale, toScreen } = projection();
  context.drawImage(floorPicture(width, height, scale, toScreen), 0, 0, width, height);
  drawJams(context, scale, toScreen);
  markPorts(context, scale, toScreen);
  view.board.closures.forEach((closure) => drawPart(context, closure, BAD, toScreen));
  view.panel?.marks?.().forEach((part) => drawPart(context, part, PORT, toScreen));
  drawEquipment(context, toScreen);
  [...view.found].slice(0, MOST_TRIPS_DRAWN).forEach((task) => drawTrip(context, task, toScreen));

  const agvs = view.board.agvs.map((agv) => ({ agv, ...whereabouts(agv) })).filter(({ at }) => at && isShown(at));
  const foundAgvs = new Set([...view.found].map((task) => task.agv));
  floor.spots = agvs.map((spot) => ({ ...spot, at: toScreen(spot.at) }));
  const inView = floor.spots.filter(({ at: [x, y] }) => x > 0 && x < width && y > 0 && y < height).length;
  for (const { agv, at, phase, goal } of floor.spots.filter(({ goal }) => locations[goal] && isShown(locations[goal].at))) {
    context.globalAlpha = inView <= 12 || foundAgvs.has(agv) ? 1 : 0.3;
    drawArrow(context, at, toScreen(locations[goal].at), COLOURS[phase] ?? DIM);
  }
  context.globalAlpha = 1;
  const radius = Math.max(4, Math.min(scale / 2, inView > 40 ? 5 : 8));
  const labels = [];
  for (const { agv, at, phase } of floor.spots) {
    Object.assign(context, { fillStyle: agv.absence ? BAD : (COLOURS[phase] ?? "#0e131a"), strokeStyle: TEXT, lineWidth: foundAgvs.has(agv) ? 4 : 1.5 });
    context.beginPath();
    context.arc(...at, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
    context.fillStyle = TEXT;
    const label = { at, width: Math.min(context.measureText(agv.id).width, 120) };
    const isCovered = (other) => Math.abs(other.at[0] - at[0]) < (other.width + label.width) / 2 && Math.abs(other.at[1] - at[1]) < 12;
    if (agv.absence || foundAgvs.has(agv) || (inView <= 30 && !labels.some(isCovered))) {
      labels.push(label);
      context.fillText(agv.id, at[0], at[1] - radius - 8, 120);
    }
  }
}

// The item that is nearest by `pixelsTo`, if it is within reach.
function nearest(items, pixelsTo, reach = REACH) {
  const nearer = (best, item) => (pixelsTo(item) < best.pixels ? { item, pixels: pixelsTo(item) } : best);
  return items.reduce(nearer, { pixels: reach }).item;
}

function distanceToLine(point, line) {
  const toPiece = (from, to) => {
    const along = (point[0] - from[0]) * (to[0] - from[0]) + (point[1] - from[1]) * (to[1] - from[1]);
    return distance(point, pointAlong([from, to], Math.max(0, along / (distance(from, to) ** 2 || 1))));
  };
  return Math.min(...line.slice(1).map((to, piece) => toPiece(line[piece], to)));
}

const spotAt = (pixel) => nearest(floor.spots, ({ at }) => distance(at, pixel));

function locationAt(pixel, reach) {
  const { toScreen } = projection();
  return nearest(locations.filter(({ at }) => isShown(at)), ({ at }) => distance(toScreen(at), pixel), reach);
}

function laneAt(pixel, reach) {
  const { toScreen } = projection();
  const lanes = data.lanes?.filter(({ points }) => isShapeShown(points));
  return nearest(lanes ?? [], ({ points }) => distanceToLine(pixel, points.map(toScreen)), reach);
}
