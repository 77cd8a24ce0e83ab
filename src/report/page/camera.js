// Which part of the site the map shows. The wheel, a drag and a pinch move it.

const MOST_PIXELS_PER_METRE = 200;
// A pointer that has moved further than this many pixels drags, and does not click.
const CLICK_SLOP = 8;
// The centre is in metres, with y running down as on the screen. It is null while the whole site is shown.
const camera = { zoom: 1, centre: null };

// The scale in pixels per metre, and the conversions between the map frame and the canvas.
function projection() {
  const [width, height] = [byId("map").clientWidth, byId("map").clientHeight];
  const [left, top, across, down] = data.site.outline.view;
  const scale = Math.min(width / across, height / down) * camera.zoom;
  const centre = camera.centre ?? [left + across / 2, top + down / 2];
  return {
    scale,
    centre,
    /** @type {(at: number[]) => [number, number]} */
    toScreen: ([x, y]) => [width / 2 + (x - centre[0]) * scale, height / 2 + (-y - centre[1]) * scale],
    toSite: ([x, y]) => [centre[0] + (x - width / 2) / scale, -centre[1] - (y - height / 2) / scale],
  };
}

// Zooms by `factor`, and brings what was at the pixel `from` to the pixel `to`.
function moveCamera(factor, from, to = from) {
  const [before, [left, top, across, down]] = [projection(), data.site.outline.view];
  const within = (value, least, most) => Math.max(least, Math.min(value, most));
  const held = before.toSite(from);
  camera.zoom = within(camera.zoom * factor, 1, (camera.zoom * MOST_PIXELS_PER_METRE) / before.scale);
  const landed = projection().toSite(to);
  const [x, y] = [before.centre[0] + held[0] - landed[0], before.centre[1] - held[1] + landed[1]];
  camera.centre = camera.zoom === 1 ? null : [within(x, left, left + across), within(y, top, top + down)];
}

// Calls `onMove` when the camera has moved, and `onClick` with the pixel of a click or a tap.
function steerCamera(onMove, onClick) {
  const [canvas, pointers] = [byId("map"), new Map()];
  const pixelOf = (event) => [event.offsetX, event.offsetY];
  const middleOf = (points) => [0, 1].map((axis) => (points[0][axis] + points.at(-1)[axis]) / 2);
  const spreadOf = (points) => distance(points[0], points.at(-1)) || 1;
  let travelled = 0;
  canvas.addEventListener("pointerdown", (event) => {
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, pixelOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = [...pointers.values()];
    const after = [...pointers.set(event.pointerId, pixelOf(event)).values()];
    travelled += distance(middleOf(before), middleOf(after));
    moveCamera(spreadOf(after) / spreadOf(before), middleOf(before), middleOf(after));
    onMove();
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  // A browser makes no click of a tap that comes soon after a quick drag.
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && event.button === 0 && travelled <= CLICK_SLOP) onClick(pixelOf(event));
  });
  const zoom = (factor, at = [canvas.clientWidth / 2, canvas.clientHeight / 2]) => {
    moveCamera(factor, at);
    onMove();
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(1.002 ** -event.deltaY, pixelOf(event));
  }, { passive: false });
  byId("map-in").onclick = () => zoom(2);
  byId("map-out").onclick = () => zoom(0.5);
  byId("map-all").onclick = () => zoom(0);
}
