// The floor, with the AGVs on it and the trips of the tasks that are pointed out.

const { outline, locations } = data.site;
const locationNumbers = new Map(locations.map((location, number) => [location.name, number]));
const MOST_TRIPS_DRAWN = 60;
const MOST_NAMES = 40;
const floor = { picture: document.createElement("canvas"), size: "", spots: [] };

const pathOf = (from, to) => data.paths[`${from}>${to}`] ?? [locations[from].at, locations[to].at];

function pointAlong(path, share) {
  const lengths = path.slice(1).map((point, leg) => Math.hypot(point[0] - path[leg][0], point[1] - path[leg][1]));
  let left = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [leg, length] of lengths.entries()) {
    if (left < length) return path[leg].map((start, axis) => start + ((path[leg + 1][axis] - start) * left) / length);
    left -= length;
  }
  return path.at(-1);
}

// Where an AGV is at the time shown, and what it does there.
function whereabouts(agv) {
  const last = agv.bars.findLast((bar) => bar.start <= view.time);
  const bar = last?.end >= view.time ? last : undefined;
  const held = agv.waits.some((wait) => wait.start <= view.time && view.time <= wait.end) ? "held" : undefined;
  if (isLive) {
    const phase = { to_pickup: "empty", loading: "handling", to_dropoff: "loaded", unloading: "handling", charging: "charging" }[agv.activity];
    return { at: agv.pose, phase: held ?? phase, task: bar?.task };
  }
  if (agv.track) return { at: pointOnTrack(agv.track, view.time), phase: held ?? bar?.phase, task: bar?.task };
  const at = last ? pointAlong(pathOf(last.from, last.to), Math.min(1, (view.time - last.start) / (last.end - last.start || 1))) : agv.pose;
  return { at, phase: bar?.phase, task: bar?.task };
}

function drawParkingSign(context, x, y, size) {
  context.fillStyle = "#c9d6e8";
  context.fillRect(x - size / 2, y - size / 2, size, size);
  Object.assign(context, { fillStyle: "#0e131a", font: `bold ${size - 1}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  context.fillText("P", x, y + 1);
}

// The floor itself never changes, so it is drawn once for each size.
function floorPicture(width, height, scale, toScreen) {
  if (floor.size === `${width} ${height}`) return floor.picture;
  floor.size = `${width} ${height}`;
  Object.assign(floor.picture, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = floor.picture.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.save();
  context.translate(...toScreen([0, 0]));
  context.scale(scale, scale);
  Object.assign(context, { fillStyle: "#3a4759", strokeStyle: "#3a4759", lineWidth: 1.5 / scale });
  context.fill(new Path2D(outline.walls));
  context.stroke(new Path2D(outline.lanes));
  context.restore();
  const size = Math.max(2, Math.min(scale * 0.6, 12));
  for (const location of locations) {
    const [x, y] = toScreen(location.at);
    context.fillStyle = location.is_charger ? COLOURS.charging : "#2c4468";
    context.fillRect(x - size / 2, y - size / 2, size, size);
    if (location.is_parking) drawParkingSign(context, x, y, Math.max(size, 11));
    Object.assign(context, { fillStyle: DIM, font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "alphabetic" });
    if (locations.length <= MOST_NAMES) context.fillText(location.name, x, y + size / 2 + 12);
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
  for (const { at, seconds } of view.board.jams) {
    context.beginPath();
    context.arc(...toScreen(at), Math.max(12, Math.min(scale, 24)) * Math.sqrt(seconds / worst), 0, 2 * Math.PI);
    context.fill();
  }
  context.globalAlpha = 1;
}

function markPorts(context, scale, toScreen) {
  const size = Math.max(6, Math.min(scale * 0.6, 12) + 4);
  Object.assign(context, { strokeStyle: PORT, fillStyle: PORT, lineWidth: 1 });
  for (const port of view.board.ports) {
    const [x, y] = toScreen(port.at);
    context.strokeRect(x - size / 2, y - size / 2, size, size);
    if (locations.length > MOST_NAMES) context.fillText(port.name, x, y + size / 2 + 7, Math.max(30, 2.8 * scale));
  }
}

function drawTrip(context, task, toScreen) {
  const ends = [task.pickup, task.dropoff].map((name) => locationNumbers.get(name));
  if (ends.includes(undefined)) return;
  const driven = task.agv?.track && task.agv.bars.findLast((bar) => bar.task === task && bar.phase === "loaded");
  const path = (driven ? trackDuring(task.agv.track, driven) : pathOf(...ends)).map(toScreen);
  Object.assign(context, { strokeStyle: TEXT, fillStyle: TEXT, lineWidth: 2 });
  context.beginPath();
  path.forEach((point) => context.lineTo(...point));
  context.stroke();
  context.strokeRect(path[0][0] - 5, path[0][1] - 5, 10, 10);
  context.fillRect(path.at(-1)[0] - 5, path.at(-1)[1] - 5, 10, 10);
}

function drawMap() {
  const { context, width, height } = freshContext(byId("map"));
  context.textAlign = "center";
  context.fillStyle = DIM;
  if (!outline) return context.fillText("This site is a table of travel times, and has no map.", width / 2, height / 2);
  if (!width || !height) return;
  const [left, top, across, down] = outline.view;
  const scale = Math.min(width / across, height / down);
  const toScreen = ([x, y]) => [width / 2 + (x - left - across / 2) * scale, height / 2 + (-y - top - down / 2) * scale];
  context.drawImage(floorPicture(width, height, scale, toScreen), 0, 0, width, height);
  drawJams(context, scale, toScreen);
  markPorts(context, scale, toScreen);
  [...view.found].slice(0, MOST_TRIPS_DRAWN).forEach((task) => drawTrip(context, task, toScreen));

  const agvs = view.board.agvs.map((agv) => ({ agv, ...whereabouts(agv) })).filter(({ at }) => at);
  const foundAgvs = new Set([...view.found].map((task) => task.agv));
  floor.spots = agvs.map((spot) => ({ ...spot, at: toScreen(spot.at) }));
  const radius = Math.max(4, Math.min(scale / 2, agvs.length > 40 ? 5 : 8));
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
    if (agv.absence || foundAgvs.has(agv) || (agvs.length <= 30 && !labels.some(isCovered))) {
      labels.push(label);
      context.fillText(agv.id, at[0], at[1] - radius - 8, 120);
    }
  }
}

const taskOnMap = (x, y) => floor.spots.find(({ at }) => Math.hypot(at[0] - x, at[1] - y) < 10)?.task;
