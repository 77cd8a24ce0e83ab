"""What the page of a plan or a simulation shows of ports, parking and traffic."""

import json
import subprocess

import pytest
from chromium import open_report, save_screenshot, start_browser, text

# Records what is drawn on each canvas: the texts, the colours of the rectangles, and the discs with their colours.
REDRAW = """
const drawn = { map: { texts: [], colours: [], discs: [] }, gantt: { texts: [], colours: [], discs: [] } };
const pen = CanvasRenderingContext2D.prototype;
const { fillText, fillRect, arc } = pen;
const spy = (original, note) => function (...values) {
  if (drawn[this.canvas.id]) note(drawn[this.canvas.id], this, ...values);
  original.apply(this, values);
};
pen.fillText = spy(fillText, (seen, _, words) => seen.texts.push(words));
pen.fillRect = spy(fillRect, (seen, context) => seen.colours.push(context.fillStyle));
pen.arc = spy(arc, (seen, context, x, y) => seen.discs.push({ x, y, isAgv: context.globalAlpha === 1 }));
const slider = document.getElementById("time");
slider.value = arguments[0];
slider.dispatchEvent(new Event("input"));
Object.assign(pen, { fillText, fillRect, arc });
return drawn;
"""
HELD_UP, CROWDED = "#e879f9", "#ff5d5d"


@pytest.fixture(scope="module")
def browser():
    with start_browser() as chrome:
        yield chrome


def one_port(folder, **changes):
    """Sixteen shelves go to port5."""
    path = folder / "trucks.json"
    subprocess.run(["agv_scheduler", "generate", "--trucks", "--tasks=0", "--agvs=8", "--output", path], check=True)
    tasks = [{"id": f"t{n}", "pickup": f"shelf{7 * n + 9}", "dropoff": "port5", "latest": 2000} for n in range(16)]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"tasks": tasks} | changes))
    return path


@pytest.mark.parametrize("capacity", [1, None])
def test_a_busy_port_has_a_row_that_shows_its_crowds(browser, tmp_path, capacity):
    path = one_port(tmp_path, location_capacity=capacity, parking=["shelf1", "shelf2"])
    open_report(browser, "plan", path, "--iterations=20000")
    gantt = browser.execute_script(REDRAW, 0)["gantt"]
    assert [label for label in gantt["texts"] if label.startswith(("port", "shelf"))] == ["port5"]
    assert (CROWDED in gantt["colours"], HELD_UP in gantt["colours"]) == (capacity is None, False)
    assert text(browser, "map-note") == "P: parking"
    assert browser.get_log("browser") == []


def test_a_simulation_with_traffic_is_played_back_as_it_was_driven(browser, tmp_path):
    paths = tmp_path / "paths.json"
    open_report(browser, "simulate", one_port(tmp_path), "--traffic", "--stall=5", "--stall-every=60", "--paths", paths)
    driven = [agv["path"] for agv in json.loads(paths.read_text())["agvs"]]

    def shown(time):
        return [disc for disc in browser.execute_script(REDRAW, time)["map"]["discs"] if disc["isAgv"]]

    starts = shown(0)
    scale = (starts[1]["x"] - starts[0]["x"]) / (driven[1][0][1] - driven[0][0][1])
    for number, path in enumerate(driven):
        time, x, y = path[len(path) // 3]
        disc, start = shown(time)[number], starts[number]
        moved = ((disc["x"] - start["x"]) / scale, (start["y"] - disc["y"]) / scale)
        assert moved == pytest.approx((x - path[0][1], y - path[0][2]), abs=0.06)

    drawn = browser.execute_script(REDRAW, 100)
    assert HELD_UP in drawn["gantt"]["colours"] and not all(disc["isAgv"] for disc in drawn["map"]["discs"])
    assert "held up in all" in text(browser, "figures")
    save_screenshot(browser, "traffic")
    assert browser.get_log("browser") == []
