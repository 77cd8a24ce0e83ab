// What AGVs really drove, where they were held up, and the ports that are busy.

const MOST_PORTS = 16;
const BUSY_SHARE = 0.05;
const LEAST_STAYS = 3;
// On the live page, an AGV on a trip counts as held up once it has neither moved nor turned for so many seconds.
const STILL_SECONDS = 2;
const REMEMBERED_SECONDS = 3600;
const watched = new Map();

// The board has each point in hundredths, counted from the one before. This gives seconds, x, y and the level.
function unpackTrack(packed) {
  const [track, sums] = [[], [0, 0, 0, 0]];
  for (let index = 0; index < packed.length; index += 4) track.push(sums.map((_, axis) => (sums[axis] += packed[index + axis]) / (axis < 3 ? 100 : 1)));
  return track;
}

// The index of the last point that is not after `time`.
function pointBefore(track, time) {
  let [low, high] = [0, track.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (track[middle][0] <= time) low = middle;
    else high = middle;
  }
  return low;
}

function pointOnTrack(track, time) {
  const index = pointBefore(track, time);
  const [from, to] = [track[index], track[index + 1] ?? track[index]];
  const share = Math.max(0, Math.min(1, (time - from[0]) / (to[0] - from[0] || 1)));
  return pointBetween(from.slice(1), to.slice(1), share);
}

function trackDuring(track, { start, end }) {
  const between = track.slice(pointBefore(track, start) + 1, pointBefore(track, end) + 1);
  return [pointOnTrack(track, start), ...between.map((point) => point.slice(1)), pointOnTrack(track, end)];
}

// The node keeps no past, so the live page notes the waits that it sees while it is open.
function watchForWaits(agv, { now, mode }) {
  if (!watched.has(agv.id)) watched.set(agv.id, { waits: [], halt: null });
  const past = watched.get(agv.id);
  const isOnTrip = agv.at && mode === "run" && !agv.is_out_of_touch && ["to_pickup", "to_dropoff"].includes(agv.activity);
  const pose = isOnTrip && [...agv.at, agv.yaw];
  const isStill = isOnTrip && past.halt?.end <= now && pose.every((value, axis) => Math.abs(value - past.halt.pose[axis]) < 0.02);
  if (isStill) past.halt.end = now;
  else past.halt = isOnTrip ? { start: now, end: now, at: agv.at, pose } : null;
  if (isStill && now - past.halt.start >= STILL_SECONDS && past.waits.at(-1) !== past.halt) past.waits.push(past.halt);
  past.waits = past.waits.filter((wait) => wait.end <= now && now - wait.end < REMEMBERED_SECONDS);
  return past.waits;
}

// The seconds that AGVs were held up, for each square metre of the floor.
function jamsOf(agvs) {
  const jams = new Map();
  for (const { start, end, at } of agvs.flatMap((agv) => agv.waits)) {
    const key = `${Math.floor(at[0])} ${Math.floor(at[1])} ${at[2]}`;
    if (!jams.has(key)) jams.set(key, { at, seconds: 0 });
    jams.get(key).seconds += end - start;
  }
  return [...jams.values()];
}

// The times at which more AGVs are served than there is room for.
function crowdsOf(bars, capacity) {
  const changes = bars.flatMap((bar) => [[bar.start, 1], [bar.end, -1]]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let present = 0;
  return changes.flatMap(([start, change], index) => ((present += change) > capacity ? [{ start, end: changes[index + 1][0] }] : []));
}

// The locations at which most is loaded and unloaded, in the order of the scenario.
function busyPorts(board) {
  const stays = new Map();
  for (const bar of board.agvs.flatMap((agv) => agv.bars).filter((bar) => bar.phase === "handling" && bar.end > board.first)) {
    if (!stays.has(bar.to)) stays.set(bar.to, []);
    stays.get(bar.to).push(bar);
  }
  const shareOf = (bars) => bars.reduce((sum, bar) => sum + bar.end - bar.start, 0) / (board.last - board.first);
  const ports = [...stays].map(([number, bars]) => ({ ...data.site.locations[number], number, bars, share: shareOf(bars) }));
  const busy = ports.filter((port) => port.bars.length >= LEAST_STAYS && port.share >= BUSY_SHARE);
  const busiest = busy.sort((a, b) => b.share - a.share).slice(0, MOST_PORTS);
  return busiest.sort((a, b) => a.number - b.number).map((port) => ({ ...port, crowds: crowdsOf(port.bars, port.capacity ?? 1) }));
}

function addTraffic(board) {
  for (const agv of board.agvs) {
    agv.track &&= unpackTrack(agv.track);
    const reported = ([start, end]) => ({ start, end, at: pointOnTrack(agv.track, (start + end) / 2) });
    const halts = isLive ? watchForWaits(agv, board) : (agv.waits ?? []).map(reported);
    agv.waits = halts.filter(({ at }) => !isInCabin(at));
  }
  board.jams = jamsOf(board.agvs);
  board.ports = busyPorts(board);
  return board;
}
