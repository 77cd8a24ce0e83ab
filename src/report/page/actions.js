// The operator's actions on the fleet, on dispatch, on tasks and on AGVs.

const OUTCOMES = {
  retry: "Plan it again, from where the shelf stands",
  delivered: "Count it as delivered",
  cancelled: "End it as cancelled",
  failed: "End it as failed",
};

const MODE_CHANGES = {
  run: { label: "Run", question: "Let the fleet run? AGVs will drive off at once.", yes: "Run the fleet", done: "The fleet runs." },
  hold: {
    label: "Hold",
    question: `Hold the fleet? AGVs stop where they are, clear of doorways, and keep their tasks.\n${NO_SAFETY_FUNCTION}`,
    yes: "Hold the fleet",
    done: "The AGVs are being told to stop.",
  },
  evacuate: {
    label: "Evacuate",
    question: `Evacuate? AGVs drive to parking places, and keep their tasks. They call no lift and open no door.\n${NO_SAFETY_FUNCTION}`,
    yes: "Evacuate the fleet",
    done: "The AGVs are being sent to parking places.",
  },
};

function drawToolbar() {
  const isPaused = Boolean(view.board?.is_paused);
  const modes = Object.keys(MODE_CHANGES).filter((mode) => mode !== view.mode);
  const modeButtons = modes.map((mode) => button(MODE_CHANGES[mode].label, () => setMode(mode), mode === "run" ? "main" : "risky"));
  const wanted = token()
    ? [...modeButtons, button(isPaused ? "Resume" : "Pause", () => setPaused(!isPaused)), button("Add a task", showNewTask), button("Upload a list", showUpload), button("Closures", showClosures), button("Lock", lock)]
    : [button("Enter the token", askForToken, "main")];
  const labels = (buttons) => String([...buttons].map((one) => one.textContent));
  if (labels(wanted) !== labels(byId("toolbar").children)) byId("toolbar").replaceChildren(...wanted);
  byId("toolbar").hidden = false;
}

function lock() {
  setToken(null);
  openPanel(null);
}

/** @param {FleetMode} mode */
async function setMode(mode) {
  const { question, yes, done } = MODE_CHANGES[mode];
  if (await confirmed(question, yes)) act(done, () => send("PUT", "fleet", { mode }));
}

async function setPaused(paused) {
  const [question, yes, done] = paused
    ? ["Pause dispatch? No new task starts. AGVs that are under way do not stop.", "Pause dispatch", "Dispatch is paused."]
    : ["Resume dispatch? AGVs will drive off at once.", "Resume dispatch", "Dispatch goes on."];
  if (await confirmed(question, yes)) act(done, () => send("PUT", "dispatch", { paused }));
}

async function cancelTask(id) {
  const question = `Cancel ${id}? If it has started, its AGV takes the shelf back. Tasks that wait for it are cancelled too.`;
  if (await confirmed(question, "Cancel the task")) act(`${id} is cancelled.`, () => send("DELETE", pathOfTask(id)));
}

// An update replaces the whole task, so this starts from the version that is in force now.
function hurryTask(id) {
  act(`${id} goes next, wherever that makes no group late.`, async () => {
    const { task } = await request(pathOfTask(id));
    return send("PUT", pathOfTask(id), { ...task, priority: data.highest_priority });
  });
}

function showSettlement(id) {
  const place = input("shelf_location", { placeholder: outline ? "Pick it on the map" : "" });
  const rows = [
    element("p", "", "Find the shelf first, and make sure that the AGV has stopped."),
    field("Shelf stands at", place),
    ...Object.entries(OUTCOMES).map(([value, label]) => choice(label, input("outcome", { type: "radio", value, required: true }))),
    choice("Even if the AGV may still be at work on it", input("force", { type: "checkbox" })),
  ];
  const settle = async ({ outcome, shelf_location, force }) => {
    const question = `Settle ${id}? ${OUTCOMES[outcome]}.` + (shelf_location && `\nThe shelf stands at ${shelf_location}.`);
    if (!(await confirmed(question, "Settle the task"))) return;
    const answer = await send("POST", `${pathOfTask(id)}/settle`, { outcome, shelf_location, force: Boolean(force) });
    act(`${id} is settled.`, () => answer);
    showTask(id);
  };
  openPanel({ title: `Settle ${id}`, content: [form(rows, "Settle", settle)], isAbout: (task) => task.id === id, ...locationFields(place) });
}

async function setInService(id, in_service) {
  const [question, yes, done] = in_service
    ? [`Put ${id} back into service? It may drive off at once.`, "Put it back", `${id} is in service.`]
    : [`Take ${id} out of service? It ends its present task, and then gets no other.`, "Take it out", `${id} is out of service.`];
  if (await confirmed(question, yes)) act(done, () => send("PUT", `${pathOfAgv(id)}/service`, { in_service }));
}

const onceUnlocked = (buttons) => (subject) => (token() ? buttons(subject) : [button("Enter the token to act", askForToken)]);

buttonsFor.task = onceUnlocked(({ id, state, needs_operator, task }) => [
  state === "started" && button("Settle", () => showSettlement(id), needs_operator ? "main" : ""),
  state === "accepted" && task.priority < data.highest_priority && button("Hurry", () => hurryTask(id)),
  isOpen({ state }) && button("Cancel", () => cancelTask(id)),
]);
buttonsFor.agv = onceUnlocked(({ id, in_service }) => [button(in_service ? "Take out of service" : "Put back into service", () => setInService(id, !in_service))]);
view.onBoard = drawToolbar;
