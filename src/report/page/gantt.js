// A row for each busy port, and then one for each AGV. Only the rows and times in view are drawn.

const [LABELS, AXIS] = [150, 22];
const TICKS = [5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400, 604800];
const gantt = { span: null, start: null, row: 24, toX: () => 0 };

const ganttRows = () => view.board.ports.length + view.board.agvs.length;

function timeRange() {
  const { first, last } = view.board;
  const span = gantt.span ?? (isLive ? 900 : (last - first) * 1.01);
  return [gantt.start ?? (isLive ? first - span * 0.04 : first), span];
}

function zoomGantt(factor) {
  const [start, span] = timeRange();
  gantt.span = Math.max(30, span * factor);
  if (!isLive) gantt.start = Math.max(0, view.time - ((view.time - start) * gantt.span) / span);
}

// Brings a task's row and time into view.
function revealInGantt(task) {
  if (!task?.agv) return;
  const [start, span] = timeRange();
  if (task.finish < start || task.finish > start + span) {
    if (isLive) gantt.span = (task.finish - view.board.first) * 1.2;
    else gantt.start = task.finish - span / 2;
  }
  byId("gantt-scroll").scrollTop = (view.board.ports.length + view.board.agvs.indexOf(task.agv) - 2) * gantt.row;
}

const barHeight = () => gantt.row - Math.max(2, gantt.row / 4);

// Those of `items` that are in view, each with its left edge and its width.
function inView(items) {
  const [start, span] = timeRange();
  return items.filter((item) => item.end > start && item.start < start + span).map((item) => {
    const left = Math.max(LABELS, gantt.toX(item.start));
    return [item, left, gantt.toX(item.end) - left];
  });
}

function drawBars(context, bars, top) {
  const height = barHeight();
  context.fillStyle = COLOURS.standing;
  context.fillRect(LABELS, top, 1e4, height);
  for (const [bar, left, width] of inView(bars)) {
    context.globalAlpha = view.found.size && !view.found.has(bar.task) ? 0.2 : 1;
    context.fillStyle = COLOURS[bar.phase];
    const inset = bar.phase === "loaded" || bar.phase === "charging" ? 0 : height * 0.22;
    context.fillRect(left, top + inset, width, height - 2 * inset);
    context.fillStyle = BAD;
    if (isLate(bar.task)) context.fillRect(left, top + height * 0.75, width, height * 0.25);
    context.fillStyle = "#fff";
    if (bar.phase === "loaded" && bar.task && height > 14 && width > 20 && context.measureText(bar.task.id).width < width - 2) {
      context.fillText(bar.task.id, left + 2, top + height / 2);
    }
  }
  context.globalAlpha = 1;
}

function drawMarks(context, marks, top, colour) {
  Object.assign(context, { fillStyle: colour, globalAlpha: view.found.size ? 0.2 : 1 });
  for (const [, left, width] of inView(marks)) context.fillRect(left, top, width, barHeight());
  context.globalAlpha = 1;
}

function drawLabel(context, top, name, colour, share) {
  context.fillStyle = colour;
  context.fillText(name, 0, top + barHeight() / 2, LABELS - 50);
  context.fillStyle = DIM;
  if (share !== null) context.fillText(`${Math.round(share * 100)}%`, LABELS - 42, top + barHeight() / 2);
}

function drawPortRow(context, port, top) {
  drawBars(context, port.bars, top);
  drawMarks(context, port.crowds, top, BAD);
  drawLabel(context, top, port.name, PORT, port.share / (port.capacity ?? 1));
}

function drawAgvRow(context, agv, top) {
  drawBars(context, agv.bars, top);
  drawMarks(context, agv.waits, top, COLOURS.held);
  drawLabel(context, top, agv.id, agv.absence ? BAD : TEXT, agv.battery);
}

function drawGantt() {
  const { context, width, height } = freshContext(byId("gantt"));
  const [start, span] = timeRange();
  const [scroller, { ports, agvs }] = [byId("gantt-scroll"), view.board];
  gantt.row = Math.max(14, Math.min(40, (height - AXIS) / ganttRows()));
  gantt.toX = (time) => LABELS + ((time - start) / span) * (width - LABELS);
  gantt.toTime = (x) => start + ((x - LABELS) / (width - LABELS)) * span;
  scroller.firstChild.style.height = `${Math.floor(AXIS + ganttRows() * gantt.row)}px`;
  [...ports, ...agvs].forEach((subject, row) => {
    const top = AXIS + row * gantt.row - scroller.scrollTop;
    if (top > 0 && top < height) (row < ports.length ? drawPortRow : drawAgvRow)(context, subject, top);
  });
  context.clearRect(0, 0, width, AXIS);
  const tick = TICKS.find((tick) => span / tick < width / 110) ?? span / 4;
  for (let time = Math.ceil(start / tick) * tick; time < start + span; time += tick) {
    context.fillStyle = LINE;
    context.fillRect(gantt.toX(time), 0, 1, AXIS);
    context.fillStyle = DIM;
    context.fillText(clockText(time, tick < 60), gantt.toX(time) + 5, 9);
  }
  context.fillStyle = TEXT;
  if (view.time >= start) context.fillRect(gantt.toX(view.time) - 1, AXIS - 4, 2, height);
}

const ganttRowAt = (y) => [...view.board.ports, ...view.board.agvs][Math.floor((y - AXIS + byId("gantt-scroll").scrollTop) / gantt.row)];

function agvInGantt(x, y) {
  return x <= LABELS && y > AXIS && view.board.agvs.find((agv) => agv === ganttRowAt(y));
}

function taskInGantt(x, y) {
  const row = ganttRowAt(y);
  const time = gantt.toTime(x);
  return x > LABELS && y > AXIS ? row?.bars.find((bar) => bar.start <= time && time <= bar.end)?.task : undefined;
}
