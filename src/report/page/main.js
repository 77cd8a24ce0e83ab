// Wires the parts to the pointer, the search box, and the node or the player.

// The HTTP status with which the node says that its state file cannot be written.
const NOT_STORED = 507;
const POLL_MS = 500;
const PATIENCE_MS = 4000;
const PLAYBACK_MS = 90000;

function drawCharts() {
  if (!view.board) return;
  byId("clock").textContent = isLive ? clockText(view.time) : `at ${clockText(view.time)}`;
  drawMap();
  drawGantt();
  if (!isLive) view.panel?.refresh?.();
}

function drawAll() {
  if (!view.board) return;
  view.found = findTasks();
  drawFigures();
  drawLists();
  drawCharts();
}

function show(board) {
  view.board = addTraffic(prepare(board));
  view.time = board.now ?? view.time;
  showMode(board.mode);
  document.querySelector("main").style.setProperty("--gantt", `min(55%, ${110 + 34 * ganttRows()}px)`);
  byId("gantt-title").textContent = board.ports.length ? "Busy ports and AGVs" : "AGVs";
  byId("map-note").textContent = mapNote();
  drawAll();
  view.panel?.refresh?.();
  view.onBoard?.();
}

function setBanner(text) {
  Object.assign(byId("banner"), { hidden: !text, textContent: text });
}

function hover(tasks, event) {
  const ids = tasks?.length ? new Set(tasks.map((task) => task.id)) : null;
  const tip = Object.assign(byId("tip"), { hidden: tasks?.length !== 1, textContent: tasks?.length === 1 ? describe(tasks[0]) : "" });
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`;
  tip.style.top = `${Math.max(0, event.clientY - tip.offsetHeight - 10)}px`;
  if (String([...(ids ?? [])]) === String([...(view.hovered ?? [])])) return;
  view.hovered = ids;
  drawAll();
  if (ids && !event.currentTarget.matches(".list")) scrollToFound();
}

function scrollToFound() {
  const row = document.querySelector("#groups .found");
  if (row) byId("groups").scrollTop = row.offsetTop - byId("groups").offsetTop - 60;
}

function watchPointer(id, tasksAt) {
  byId(id).addEventListener("pointermove", (event) => {
    const { left, top } = event.currentTarget.getBoundingClientRect();
    if (view.board && event.pointerType !== "touch") hover(tasksAt(event.clientX - left, event.clientY - top, event)?.filter(Boolean), event);
  });
  byId(id).addEventListener("pointerleave", (event) => hover(null, event));
}

// The rows are made anew with each board, so the one that was pressed may be gone when it is let go.
function watchRows(id) {
  let pressed;
  byId(id).addEventListener("pointerdown", (event) => (pressed = event.target.closest(".group, .item")));
  byId(id).addEventListener("pointerup", (event) => {
    if (pressed && event.button === 0) clickRow(pressed);
    pressed = null;
  });
}

// These act when the finger lifts, which may move the page. The click that follows would then hit whatever lies there.
for (const id of ["map", "groups", "attention"]) {
  byId(id).addEventListener("touchend", (event) => event.cancelable && event.preventDefault());
}

function clickGantt(event) {
  const { left, top } = event.currentTarget.getBoundingClientRect();
  const pixel = [event.clientX - left, event.clientY - top];
  const [agv, task] = [agvInGantt(...pixel), taskInGantt(...pixel)];
  if (agv) return showAgv(agv.id);
  if (!isLive) setTime(gantt.toTime(pixel[0]));
  if (task) showTask(task.id);
}

// Opens what the search box names. This also reaches a task that ended too long ago to be on the board.
function showSearched() {
  const [name, found] = [view.query.trim(), [...view.found]];
  const isTaskOrGroup = found.some((task) => [task.id, task.group].includes(name));
  const [location, device] = isTaskOrGroup ? [] : [locations[locationNumbers.get(name)], doorsAndLifts.find((one) => one.name === name)];
  if (view.board.agvs.some((agv) => agv.id === name)) showAgv(name);
  else if (location) showPart(partOfLocation(location));
  else if (device) showDevice(device);
  else if (found.length === 1) showTask(found[0].id);
  else if (found.length && found.every((task) => task.group && task.group === found[0].group)) showGroup(found[0].group);
  else if (isLive && name) showTask(name);
}

async function poll(heardAt) {
  try {
    const response = await fetch("board.json", { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === NOT_STORED) {
      setBanner(`${await response.text()} This is how things stood at ${heardAt.toLocaleTimeString()}.`);
      // The fleet can be stopped even now.
      await request("fleet", { signal: AbortSignal.timeout(PATIENCE_MS) }).then(({ mode }) => showMode(mode), () => {});
      view.onBoard?.();
      return setTimeout(() => poll(heardAt), POLL_MS);
    }
    // A failure is JSON too. Taken for another site's board, it would reload the page while the node is stopping.
    if (!response.ok) throw new Error(response.statusText);
    const board = await response.json();
    // The node may have another site by now, which is part of the page.
    if (document.body.classList.contains("lost") || board.site_number !== data.site_number) return location.reload();
    heardAt = new Date();
    const halt = board.is_paused ? "Dispatch is paused." : board.now ? "" : "The scheduler is waiting for the simulation's clock.";
    setBanner([halt, board.closures.length && `Closed: ${board.closures.map(({ name }) => name).join(", ")}.`].filter(Boolean).join(" "));
    show(board);
  } catch {
    document.body.classList.add("lost");
    setBanner(`Lost the scheduler. This is how things stood at ${heardAt.toLocaleTimeString()}. Trying again.`);
  }
  setTimeout(() => poll(heardAt), POLL_MS);
}

function setTime(time) {
  byId("time").value = view.time = Math.max(0, Math.min(time, view.board.last));
  const [start, span] = timeRange();
  if (view.time < start || view.time > start + span) gantt.start = Math.max(0, view.time - span / 10);
  drawCharts();
}

function play(before) {
  requestAnimationFrame((now) => {
    if (byId("play").textContent === "Play") return;
    setTime(view.time + (view.board.last * Math.max(0, now - before)) / PLAYBACK_MS);
    if (view.time < view.board.last) play(now);
    else byId("play").textContent = "Play";
  });
}

function startPlayer() {
  show(data.board);
  Object.assign(byId("time"), { min: 0, max: view.board.last, value: 0, oninput: () => setTime(Number(byId("time").value)) });
  byId("play").onclick = () => {
    byId("play").textContent = byId("play").textContent === "Play" ? "Pause" : "Play";
    if (view.time >= view.board.last) setTime(0);
    play(performance.now());
  };
}

document.title = `${data.title} · agv_scheduler`;
byId("title").textContent = data.title;
byId("player").hidden = isLive;
const LEGEND = { empty: "empty trip", handling: "loading, unloading", loaded: "loaded trip", held: "held up", standing: "standing", charging: "charging", late: "group is late, port is crowded" };
for (const [phase, label] of Object.entries(LEGEND)) {
  const swatch = element("i", "");
  swatch.style.background = COLOURS[phase] ?? BAD;
  byId("legend").append(element("span", "", swatch, label));
}
watchPointer("map", (x, y) => [spotAt([x, y])?.task]);
watchPointer("gantt-scroll", (x, y) => [taskInGantt(x, y)]);
for (const list of ["groups", "attention"]) watchPointer(list, (x, y, event) => event.target.closest(".group, .item")?.tasks);
["groups", "attention"].forEach(watchRows);
offerLevels(drawCharts);
if (outline) steerCamera(drawCharts, clickMap);
byId("side-back").onclick = () => openPanel(null);
byId("gantt-scroll").onclick = clickGantt;
byId("gantt-scroll").onscroll = drawCharts;
byId("zoom-in").onclick = () => (zoomGantt(0.5), drawCharts());
byId("zoom-out").onclick = () => (zoomGantt(2), drawCharts());
byId("search").oninput = () => {
  view.query = byId("search").value;
  if (!view.board) return;
  if (view.panel?.isAbout && !view.panel.pick) openPanel(null);
  revealInGantt([...findTasks()][0]);
  drawAll();
  scrollToFound();
};
byId("search").onkeydown = (event) => void (event.key === "Enter" && view.board && showSearched());
new ResizeObserver(drawCharts).observe(byId("map"));
if (isLive) poll(new Date());
else startPlayer();
