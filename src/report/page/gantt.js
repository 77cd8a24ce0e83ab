// A row for each AGV. Only the rows and times in view are drawn.

const [LABELS, AXIS] = [150, 22];
const TICKS = [5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400, 604800];
const gantt = { span: null, start: null, row: 24, toX: () => 0 };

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
  byId("gantt-scroll").scrollTop = (view.board.agvs.indexOf(task.agv) - 2) * gantt.row;
}

function drawRow(context, agv, top, start, span) {
  const height = gantt.row - Math.max(2, gantt.row / 4);
  context.fillStyle = COLOURS.waiting;
  context.fillRect(LABELS, top, 1e4, height);
  for (const bar of agv.bars.filter((bar) => bar.end > start && bar.start < start + span)) {
    const left = Math.max(LABELS, gantt.toX(bar.start));
    const width = gantt.toX(bar.end) - left;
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
  context.fillStyle = agv.absence ? BAD : TEXT;
  context.fillText(agv.id, 0, top + height / 2, LABELS - 50);
  context.fillStyle = DIM;
  if (agv.battery !== null) context.fillText(`${Math.round(agv.battery * 100)}%`, LABELS - 42, top + height / 2);
}

function drawGantt() {
  const { context, width, height } = freshContext(byId("gantt"));
  const [start, span] = timeRange();
  const [scroller, { agvs }] = [byId("gantt-scroll"), view.board];
  gantt.row = Math.max(14, Math.min(40, (height - AXIS) / agvs.length));
  gantt.toX = (time) => LABELS + ((time - start) / span) * (width - LABELS);
  gantt.toTime = (x) => start + ((x - LABELS) / (width - LABELS)) * span;
  scroller.firstChild.style.height = `${Math.floor(AXIS + agvs.length * gantt.row)}px`;
  agvs.forEach((agv, row) => {
    const top = AXIS + row * gantt.row - scroller.scrollTop;
    if (top > 0 && top < height) drawRow(context, agv, top, start, span);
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

function taskInGantt(x, y) {
  const agv = view.board.agvs[Math.floor((y - AXIS + byId("gantt-scroll").scrollTop) / gantt.row)];
  const time = gantt.toTime(x);
  return x > LABELS && y > AXIS ? agv?.bars.find((bar) => bar.start <= time && time <= bar.end)?.task : undefined;
}
