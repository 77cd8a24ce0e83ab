// Closing and reopening parts of the site.

async function closePart({ title, closure }, name) {
  const question = `${title}: close it? Tasks that need it wait until it is open again. This is no safety stop: AGVs that are under way may still drive there.`;
  return (await confirmed(question, "Close it")) && act(`${title} is closed.`, () => send("POST", "closures", { ...closure, name }));
}

async function reopen(name) {
  if (!(await confirmed(`Reopen ${name}? AGVs may drive there at once.`, "Reopen it"))) return;
  act(`${name} is open again.`, () => send("DELETE", `closures/${encodeURIComponent(name)}`));
}

const reopenButton = ({ name }) => button(`Reopen ${name}`, () => reopen(name));

// One corner is only a mark. Two on one level are opposite ones of a rectangle.
function partOfCorners(corners) {
  if (corners.length < 2) return { kind: "area", shapes: [corners] };
  const [[left, bottom, level], [right, top]] = corners;
  const shape = [[left, bottom], [right, bottom], [right, top], [left, top]].map((point) => [...point, level]);
  const closure = { area: [[left, bottom], [right, top]], level: levelNameOf(corners[0]) };
  return { title: `The marked area${hasLevels ? ` on ${closure.level}` : ""}`, kind: "area", shapes: [shape], closure };
}

function showClosures() {
  const place = input("location", { placeholder: outline ? "Pick it on the map" : "" });
  const typed = locationFields(place);
  const devices = Object.assign(element("select", "", ...doorsAndLifts.map((device) => new Option(titleOf(device)))), { onchange: () => choose("device") });
  const kinds = [
    ["location", "A location"],
    data.lanes.length && ["lane", "A lane: pick it on the map"],
    doorsAndLifts.length && ["device", "A door or a lift"],
    outline && ["area", "An area: pick two opposite corners"],
  ];
  let [kind, picked] = ["location", null];
  const choose = (value) => {
    [kind, picked] = [value, value === "device" ? partOfDevice(doorsAndLifts[devices.selectedIndex]) : null];
    devices.parentElement.hidden = kind !== "device";
    place.parentElement.hidden = kind !== "location";
    drawMap();
  };
  const pick = (pixel) => {
    const lane = kind === "lane" && laneAt(pixel, 3 * REACH);
    const device = kind === "device" && deviceAt(pixel, 3 * REACH);
    const corner = [...projection().toSite(pixel).map((metres) => Math.round(metres * 100) / 100), levels.shown];
    const begun = picked && !picked.closure ? picked.shapes[0].filter(isShown) : [];
    if (kind === "location") typed.pick(pixel);
    if (lane) picked = partOfLane(lane);
    if (device) [devices.selectedIndex, picked] = [doorsAndLifts.indexOf(device), partOfDevice(device)];
    if (kind === "area") picked = partOfCorners([...begun, corner]);
    drawMap();
  };
  const rows = [
    ...kinds.filter(Boolean).map(([value, label]) => choice(label, input("kind", { type: "radio", value, checked: value === kind, onchange: () => choose(value) }))),
    field("Location", place),
    Object.assign(field("Door or lift", devices), { hidden: true }),
    field("Name", input("name", { placeholder: "Optional, such as: spill" })),
  ];
  const close = async ({ location, name }) => {
    const part = kind === "location" ? location && partOfLocation({ name: location }) : picked;
    if (!part?.closure) throw new Error("Say first what is to be closed.");
    // A closure would replace another of its name, and so open that one unasked.
    if (view.board.closures.some((closure) => closure.name === name)) throw new Error(`Another closure is called ${name}.`);
    if (await closePart(part, name)) showClosures();
  };
  const closed = livePanel("Closures", () => [buttonRow(...view.board.closures.map(reopenButton))]);
  const marks = () => (kind === "location" ? typed.marks() : [picked].filter(Boolean));
  openPanel({ ...closed, content: [...closed.content, form(rows, "Close", close)], pick, marks });
}

buttonsFor.part = onceUnlocked((part) => {
  const endsOf = ({ shapes }) => shapes.flatMap((shape) => [shape[0], shape.at(-1)]);
  const isOwn = (end) => endsOf(part).some((own) => own[2] === end[2] && distance(end, own) < 0.02);
  const liesOnPart = (closure) => (closure.device ? closure.device === part.closure.device : closure.shapes.length && endsOf(closure).every(isOwn));
  const closures = view.board.closures.filter((closure) => closure.kind === part.kind && liesOnPart(closure));
  return closures.length ? closures.map(reopenButton) : [button("Close", () => closePart(part))];
});
