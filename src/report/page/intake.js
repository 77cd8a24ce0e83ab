// New tasks, typed or uploaded. They are quoted before they are submitted.

const MOST_QUOTE_ROWS = 100;

const countOf = (items, noun) => `${items.length} ${noun}${items.length === 1 ? "" : "s"}`;
const isRejected = (status) => status.state === "rejected";

function showNewTask() {
  const onMap = { placeholder: outline ? "Pick it on the map" : "" };
  const [pickup, dropoff] = [input("pickup", onMap), input("dropoff", { ...onMap, required: true })];
  const rows = [
    field("From", pickup),
    field("To", dropoff),
    field("Due in minutes", input("minutes", { type: "number", min: 0, step: "any", placeholder: "No deadline" })),
    field("Shelf", input("shelf", { placeholder: "Optional" })),
    field("Group", input("group", { placeholder: "Optional" })),
    field("Id", input("id", { required: true, value: `manual-${Date.now().toString(36)}` })),
  ];
  const quote = async ({ minutes, ...names }) => {
    const trimmed = Object.fromEntries(Object.entries(names).map(([key, name]) => [key, name.trim()]));
    await showQuote([{ ...trimmed, latest: minutes ? 60 * minutes : null }], []);
  };
  openPanel({ title: "A new task", content: [form(rows, "Get a quote", quote)], ...locationFields(pickup, dropoff) });
}

function showUpload() {
  const rows = [
    element("p", "", "A task list in CSV, .xlsx, .ods, YAML or JSON. Its times are read in this device's time zone."),
    field("File", input("file", { type: "file", required: true })),
    field("Other headings", input("columns", { placeholder: "Optional: Von=pickup; Nach=dropoff" })),
    field("Encoding", input("encoding", { placeholder: "UTF-8, or such as windows-1252" })),
    field("Sheet", input("sheet", { placeholder: "The first with tasks" })),
  ];
  const quote = async ({ file, ...format }) => {
    const options = Object.entries({ ...format, name: file.name, time_zone: Intl.DateTimeFormat().resolvedOptions().timeZone });
    const { tasks, warnings } = await send("POST", `task-lists?${new URLSearchParams(options.filter(([, value]) => value))}`, file);
    await showQuote(tasks, warnings);
  };
  openPanel({ title: "Upload a list", content: [form(rows, "Get a quote", quote)] });
}

function verdictOf(status) {
  if (isRejected(status)) return element("span", "bad", `rejected: ${status.reason}`);
  if (status.state !== "accepted") return `already ${status.state}`;
  if (!status.finish) return status.reason || "accepted";
  return element("span", status.late ? "bad" : "good", `ends ${dateText(status.finish)}${status.late ? ", late" : ""}`);
}

// The rejected and the late ones come first, so that a long list cannot hide them.
function verdictList(statuses) {
  const trouble = (status) => 2 * isRejected(status) + status.late;
  const shown = [...statuses].sort((a, b) => trouble(b) - trouble(a)).slice(0, MOST_QUOTE_ROWS);
  const more = statuses.length - shown.length;
  return factList([...shown.map((status) => [status.id, verdictOf(status)]), ["…", more && `and ${more} more`]]);
}

async function showQuote(tasks, warnings) {
  const quote = await send("POST", "quote", { tasks });
  const [before, fitting] = [view.panel, tasks.filter((_, place) => !isRejected(quote.tasks[place]))];
  const [rejected, late] = [quote.tasks.filter(isRejected), quote.tasks.filter((status) => status.late)];
  const cautions = [
    ...warnings,
    rejected.length && `${countOf(rejected, "task")} cannot be submitted.`,
    late.length && `${countOf(late, "task")} would be late.`,
    quote.turning_late.length && `${countOf(quote.turning_late, "other task")} would turn late: ${quote.turning_late.slice(0, MOST_LINKS).join(", ")}`,
  ].filter(Boolean);
  const submit = async () => {
    const answers = (await send("POST", "tasks", { tasks: fitting })).tasks;
    const taken = answers.filter((status) => !isRejected(status));
    tell(`Submitted ${taken.length} of ${countOf(tasks, "task")}.`, taken.length < tasks.length ? "bad" : "good");
    openPanel({ title: "Submitted", content: [verdictList([...rejected, ...answers])] });
  };
  const remarks = cautions.length ? cautions.map((text) => element("p", "bad", text)) : [element("p", "good", "Nothing would turn late.")];
  const decision = form(remarks, `Submit ${countOf(fitting, "task")}`, submit);
  decision.querySelector(".main").disabled = !fitting.length;
  decision.querySelector(".buttons").append(button("Change", () => openPanel(before)));
  openPanel({ title: "Quote: nothing is submitted yet", content: [decision, verdictList(quote.tasks)], marks: before?.marks });
}
