// The operator's token, and what all actions share: asking first, sending, and telling how it went.

const NOTICE_MS = 6000;
// The token outlasts a reload of this tab, and nothing more.
const token = () => sessionStorage.getItem("token");
let noticeTimer;

// Good news goes away by itself, and bad news when it is clicked.
function tell(text, mood) {
  clearTimeout(noticeTimer);
  const notice = Object.assign(byId("notice"), { hidden: false, className: mood, textContent: text });
  notice.onclick = () => (notice.hidden = true);
  if (mood === "good") noticeTimer = setTimeout(notice.onclick, NOTICE_MS);
}

function setToken(text) {
  if (text) sessionStorage.setItem("token", text);
  else sessionStorage.removeItem("token");
  drawToolbar();
  view.panel?.refresh?.();
}

function send(method, path, body, bearer = token()) {
  const options = { method, headers: { Authorization: `Bearer ${bearer}` }, body: body instanceof File ? body : JSON.stringify(body) };
  return request(path, options).catch((error) => {
    if (error.status === 401) setToken(null);
    throw error;
  });
}

function openDialog(...content) {
  const dialog = document.body.appendChild(element("dialog", "", ...content));
  dialog.onclose = () => dialog.remove();
  dialog.showModal();
  return dialog;
}

// The harmless answer comes first, so it is the one that Enter gives.
function confirmed(question, yes) {
  return new Promise((resolve) => {
    const dialog = openDialog(element("p", "", question), buttonRow(button("No", () => dialog.close()), button(yes, () => dialog.close("yes"), "risky")));
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"));
  });
}

// Does `work`, which gives the node's answer, and says how it went. Tells whether it was done.
async function act(done, work) {
  try {
    const answer = await work();
    if (answer.state === "rejected") throw new Error(answer.reason);
    if (answer.stored === false) tell(`${done} But a restart would undo it, as the state file cannot be written.`, "bad");
    else tell(answer.change_pending ? "The robot is being told." : done, "good");
    return true;
  } catch (error) {
    tell(`That has failed: ${error.message}.`, "bad");
    return false;
  }
}

const input = (name, others) => Object.assign(element("input", ""), { name, autocomplete: "off", ...others });
const field = (label, control) => element("label", "field", label, control);
const choice = (label, control) => element("label", "choice", control, label);

// `onSubmit` gets the values by their names. What it throws is shown in the form.
function form(rows, label, onSubmit) {
  const [submit, error] = [element("button", "main", label), element("p", "bad")];
  const made = element("form", "", ...rows, error, buttonRow(submit));
  made.oninput = () => (error.textContent = "");
  made.onsubmit = async (event) => {
    event.preventDefault();
    error.textContent = "";
    submit.disabled = true;
    await onSubmit(Object.fromEntries(new FormData(made))).catch((cause) => (error.textContent = cause.message));
    submit.disabled = false;
  };
  return made;
}

function askForToken() {
  const entry = form([field("Token", input("token", { type: "password", required: true }))], "Unlock", async (values) => {
    await send("POST", "token-check", undefined, values.token.trim());
    setToken(values.token.trim());
    dialog.close();
  });
  entry.querySelector(".buttons").prepend(button("Not now", () => dialog.close()));
  const dialog = openDialog(entry);
}

// Fields for locations, which can be typed or picked on the map. A pick fills the one that is outlined, and moves on.
function locationFields(...fields) {
  const outlineOnly = (chosen) => fields.forEach((one) => one.classList.toggle("picking", one === chosen));
  for (const one of fields) {
    one.setAttribute("list", "location-names");
    one.onfocus = () => outlineOnly(one);
    one.oninput = drawMap;
  }
  outlineOnly(fields[0]);
  const pick = (pixel) => {
    const [location, place] = [locationAt(pixel, 3 * REACH), fields.findIndex((one) => one.matches(".picking"))];
    if (!location) return;
    fields[place].value = location.name;
    outlineOnly(fields[place + 1] ?? fields[place]);
    fields[place].dispatchEvent(new Event("input", { bubbles: true }));
  };
  return { pick, marks: () => fields.map((one) => locations[locationNumbers.get(one.value)]).filter(Boolean).map(partOfLocation) };
}

document.body.append(Object.assign(element("datalist", ""), { id: "location-names" }));
for (const { name } of locations) byId("location-names").append(Object.assign(element("option", ""), { value: name }));
