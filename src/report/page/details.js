// What a click on a task, an AGV, a group or a part of the site shows.

const MOST_LINKS = 40;

// The operator's buttons for each kind of thing. A page that can act fills these in.
const buttonsFor = { task: () => [], agv: () => [], part: () => [] };

// Gives the node's answer, or throws an error that has its cause and its `status`.
async function request(path, options) {
  const noAnswer = () => Promise.reject(new Error("the scheduler has not answered, so it is unknown whether this was done"));
  const response = await fetch(`api/v1/${path}`, options).catch(noAnswer);
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.error ?? `the server has answered with status ${response.status}`), { status: response.status, answer });
}

const pathOfTask = (id) => `tasks/${encodeURIComponent(id)}`;
const pathOfAgv = (id) => `agvs/${encodeURIComponent(id)}`;
const dateText = (date) => date && clockText(Date.parse(date) / 1000);

function taskLinks(tasks) {
  const links = buttonRow(...tasks.slice(0, MOST_LINKS).map((task) => button(task.id, () => showTask(task.id))));
  if (tasks.length > MOST_LINKS) links.append(element("span", "note", `and ${tasks.length - MOST_LINKS} more`));
  return links;
}

function showTask(id) {
  const onBoard = () => view.board.tasks.find((task) => task.id === id);
  const draw = async () => {
    if (!isLive) return [element("p", "", describe(onBoard()))];
    const entry = await request(pathOfTask(id));
    const { task } = entry;
    const agv = entry.agv_id || onBoard()?.agv?.id;
    return [
      buttonRow(...buttonsFor.task(entry), agv && button(`Show ${agv}`, () => showAgv(agv))),
      factList([
        ["State", entry.state + (entry.late ? ", late" : "")],
        ["Why", entry.reason && element("span", entry.needs_operator ? "bad" : "", entry.reason)],
        ["Trip", `${onBoard()?.pickup || task.pickup || "its shelf"} → ${task.dropoff}`],
        ["Window", (task.earliest || task.latest) && `${dateText(task.earliest) ?? "open"} to ${dateText(task.latest) ?? "open"}`],
        [isOpen(entry) ? "Will end" : "Ended", dateText(entry.finish)],
        ["Group", task.group],
        ["Shelf", task.shelf],
        ["Shelf stands at", entry.shelf_location],
        ["Priority", task.priority],
        ["After", task.after.join(", ")],
        ["Needs", [...task.needs, task.agv].filter(Boolean).join(", ")],
      ]),
    ];
  };
  openPanel(livePanel(`Task ${id}`, draw, { isAbout: (task) => task.id === id }));
}

function showAgv(id) {
  const onBoard = () => view.board.agvs.find((agv) => agv.id === id);
  const tasksAhead = () => [...new Set(onBoard()?.bars.filter((bar) => bar.task && bar.end >= view.time).map((bar) => bar.task))];
  const draw = async () => {
    const agv = isLive ? await request(pathOfAgv(id)) : {};
    const { at, phase, goal } = onBoard() ? whereabouts(onBoard()) : {};
    return [
      buttonRow(...buttonsFor.agv(agv)),
      factList([
        ["State", isLive ? agv.activity?.replace("_", " ") : (phase ?? "standing")],
        ["Why", agv.reason && element("span", agv.needs_operator ? "bad" : "", agv.reason)],
        ["Level", levelNameOf(at)],
        ["Last at", agv.location],
        ["Going to", locations[goal]?.name],
        ["Order", agv.task_id],
        ["Load", agv.has_shelf && "a shelf"],
        ["Battery", typeof agv.battery === "number" && `${Math.round(100 * agv.battery)}%`],
        ["Its tasks", tasksAhead().length ? "in their order:" : "none"],
      ]),
      taskLinks(tasksAhead()),
    ];
  };
  const marks = () => [onBoard() && whereabouts(onBoard()).at].filter(Boolean).map((at) => ({ shapes: [[at]] }));
  openPanel(livePanel(`AGV ${id}`, draw, { marks }));
}

function showGroup(name) {
  const isAbout = (task) => task.group === name && counts(task);
  openPanel(livePanel(`Group ${name}`, () => [taskLinks(view.board.tasks.filter(isAbout))], { isAbout }));
}

// A location, a lane, a door or a lift, with the `closure` that would close it.
const partOfLocation = ({ name, at, station }) => ({ title: `Location ${name}`, kind: "location", shapes: at ? [[at]] : [], closure: { location: name }, device: station && { kind: "station", name: station } });
const partOfLane = ({ ends, points }) => ({ title: `Lane ${ends.join(" – ")}`, kind: "lane", shapes: [points], closure: { lane: ends } });
const partOfDevice = (device) => ({ title: titleOf(device), kind: "device", shapes: device.shapes, closure: { device: device.name }, device });

function showPart(part) {
  const { location } = part.closure;
  const draw = () => {
    const tasks = view.board.tasks.filter((task) => isOpen(task) && [task.pickup, task.dropoff].includes(location));
    const facts = factList([
      ...(part.device ? deviceFacts(part.device) : []),
      ["Level", [...new Set(part.shapes.flat().map(levelNameOf))].join(", ")],
      ["Open tasks", location && (tasks.length || "none")],
    ]);
    return [buttonRow(...buttonsFor.part(part)), facts, taskLinks(tasks)];
  };
  openPanel(livePanel(part.title, draw, { marks: () => [part] }));
}

// A station is shown as its location.
function showDevice({ kind, name }) {
  if (kind === "station") showPart(partOfLocation(locations.find(({ station }) => station === name)));
  else showPart(partOfDevice(doorsAndLifts.find((device) => device.name === name)));
}

function clickMap(pixel) {
  if (view.panel?.pick) return view.panel.pick(pixel);
  const [spot, location, lane] = [spotAt(pixel), locationAt(pixel), laneAt(pixel)];
  const device = deviceAt(pixel, location && distance(projection().toScreen(location.at), pixel));
  if (spot) showAgv(spot.agv.id);
  else if (device) showDevice(device);
  else if (location) showPart(partOfLocation(location));
  else if (lane) showPart(partOfLane(lane));
  else openPanel(null);
}

// A row of the lists is about an AGV, a device, a group or a task.
function clickRow({ agv, device, tasks }) {
  if (agv) showAgv(agv.id);
  else if (device) showDevice(device);
  else if (tasks.length > 1) showGroup(tasks[0].group);
  else showTask(tasks[0].id);
}
