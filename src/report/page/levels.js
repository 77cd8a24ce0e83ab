// @ts-check
// The map shows one level of the building at a time.

/** @typedef {[x: number, y: number, level: number]} Position */
/** @typedef {Position[]} Shape A line, or a spot if it has only one corner. */
/** @typedef {{ kind?: string, shapes: Shape[] }} Part Something to mark on the map. */

/** @type {string[]} */
const levelNames = data.site.levels;
const hasLevels = levelNames.length > 1;
/** `followed` is the panel that the map last went along with, and the levels of its mark. */
const levels = { shown: 0, followed: { panel: null, key: "" } };

/** @param {Position} at */
const isShown = (at) => at[2] === levels.shown;

/** A shape that joins two levels is on both. @param {Shape} shape */
const isShapeShown = (shape) => shape.some(isShown);

/** Nothing on a site that has only one. @param {Position} [at] */
const levelNameOf = (at) => (hasLevels && at ? levelNames[at[2]] : undefined);

/** @param {number} level */
function setLevel(level) {
  levels.shown = level;
  byId("levels").querySelectorAll("input")[level].checked = true;
}

/** Goes to the level of what a panel has just marked, or along with an AGV that has left its lift. */
function followMarks() {
  /** @type {Position[]} */
  const corners = view.panel?.marks?.().at(-1)?.shapes.flat() ?? [];
  const [before, key] = [levels.followed, String(corners.map((at) => at[2]))];
  levels.followed = { panel: view.panel, key };
  const isNew = before.panel !== view.panel || before.key !== key;
  if (isNew && corners.length && !isShapeShown(corners)) setLevel(corners[0][2]);
}

/**
 * Adds those pieces of a line to the path that touch the level shown.
 * @param {CanvasRenderingContext2D} context
 * @param {Shape} line
 * @param {(at: Position) => [number, number]} toScreen
 */
function traceOnLevel(context, line, toScreen) {
  line.forEach((at, index) => {
    if (index > 0 && isShapeShown([line[index - 1], at])) context.lineTo(...toScreen(at));
    else context.moveTo(...toScreen(at));
  });
}

/** These are radio buttons, so the arrow keys switch too. @param {() => void} onSwitch */
function offerLevels(onSwitch) {
  byId("levels").hidden = !hasLevels;
  for (const [level, name] of levelNames.entries()) {
    const onchange = () => (setLevel(level), onSwitch());
    const radio = Object.assign(element("input", ""), { type: "radio", name: "level", autocomplete: "off", checked: level === levels.shown, onchange });
    byId("levels").append(element("label", "", radio, name));
  }
}
