// The board with what follows from it, and how times are written. Names only ever become text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const isLive = !data.board;
const byId = (id) => document.getElementById(id);
const COLOURS = { empty: "#8794a6", handling: "#f5b942", loaded: "#3d8bfd", charging: "#3ecf8e", standing: "#202a37", held: "#e879f9" };
const [TEXT, DIM, LINE, BAD, PORT] = ["#e6ebf2", "#93a1b3", "#2a3442", "#ff5d5d", "#f5b942"];

const view = { board: null, mode: null, time: 0, query: "", hovered: null, panel: null, onBoard: null, found: new Set() };

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
// It keeps the level of `from`.
const pointBetween = (from, to, share) => from.map((start, axis) => (axis < 2 ? start + (to[axis] - start) * share : start));

const isOpen = (task) => task.state === "accepted" || task.state === "started";
const counts = (task) => isOpen(task) || task.state === "delivered";

function prepare(board) {
  board.first = board.now ?? 0;
  board.last = board.first + 60;
  for (const agv of board.agvs) {
    agv.bars = agv.bars.map(([phase, start, end, from, to, task]) => ({ phase, start, end, from, to, task: board.tasks[task] }));
    for (const bar of agv.bars) {
      if (bar.task) bar.task.agv = agv;
      board.last = Math.max(board.last, bar.end);
    }
  }
  board.groups = groupsOf(board);
  return board;
}

function groupsOf(board) {
  const groups = new Map();
  for (const task of board.tasks.filter(counts)) {
    const key = task.group ? `group ${task.group}` : `task ${task.id}`;
    if (!groups.has(key)) groups.set(key, { name: task.group || task.id, tasks: [], opens: Infinity, overrun: -Infinity });
    const group = (task.inGroup = groups.get(key));
    group.tasks.push(task);
    group.opens = Math.min(group.opens, task.earliest ?? -Infinity);
    // A task with no planned finish ends no sooner than now.
    const end = task.finish ?? board.now ?? board.last;
    group.isUnplanned ||= task.finish === null;
    if (task.latest !== null && end - task.latest > group.overrun) Object.assign(group, { overrun: end - task.latest, due: task.latest, end });
  }
  const dated = [...groups.values()].filter((group) => group.due !== undefined && group.tasks.some(isOpen));
  return dated.sort((a, b) => Math.max(b.overrun, 0) - Math.max(a.overrun, 0) || a.due - b.due || a.end - b.end);
}

const isLate = (task) => task?.inGroup?.overrun > 0;

// The tasks to point out: those under the pointer, those of the side panel, or else those that the search matches.
function findTasks() {
  const { board, hovered } = view;
  const query = view.query.trim().toLowerCase();
  const names = (task) => [task.id, task.group, task.agv?.id ?? ""].map((name) => name.toLowerCase());
  if (hovered) return new Set(board.tasks.filter((task) => hovered.has(task.id)));
  if (view.panel?.isAbout) return new Set(board.tasks.filter(view.panel.isAbout));
  if (!query) return new Set();
  const exact = board.tasks.filter((task) => names(task).includes(query));
  return new Set(exact.length ? exact : board.tasks.filter((task) => names(task).some((name) => name.includes(query))));
}

const twoDigits = (number) => String(number).padStart(2, "0");

function clockText(time, withSeconds = true) {
  const date = new Date(time * 1000);
  const whole = Math.floor(Math.abs(time));
  const isUnixTime = time > 1e9;
  const parts = isUnixTime ? [date.getHours(), date.getMinutes(), date.getSeconds()] : [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return (time < 0 ? "−" : "") + parts.slice(0, withSeconds ? 3 : 2).map(twoDigits).join(":");
}

function durationText(seconds) {
  if (seconds < 120) return `${Math.ceil(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function describe(task) {
  const bound = (time) => (time === null ? "open" : clockText(time));
  const lines = [
    task.id + (task.group ? `  (${task.group})` : ""),
    `${task.pickup || "its shelf"} → ${task.dropoff}` + (task.agv ? ` by ${task.agv.id}` : ""),
    `window ${bound(task.earliest)} to ${bound(task.latest)}`,
    task.finish !== null && `${isOpen(task) ? "ends" : task.state} ${clockText(task.finish)}`,
    isLate(task) && `its group is ${durationText(task.inGroup.overrun)} late`,
    task.problem,
  ];
  return lines.filter(Boolean).join("\n");
}

// The canvas's context, cleared and scaled to the screen's pixels.
function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  return { context, width, height };
}
