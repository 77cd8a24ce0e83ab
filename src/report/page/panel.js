// The side panel, which takes the place of the groups, and the parts that panels are made of.
//
// A panel has a `title` and its `content`. It may also have:
//   refresh()      is called with each new board
//   isAbout(task)  tells which tasks to point out
//   marks()        gives the parts of the site to mark on the map, which goes to the level of the last
//   pick(pixel)    takes the clicks on the map

function openPanel(panel) {
  view.panel = panel;
  byId("side-panel").hidden = !panel;
  byId("groups-panel").hidden = Boolean(panel);
  byId("side-title").textContent = panel?.title ?? "";
  byId("side").replaceChildren(...(panel?.content ?? []));
  byId("side").scrollTop = 0;
  panel?.refresh?.();
  drawAll();
  if (panel) byId("side-panel").scrollIntoView({ block: "nearest" });
}

const button = (label, onclick, className = "") => Object.assign(element("button", className, label), { type: "button", onclick });
const buttonRow = (...buttons) => element("div", "buttons", ...buttons.filter(Boolean));

// Each fact is a name and a value. Those with no value are left out.
function factList(facts) {
  const given = facts.filter(([, value]) => value);
  return element("dl", "", ...given.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]));
}

// A panel whose content `draw` makes anew for each board. It may have to ask the node first.
function livePanel(title, draw, others) {
  const holder = element("div", "");
  let isDrawing = false;
  const refresh = async () => {
    if (isDrawing) return;
    isDrawing = true;
    const drawn = await Promise.resolve().then(draw).catch((error) => [element("p", "bad", error.message)]);
    const children = drawn.filter(Boolean);
    // A button that is replaced under the finger would lose its click, so what is unchanged stays.
    children.forEach((child, place) => {
      const old = holder.children[place];
      if (!old) holder.append(child);
      else if (!old.isEqualNode(child)) old.replaceWith(child);
    });
    [...holder.children].slice(children.length).forEach((old) => old.remove());
    isDrawing = false;
  };
  return { title, content: [holder], refresh, ...others };
}
