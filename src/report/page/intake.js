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

// Asks what the column with this heading holds.
function columnChoice(heading) {
  const select = element("select", "", new Option("Not chosen", ""), ...data.column_keys.map((key) => new Option(key)));
  select.dataset.heading = heading;
  return field(heading, select);
}

function showUpload() {
  const choices = element("div", "");
  const selects = () => [...choices.querySelectorAll("select")];
  const offerKeys = (error) => {
    const asked = selects().map((select) => select.dataset.heading);
    choices.append(...(error.answer?.unread_columns ?? []).slice(0, MOST_QUOTE_ROWS).filter((heading) => !asked.includes(heading)).map(columnChoice));
    throw error;
  };
  const rows = [
    element("p", "", "A task list in CSV, .xlsx, .ods, YAML or JSON. Its times are read in this device's time zone."),
    field("File", input("file", { type: "file", required: true, onchange: () => choices.replaceChildren() })),
    field("Other headings", input("columns", { placeholder: "Optional: Von=pickup; Nach=dropoff" })),
    field("Encoding", input("encoding", { placeholder: "UTF-8, or such as windows-1252" })),
    field("Sheet", input("sheet", { placeholder: "If several have tasks" })),
    choices,
  ];
  const quote = async ({ file, columns, ...format }) => {
    // A semicolon parts the headings, and within one it counts no more than a space.
    const chosen = selects().filter(({ value }) => value).map(({ dataset, value }) => `${dataset.heading.replaceAll(";", " ")}=${value}`);
    const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const options = Object.entries({ ...format, columns: [...chosen, columns].filter(Boolean).join(";"), name: file.name, time_zone: zone });
    const { tasks, warnings } = await send("POST", `task-lists?${new URLSearchParams(options.filter(([, value]) => value))}`, file).catch(offerKeys);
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
