// The figures, the groups, and what needs a person.

const MOST_ROWS = 150;

const isInTrouble = (group) => group.overrun > 0 || group.isUnplanned;

function concerns() {
  const { agvs, tasks } = view.board;
  const absent = agvs.filter((agv) => agv.absence && agv.is_out_of_touch).map((agv) => ({ name: agv.id, text: agv.absence, agv, tasks: [] }));
  const troubled = tasks.filter((task) => task.problem).map((task) => ({ name: task.id, text: task.problem, tasks: [task] }));
  const isUnderWay = (item) => item.tasks[0].state === "started";
  return [...devicesOutOfOrder(), ...troubled.filter(isUnderWay), ...absent, ...troubled.filter((item) => !isUnderWay(item))];
}

function drawFigures() {
  const { agvs, tasks, groups, jams } = view.board;
  const heldUp = jams.reduce((sum, jam) => sum + jam.seconds, 0);
  const late = groups.filter(isInTrouble).length;
  const figure = (number, label, mood = "") => element("div", "", element("b", mood, String(number)), label);
  const atWork = agvs.filter((agv) => !agv.absence && agv.activity && agv.activity !== "idle").length;
  const needed = concerns().length;
  const open = tasks.filter(isOpen);
  const hasEnd = open.length > 0 && open.every((task) => task.finish !== null);
  byId("figures").replaceChildren(
    groups.length ? figure(`${groups.length - late} / ${groups.length}`, "groups on time", late ? "bad" : "good") : figure("–", "no deadlines"),
    figure(open.length, isLive ? "open tasks" : "tasks"),
    isLive ? figure(`${atWork} / ${agvs.length}`, "AGVs at work") : figure(agvs.length, "AGVs"),
    figure(hasEnd ? clockText(view.board.last, false) : "–", "all done by"),
    ...(heldUp > 0 || agvs.some((agv) => agv.track) ? [figure(durationText(heldUp), "held up in all")] : []),
    figure(needed, "need a person", needed ? "bad" : ""),
  );
}

function groupRow(group, toPercent) {
  const piece = (className, from, to) => {
    const made = element("i", className);
    made.style.left = `${toPercent(from)}%`;
    if (to !== undefined) made.style.width = `${toPercent(to) - toPercent(from)}%`;
    return made;
  };
  const mood = isInTrouble(group) ? "bad" : "good";
  const track = element("div", `track ${mood}`, piece("window", group.opens, group.due), piece("end", group.end));
  if (group.overrun > 0) track.append(piece("over", group.due, group.end));
  const unfinished = isLive ? "not planned" : "not delivered";
  const spare = group.isUnplanned ? unfinished : `${durationText(-group.overrun)} spare`;
  const verdict = group.overrun > 0 && (isLive || !group.isUnplanned) ? `${durationText(group.overrun)} late` : spare;
  return element("div", "group", element("span", "name", group.name), track, element("span", mood, verdict));
}

function fillList(id, items, toRow, whenEmpty) {
  const isFound = (item) => item.tasks.some((task) => view.found.has(task));
  const shown = items.filter((item, place) => place < MOST_ROWS || isFound(item)).slice(0, 2 * MOST_ROWS);
  const rows = shown.map((item) => Object.assign(toRow(item), { agv: item.agv, device: item.device, tasks: item.tasks }));
  rows.forEach((row) => row.classList.toggle("found", isFound(row)));
  const note = items.length ? items.length > shown.length && `and ${items.length - shown.length} more` : whenEmpty;
  byId(id).replaceChildren(...rows, ...(note ? [element("div", "note", note)] : []));
}

function drawLists() {
  const { groups, first, last } = view.board;
  const end = groups.reduce((end, group) => Math.max(end, group.due), last);
  const toPercent = (time) => 1 + (98 * Math.max(0, time - first)) / (end - first);
  fillList("groups", groups, (group) => groupRow(group, toPercent), "No open task has a deadline.");
  fillList("attention", concerns(), (item) => element("div", "item", element("b", "", item.name), item.text), "Nothing.");
}
