"""Levels, equipment and the fleet's mode, on the page and in the markers. Screenshots go to target/screenshots."""

import json

import pytest
from agv_scheduler.msg import AgvStatus, DeviceClaim, DeviceReport, EquipmentRequest
from api import Api
from chromium import TRAP, open_report, save_screenshot, start_browser, text
from harness import LATCHED, SURVIVES_BROKEN_DISK, Puppet, until
from page_operator import Operator, leave_unharmed, start_api
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from visualization_msgs.msg import MarkerArray

# Notes what the last picture of the map has: its texts, and the colours of its lines and its discs.
WATCH_MAP = """
window.drawn = { map: [], floor: [] };
const pen = CanvasRenderingContext2D.prototype;
const notes = {
  scale: (seen) => (seen.length = 0),
  fillText: (seen, _, words) => seen.push(words),
  stroke: (seen, context) => seen.push(`line ${context.strokeStyle}`),
  arc: (seen, context) => seen.push(`disc ${context.fillStyle}`),
};
for (const [name, note] of Object.entries(notes)) {
  const original = pen[name];
  pen[name] = function (...values) {
    note(drawn[this.canvas.id || "floor"] ?? [], this, ...values);
    original.apply(this, values);
  };
}
"""
CLOSED, JAM = "line #ff5d5d", "disc #e879f9"
UPPER = f"L2 {TRAP}"
PHONE = (390, 844)


def level(names, door):
    """A ring with a location in each corner, and a lift beside it. Each level lies exactly above the other."""
    corners = [[x, y, {"name": name}] for (x, y), name in zip([(0, 0), (8, 0), (8, 6), (0, 6)], names, strict=True)]
    vertices = [*corners, [8, 3, {}], [12, 3, {"lift": "lift1"}]]
    lanes = [(0, 1, {"door_name": door}), (1, 4, {}), (4, 2, {}), (2, 3, {"mutex": door}), (3, 0, {}), (4, 5, {})]
    return {"vertices": vertices, "lanes": [[*ends, rule] for a, b, rule in lanes for ends in ((a, b), (b, a))]}


LOWER_NAMES, UPPER_NAMES = ["dock", "a2", "a3", "a4"], ["belt", "b2", "b3", "b4"]


@pytest.fixture
def building(tmp_path):
    levels = {
        "L1": level(LOWER_NAMES, "gate") | {"elevation": 0},
        UPPER: level(UPPER_NAMES, "hatch") | {"elevation": 4},
    }
    (tmp_path / "layout.yaml").write_text(json.dumps({"levels": levels}))
    scenario = {
        "map": "layout.yaml",
        "places": {"belt": {"handshake": True}},
        "agvs": [{"id": "agv1", "at": "a4"}, {"id": "agv2", "at": "b4"}],
        "tasks": [{"id": "up", "pickup": "dock", "dropoff": "b2", "agv": "agv1"}],
    }
    (tmp_path / "building.json").write_text(json.dumps(scenario))
    return tmp_path / "building.json"


@pytest.fixture
def site(make_fleet, building):
    """A lift that is this slow is not out of order while it waits for a test."""
    building.write_text(json.dumps(json.loads(building.read_text()) | {"tasks": [], "lift_time": 300}))
    return make_fleet(building)


@pytest.fixture(scope="module")
def chrome():
    with start_browser() as chrome:
        chrome.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": WATCH_MAP})
        yield chrome


@pytest.fixture
def browser(chrome):
    yield chrome
    leave_unharmed(chrome)


def on_map(browser):
    return set(browser.execute_script("return [...drawn.map, ...drawn.floor]"))


def shown_level(browser):
    return browser.execute_script("return document.querySelector('#levels :checked').parentElement.innerText")


def switch_level(browser, key):
    browser.find_element(By.CSS_SELECTOR, "#levels :checked").send_keys(key)


class Controller:
    """Repeats a device's report, and the claim that the test makes on it."""

    def __init__(self, fleet, device):
        self.report, self.claims = DeviceReport(device=device), []
        reports = fleet.node.create_publisher(DeviceReport, "device_report", 10)
        requests = fleet.node.create_publisher(EquipmentRequest, "equipment_request", 10)
        fleet.node.create_timer(0.2, lambda: reports.publish(self.report))
        fleet.node.create_timer(0.2, lambda: requests.publish(EquipmentRequest(claims=self.claims)))

    def claim(self, number, **need):
        self.claims = [DeviceClaim(id=number, device=self.report.device, agv_id="agv1", **need)]


@pytest.mark.parametrize(
    "command", [["plan", "--iterations=100"], ["simulate", "--traffic"]], ids=lambda words: words[0]
)
def test_a_report_shows_one_level_and_follows_an_agv_through_the_lift(browser, building, command):
    open_report(browser, command[0], building, *command[1:])
    everything = {*LOWER_NAMES, *UPPER_NAMES, "agv1", "agv2", "lift1"}
    assert on_map(browser) & everything == {*LOWER_NAMES, "agv1", "lift1"}
    switch_level(browser, Keys.ARROW_RIGHT)
    assert (shown_level(browser), on_map(browser) & everything) == (UPPER, {*UPPER_NAMES, "agv2", "lift1"})

    browser.find_element(By.ID, "search").send_keys("agv1\n")
    assert shown_level(browser) == "L1"
    browser.find_element(By.ID, "time").send_keys(Keys.END)
    assert shown_level(browser) == UPPER and "agv1" in on_map(browser)
    until(lambda: f"Level\n{UPPER}" in text(browser, "side"))
    save_screenshot(browser, f"levels-{command[0]}")
    switch_level(browser, Keys.ARROW_LEFT)
    assert shown_level(browser) == "L1" and "agv1" not in on_map(browser)


def test_a_site_with_one_level_has_no_switch(browser, api):
    Operator(browser, api)
    assert not browser.find_element(By.ID, "levels").is_displayed()


def test_closures_and_jams_stay_on_their_level(browser, site):
    api = start_api(site)
    Puppet(site, "agv1", "a4")
    Puppet(site, "agv2", "b4", state=AgvStatus.TO_PICKUP, has_pose=True, x=4.0, y=6.0, level=UPPER)
    operator = Operator(browser, api)
    operator.unlock()
    operator.search("b2")
    assert shown_level(browser) == UPPER
    until(lambda: {"agv2", JAM} <= on_map(browser))
    operator.click("Close", "#side")
    operator.answer("Close it")
    operator.sees("side", "Reopen b2")

    operator.click("Closures")
    operator.click("An area")
    operator.click("L1", "#levels")
    operator.click_at(*operator.pixel_of(2, 2))
    # The corner on the other level is forgotten.
    operator.click(UPPER, "#levels")
    operator.click_at(*operator.pixel_of(-0.3, 2))
    operator.click_at(*operator.pixel_of(1, 4))
    operator.type(name="spill")
    operator.click("Close", "#side form")
    operator.answer("Close it")
    operator.sees("side", "Reopen spill")
    operator.sees("side", "Location")
    spill = next(closure for closure in api.get("closures")["closures"] if closure["name"] == "spill")
    assert spill["level"] == UPPER and spill["area"][0] == pytest.approx([-0.3, 2], abs=0.2)
    assert CLOSED in on_map(browser)

    operator.click("Back")
    operator.click("L1", "#levels")
    assert on_map(browser) & {"agv1", "agv2", CLOSED, JAM} == {"agv1"}
    operator.pick("b2")
    operator.sees("side-title", "Location a2")
    operator.sees("side", "Close")


def test_devices_tell_their_states_and_are_closed_like_lanes(browser, site):
    api = start_api(site)
    Puppet(site, "agv1", "a4")
    gate, lift, belt = (Controller(site, name) for name in ("gate", "lift1", "belt"))
    operator = Operator(browser, api)
    operator.unlock()
    gate.report.open = lift.report.open = True
    lift.report.level = "L1"
    gate.claim(1, need=DeviceClaim.OPEN)
    until(lambda: "gate: open" in on_map(browser))
    operator.click_at(*operator.pixel_of(4, 0))
    operator.sees("side", "State\nopen\nAsked by\nagv1")
    lift.claim(2, need=DeviceClaim.LEVEL, level="L1")
    until(lambda: "lift1: open at L1" in on_map(browser))
    lift.report.open = False
    until(lambda: "lift1: called to L1" in on_map(browser))
    lift.report.open = True

    operator.click("Close", "#side")
    operator.answer("Close it")
    operator.click("Reopen gate")
    assert [closure["device"] for closure in api.get("closures")["closures"]] == ["gate"]
    operator.answer("Reopen it")
    until(lambda: not api.get("closures")["closures"])
    operator.click("Closures")
    operator.click("A door or a lift")
    Select(browser.find_element(By.CSS_SELECTOR, "#side select")).select_by_visible_text("Door hatch")
    assert shown_level(browser) == UPPER
    operator.click("Close", "#side form")
    operator.answer("Close it")
    operator.sees("banner", "Closed: hatch.")
    operator.sees("side", "Location")

    operator.click("L1", "#levels")
    belt.report.fault = TRAP
    operator.click("Station belt", "#attention")
    operator.sees("side", f'Station\nout of order: reports "{TRAP}"')
    assert shown_level(browser) == UPPER
    save_screenshot(browser, "devices")


def test_a_station_tells_for_which_transfer_it_is_asked_and_ready(browser, site):
    api = start_api(site)
    robot, belt = Puppet(site, "agv2", "belt", can_wait=True), Controller(site, "belt")
    operator = Operator(browser, api)
    operator.search("belt")
    operator.sees("side", "Station\nnot asked")
    api.submit({"id": "t1", "pickup": "belt", "dropoff": "b2"})
    robot.begin("t1")
    operator.sees("side", "asked for the pickup of t1\nAsked by\nagv2")
    belt.report.ready_for = int(api.get("equipment/belt")["request"]["id"])
    until(lambda: "belt: ready for the pickup of t1" in on_map(browser))


@pytest.mark.parametrize("screen", [None, PHONE], ids=["desk", "phone"])
def test_the_fleet_is_held_and_evacuated_under_a_banner(browser, site, screen):
    api = start_api(site)
    operator = Operator(browser, api, screen)
    operator.unlock()
    operator.click("Hold", "#toolbar")
    assert "no safety function" in browser.find_element(By.TAG_NAME, "dialog").text
    operator.answer("No")
    assert api.get("fleet")["mode"] == "run" and not text(browser, "mode")
    for label, headline in [("Hold", "is on hold"), ("Evacuate", "is evacuating")]:
        operator.click(label, "#toolbar")
        operator.answer(f"{label} the fleet")
        operator.sees("mode", headline)
        assert api.get("fleet")["mode"] == label.lower() and "no safety function" in text(browser, "mode")
    save_screenshot(browser, f"evacuating-{'phone' if screen else 'desk'}")
    at_the_end = "scrollTo(1e4, 1e4); return [scrollX, document.getElementById('mode').getBoundingClientRect().top]"
    assert browser.execute_script(at_the_end) == [0, 0]
    operator.click("Run", "#toolbar")
    operator.answer("Run the fleet")
    until(lambda: not text(browser, "mode"))
    assert api.get("fleet")["mode"] == "run"


def test_a_hold_is_shown_while_nothing_can_be_stored(browser, site):
    api = Api(site, prefix=SURVIVES_BROKEN_DISK)
    operator = Operator(browser, api)
    api.scheduler.break_disk(True)
    api.request("PUT", "fleet", {"mode": "hold"})
    operator.sees("banner", "The state file cannot be written")
    operator.sees("mode", "is on hold")


def test_the_markers_put_the_levels_apart(site):
    fleets, api = site.record(MarkerArray, "fleet_markers"), start_api(site)
    Puppet(site, "agv1", "a4")
    Puppet(site, "agv2", "b4")
    Controller(site, "hatch").report.fault = "jammed"
    api.ok("POST", "closures", {"area": [[-1, 2], [1, 4]], "level": "L1"})

    def storeys(array):
        """The markers of each namespace lie in these storeys of 8 m."""
        found = {}
        for marker in array.markers[array.markers[0].action == array.markers[0].DELETEALL :]:
            found.setdefault(marker.ns, set()).update(at.z // 8 for at in marker.points or [marker.pose.position])
        return found

    sites = site.record(MarkerArray, "site_markers", LATCHED)
    groups = ["locations", "location names", "doors", "lifts", "blocks", "equipment names"]
    assert storeys(until(lambda: sites)[0]) == {
        **{f"{name}/{group}": {storey} for storey, name in enumerate(["L1", UPPER]) for group in groups},
        **{f"{name}/lanes": {0, 1} for name in ["L1", UPPER]},
        f"{UPPER}/stations": {1},
    }
    lower = {f"L1/{group}": {0} for group in ["agvs", "agv names", "closures"]}
    upper = {f"{UPPER}/{group}": {1} for group in ["agvs", "agv names", "devices", "device states"]}
    until(lambda: fleets and storeys(fleets[-1]) == lower | upper)
    assert 'out of order: reports "jammed"' in [marker.text for marker in fleets[-1].markers]
