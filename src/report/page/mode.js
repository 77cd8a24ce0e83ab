// @ts-check
// Whether the fleet runs, holds or evacuates.

/** @typedef {"run" | "hold" | "evacuate"} FleetMode */

const NO_SAFETY_FUNCTION = "This is no safety function: AGVs may still move. In danger, use the emergency stop.";
const MODE_BANNERS = {
  hold: ["The fleet is on hold.", "AGVs stop where they are, clear of doorways."],
  evacuate: ["The fleet is evacuating.", "AGVs drive to parking places, until an operator ends this."],
};

/** @param {FleetMode} mode */
function showMode(mode) {
  // A screen reader reads an alert out again whenever it is written.
  if (mode === view.mode) return;
  view.mode = mode;
  const [headline, meaning] = MODE_BANNERS[mode] ?? [];
  byId("mode").hidden = !headline;
  byId("mode").replaceChildren(...(headline ? [element("b", "", headline), ` ${meaning} ${NO_SAFETY_FUNCTION}`] : []));
  document.title = [headline, `${data.title} · agv_scheduler`].filter(Boolean).join(" ");
}
