"""What an operator does on the page, in headless Chromium. Screenshots go to target/screenshots."""

import functools
import http.server
import json
import threading
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from agv_scheduler.msg import AgvStatus
from api import TOKEN, Api, order, path_of
from chromium import TRAP, save_screenshot, start_browser, text
from harness import Puppet, until
from page_operator import Operator, leave_unharmed, start_api
from paths import ROOT
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select


@pytest.fixture
def api(fleet):
    return start_api(fleet)


@pytest.fixture(scope="module")
def chrome():
    with start_browser() as chrome:
        yield chrome


@pytest.fixture
def browser(chrome):
    yield chrome
    leave_unharmed(chrome)


@pytest.mark.parametrize("tablet", [None, (820, 1180), (1180, 820)], ids=["desk", "upright", "wide"])
def test_a_stranded_shelf_is_settled_at_the_place_that_is_picked_on_the_map(browser, fleet, tablet):
    api, name = Api(fleet, agv_timeout=2), TRAP if tablet else "order-17"
    robot = Puppet(fleet, "agv1", "dock1")
    api.submit(order(name, shelf="s1", latest=300, group="truck1", agv="agv1"))
    robot.begin(name)
    Puppet(fleet, "agv2", "dock2", state=AgvStatus.IDLE)
    api.submit(
        *(order(f"t{rack}", pickup=f"rack{rack}", dropoff="dock2", latest=400, group="truck2") for rack in (2, 4))
    )
    robot.report(state=AgvStatus.TO_DROPOFF, location="rack3")
    until(lambda: api.get("agvs/agv1")["has_shelf"])
    robot.report(state=AgvStatus.ERROR)
    operator = Operator(browser, api, tablet)
    operator.click(name, "#attention")
    operator.sees("side", "may have the shelf")
    assert "Settle" not in text(browser, "side")
    operator.click("Enter the token to act")
    operator.type(token="wrong")
    operator.click("Unlock", "dialog")
    until(lambda: "the token is wrong" in browser.find_element(By.TAG_NAME, "dialog").text)
    operator.type(token=TOKEN)
    operator.answer("Unlock")

    operator.click("Settle", "#side")
    operator.click("End it as failed")
    operator.click("Settle", "#side")
    operator.answer("Settle the task")
    operator.sees("side", "shelf_location must say where it stands")
    operator.pick("rack5")
    operator.click("Plan it again")
    save_screenshot(browser, f"settle-{tablet[0] if tablet else 'desk'}")
    operator.click("Settle", "#side")
    operator.answer("No")
    assert api.get(path_of(name))["state"] == "started"
    operator.click("Settle", "#side")
    operator.answer("Settle the task")
    operator.sees("side", "rack5 → dock1")
    assert api.get("shelves")["shelves"][0]["location"] == "rack5"
    assert until(lambda: operator.actions()[1:]) == [f'settle "{name}" as retry, with the shelf at "rack5": done']
    assert browser.execute_script("return document.documentElement.scrollWidth") <= (tablet or [1500])[0]


def test_tasks_are_hurried_and_cancelled_and_the_fleet_is_held_back(browser, fleet, api):
    Puppet(fleet, "agv1", "dock1")
    api.submit(*(order(name, earliest=600, latest=900, group="truck1") for name in ("t1", TRAP)))
    before = api.get("tasks/t1")["task"]
    operator = Operator(browser, api)
    operator.unlock()
    operator.click("truck1", "#groups")
    operator.click("t1", "#side")
    operator.click("Hurry")
    operator.sees("side", "Priority")
    assert api.get("tasks/t1")["task"] == {**before, "priority": 100}
    operator.search(TRAP)
    operator.sees("side-title", TRAP)
    operator.click("Cancel", "#side")
    save_screenshot(browser, "confirm")
    operator.answer("Cancel the task")
    operator.sees("side", "cancelled on request")

    operator.pick("dock1")
    operator.sees("side-title", "AGV agv1")
    operator.click("Take out of service")
    operator.answer("Take it out")
    operator.sees("side", "is out of service")
    for label in ("Pause", "Resume", "Pause"):
        operator.click(label, "#toolbar")
        operator.answer(f"{label} dispatch")
    operator.sees("banner", "Dispatch is paused")
    assert until(lambda: operator.actions()[5:] and operator.actions()) == [
        'update "t1", with priority 100: done',
        f'cancel "{TRAP}": done',
        'take AGV "agv1" out of service: done',
        *(f"{verb} dispatch: done" for verb in ("pause", "resume", "pause")),
    ]
    operator.click("Lock")
    browser.refresh()
    operator.sees("toolbar", "Enter the token")


def test_a_task_and_a_list_are_quoted_before_they_are_submitted(browser, fleet, api):
    Puppet(fleet, "agv1", "dock1")
    operator = Operator(browser, api)
    operator.unlock()
    operator.click("Add a task")
    operator.pick("rack2")
    operator.pick("dock2")
    operator.type(id="extra", minutes="0.1")
    operator.click("Get a quote")
    operator.sees("side", "1 task would be late")
    operator.click("Change")
    operator.type(minutes="30")
    operator.click("Get a quote")
    operator.sees("side", "Nothing would turn late")
    assert api.ids("tasks") == []
    operator.click("Submit 1 task")
    operator.sees("notice", "Submitted 1 of 1")
    assert [api.get("tasks/extra")["task"][key] for key in ("pickup", "dropoff")] == ["rack2", "dock2"]

    book = openpyxl.Workbook()
    for row in [("Task ID", "Von", "To Location"), (TRAP, "rack3", "dock1"), ("lost", "rack9", "dock1")]:
        book.active.append(row)
    book.save(fleet.folder / "list.xlsx")
    operator.click("Upload a list")
    operator.type(file=str(fleet.folder / "list.xlsx"))
    operator.click("Get a quote")
    operator.sees("side", "list.xlsx")
    operator.type(columns="Von=pickup")
    operator.click("Get a quote")
    operator.sees("side", "1 task cannot be submitted")
    save_screenshot(browser, "quote")
    operator.click("Submit 1 task")
    operator.sees("notice", "Submitted 1 of 2")
    assert api.ids("tasks") == ["extra", TRAP] and "rack9" in text(browser, "side")


def test_the_page_asks_for_an_encoding_and_for_the_key_of_a_column_of_times(browser, fleet, api):
    Puppet(fleet, "agv1", "dock1")
    operator = Operator(browser, api)
    operator.unlock()
    day = date.today() + timedelta(days=2)
    rows = f"id;pickup;dropoff;Angelegt;Fällig\nTür;rack1;dock1;07:00;{day} 08:30\n"
    (fleet.folder / "list.csv").write_bytes(rows.encode("cp1252"))
    operator.click("Upload a list")
    operator.type(file=str(fleet.folder / "list.csv"))
    operator.click("Get a quote")
    operator.sees("side", "line 1: is not text in UTF-8")
    operator.type(encoding="windows-1252")
    operator.click("Get a quote")
    operator.sees("side", 'the column "Fällig" holds times')
    for select, key in zip(browser.find_elements(By.CSS_SELECTOR, "#side select"), ["ignore", "latest"], strict=True):
        Select(select).select_by_visible_text(key)
    save_screenshot(browser, "columns")
    operator.click("Get a quote")
    operator.click("Submit 1 task")
    operator.sees("notice", "Submitted 1 of 1")
    latest = datetime.fromisoformat(api.get(path_of("Tür"))["task"]["latest"].replace("Z", "+00:00"))
    assert f"{latest.astimezone():%Y-%m-%d %H:%M}" == f"{day} 08:30"


def test_local_times_are_not_read_in_another_zone_than_the_one_named(api):
    path, rows = "task-lists?name=list.csv&time_zone=Europe/Atlantis", "id,pickup,dropoff,latest\nt,rack1,dock1,{}"
    assert "Europe/Atlantis" in api.fails(422, "POST", path, rows.format("2026-03-04 08:30").encode())
    read = api.ok("POST", path, rows.format("2026-03-04 08:30+01:00").encode())
    assert read["tasks"][0]["latest"] == "2026-03-04T07:30:00.000Z"


def test_a_location_a_lane_and_an_area_are_closed_and_reopened_on_the_map(browser, make_fleet):
    api = start_api(make_fleet(ROOT / "examples" / "vda5050.yaml"))
    operator = Operator(browser, api)
    operator.unlock()
    lane = json.loads(browser.execute_script("return data.textContent"))["lanes"][0]
    x, y = ((one + other) / 2 for one, other in zip(lane["points"][0][:2], lane["points"][1][:2], strict=True))
    operator.click_at(*operator.pixel_of(x, y))
    operator.click("Close", "#side")
    operator.answer("Close it")
    operator.sees("side", "Reopen lane")

    location = api.get("locations")["locations"][-1]["name"]
    operator.click("Closures")
    operator.pick(location)
    operator.click("Close", "#side form")
    operator.answer("Close it")
    operator.sees("side", f"Reopen {location}")
    operator.click("An area")
    operator.click_at(*operator.pixel_of(x - 1, y - 1))
    operator.click_at(*operator.pixel_of(x + 1, y + 1))
    operator.type(name=TRAP)
    operator.click("Close", "#side form")
    operator.answer("Close it")
    operator.sees("banner", TRAP)
    save_screenshot(browser, "closures")
    closures = {closure["name"]: closure for closure in api.get("closures")["closures"]}
    assert closures[f"lane {' - '.join(lane['ends'])}"]["lane"] == lane["ends"] and location in closures
    assert closures[TRAP]["area"][0] == pytest.approx([x - 1, y - 1], abs=0.2)
    operator.click(f"Reopen {TRAP}")
    operator.answer("Reopen it")
    until(lambda: len(api.get("closures")["closures"]) == 2)


def test_the_map_is_zoomed_and_dragged_and_tells_where_an_agv_is_going(browser, fleet, api):
    robot = Puppet(fleet, "agv1", "dock1")
    api.submit(order("t1", pickup="rack4"))
    robot.begin("t1")
    operator = Operator(browser, api, (1180, 820))
    operator.pick("dock1")
    operator.sees("side", "Going to\nrack4")
    robot.report(state=AgvStatus.TO_DROPOFF, location="rack4")
    operator.sees("side", "Going to\ndock1")
    # This note may move the map too, so it must be there before any place is measured.
    operator.sees("map-note", "held up")

    # Two fingers spread to twice their distance around rack3, and then one drags the map.
    (x, y), (_, below) = (operator.pixel_of(*operator.point_of(name)) for name in ("rack3", "rack5"))
    operator.touch(*([(x - spread, y), (x + spread, y)] for spread in (30, 45, 60)))
    operator.touch(*([(x + shift, y)] for shift in (0, 40, 80)))
    assert "agv1" in text(browser, "side-title"), "a drag is no click"
    operator.click_at(x + 80, y + 2 * (below - y))
    operator.sees("side-title", "Location rack5")
    save_screenshot(browser, "zoomed")
    operator.click("All")
    operator.pick("rack2")
    operator.sees("side-title", "Location rack2")


def test_a_page_of_another_origin_can_neither_read_nor_write(browser, api, tmp_path):
    (tmp_path / "site").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "site")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        browser.get(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    write = {"method": "POST", "body": json.dumps({"tasks": [order("t1")]})}
    attempts = [{}, {"mode": "no-cors"}, write, {**write, "headers": {"Authorization": f"Bearer {TOKEN}"}}]
    attempt = "fetch(arguments[0], arguments[1]).then((answer) => answer.status, () => 'blocked').then(arguments[2])"
    outcomes = [browser.execute_async_script(attempt, f"{api.url}/api/v1/tasks", options) for options in attempts]
    assert outcomes == ["blocked"] * 4 and api.ids("tasks") == []
    assert any("CORS" in entry["message"] for entry in browser.get_log("browser"))
    browser.get(f"{api.url}/health")
    assert browser.execute_async_script(attempt, f"{api.url}/api/v1/tasks", attempts[-1]) == 200
