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

// One corner is only a mark. Two are opposite ones of a rectangle.
function partOfCorners(corners) {
  if (corners.length < 2) return { kind: "area", points: corners };
  const [[left, bottom], [right, top]] = corners;
  const points = [[left, bottom], [right, bottom], [right, top], [left, top]];
  return { title: "The marked area", kind: "area", points, closure: { area: corners } };
}

function showClosures() {
  const place = input("location", { placeholder: outline ? "Pick it on the map" : "" });
  const typed = locationFields(place);
  const kinds = [["location", "A location"], data.lanes.length && ["lane", "A lane: pick it on the map"], outline && ["area", "An area: pick two opposite corners"]];
  let [kind, picked] = ["location", null];
  const choose = (value) => {
    [kind, picked] = [value, null];
    place.parentElement.hidden = kind !== "location";
    drawMap();
  };
  const pick = (pixel) => {
    const lane = kind === "lane" && laneAt(pixel, 3 * REACH);
    const corner = projection().toSite(pixel).map((metres) => Math.round(metres * 100) / 100);
    if (kind === "location") typed.pick(pixel);
    if (lane) picked = partOfLane(lane);
    if (kind === "area") picked = partOfCorners(picked?.points.length === 1 ? [...picked.points, corner] : [corner]);
    drawMap();
  };
  const rows = [
    ...kinds.filter(Boolean).map(([value, label]) => choice(label, input("kind", { type: "radio", value, checked: value === kind, onchange: () => choose(value) }))),
    field("Location", place),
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
  const endsOf = ({ points }) => [points[0], points.at(-1)];
  const liesOnPart = (closure) => closure.points.length && endsOf(closure).every((end) => endsOf(part).some((own) => distance(end, own) < 0.02));
  const closures = view.board.closures.filter((closure) => closure.kind === part.kind && liesOnPart(closure));
  return closures.length ? closures.map(reopenButton) : [button("Close", () => closePart(part))];
});
