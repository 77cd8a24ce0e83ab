"""The page, in headless Chromium. Screenshots go to target/screenshots."""

import http.client
import json
import socket
import subprocess

import pytest
from api import port_of
from chromium import TRAP, open_report, save_screenshot, start_browser, text
from harness import SURVIVES_BROKEN_DISK, Puppet, task, until
from mqtt import free_port
from selenium import webdriver
from selenium.webdriver.common.by import By


@pytest.fixture(scope="module")
def browser():
    with start_browser() as chrome:
        yield chrome


def generated(folder, tasks, agvs):
    path = folder / "hour.json"
    subprocess.run(["agv_scheduler", "generate", f"--tasks={tasks}", f"--agvs={agvs}", "--output", path], check=True)
    return path


@pytest.mark.parametrize("command", [["plan", "--iterations=100000"], ["simulate"]])
def test_a_report_shows_the_late_first_and_finds_a_task(browser, tmp_path, command):
    path = generated(tmp_path, 100, 4)
    scenario = json.loads(path.read_text())
    scenario["tasks"][57].update(id=TRAP, group=TRAP, earliest=0, latest=1)
    path.write_text(json.dumps(scenario))
    open_report(browser, command[0], path, *command[1:])

    assert "10 / 11\ngroups on time" in text(browser, "figures")
    assert text(browser, "groups").startswith(TRAP) and browser.title != "run"
    assert not browser.find_elements(By.TAG_NAME, "img")
    pictures = "return [map.toDataURL(), gantt.toDataURL()]"
    before = browser.execute_script(pictures)
    browser.find_element(By.ID, "search").send_keys("t25")
    assert browser.find_element(By.CSS_SELECTOR, "#groups .found .name").text == "g3"
    assert all(old != new for old, new in zip(before, browser.execute_script(pictures), strict=True))

    browser.find_element(By.ID, "search").clear()
    chart = browser.find_element(By.ID, "gantt-scroll")
    left, top = -chart.size["width"] // 2, -chart.size["height"] // 2
    webdriver.ActionChains(browser).move_to_element_with_offset(chart, left + 160, top + 32).perform()
    assert "by agv1" in text(browser, "tip") and browser.find_elements(By.CSS_SELECTOR, "#groups .found")
    save_screenshot(browser, command[0])
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_a_large_plan_keeps_the_document_small(browser, tmp_path):
    open_report(browser, "plan", generated(tmp_path, 5000, 100), "--iterations=1000000")
    assert "500 / 500" in text(browser, "figures")
    assert browser.execute_script("return document.querySelectorAll('*').length") < 2000
    save_screenshot(browser, "large")


def test_the_live_page_shows_what_needs_a_person_and_when_the_node_is_lost(browser, fleet):
    scheduler = fleet.start_scheduler(web_port=free_port(), agv_timeout=1)
    browser.get(f"http://127.0.0.1:{port_of(scheduler)}/")
    robot = Puppet(fleet, "agv1", "dock1")
    fleet.send(task(TRAP, latest=200, group="truck1"))
    robot.begin(TRAP)
    until(lambda: "truck1" in text(browser, "groups") and "1 / 2\nAGVs at work" in text(browser, "figures"))
    robot.is_silent = True
    until(lambda: TRAP in text(browser, "attention") and "may have the shelf" in text(browser, "attention"))
    assert not browser.find_elements(By.TAG_NAME, "img")
    assert "0 / 1\ngroups on time" in text(browser, "figures")
    scheduler.stop()
    until(lambda: "Lost the scheduler" in text(browser, "banner"))
    save_screenshot(browser, "lost")
    assert "rack1" in browser.page_source
    fleet.scenario = generated(fleet.folder, 10, 3)
    fleet.start_scheduler(web_port=port_of(scheduler), state_file="memory")
    until(lambda: "rack1" not in browser.page_source)


def test_the_live_page_stays_while_the_node_is_busy_or_stopping(browser, fleet):
    browser.get(f"http://127.0.0.1:{port_of(fleet.start_scheduler(web_port=free_port()))}/")
    until(lambda: "open tasks" in text(browser, "figures"))
    browser.execute_script("fetch = async () => Response.json({error: 'busy or stopping'}, {status: 503})")
    until(lambda: "Lost the scheduler" in text(browser, "banner"))


def test_the_live_page_stands_still_and_says_so_while_nothing_can_be_stored(browser, fleet):
    scheduler = fleet.start_scheduler(prefix=SURVIVES_BROKEN_DISK, web_port=free_port())
    browser.get(f"http://127.0.0.1:{port_of(scheduler)}/")
    fleet.ask(task("t1", latest=200, group="truck1"))
    until(lambda: "truck1" in text(browser, "groups"))
    scheduler.break_disk(True)
    fleet.send(task("t2", latest=200, group="truck2"))
    until(lambda: "The state file cannot be written" in text(browser, "banner"))
    assert "truck1" in text(browser, "groups") and "truck2" not in text(browser, "groups")
    scheduler.break_disk(False)
    until(lambda: not text(browser, "banner") and "truck2" in text(browser, "groups"))


def test_the_server_only_reads_checks_the_host_and_steps_aside_from_a_taken_port(fleet):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = port_of(fleet.start_scheduler(web_port=taken.getsockname()[1]))
        assert port != taken.getsockname()[1]

    def status(method, host):
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request(method, "/board.json", headers={"Host": host})
        return connection.getresponse().status

    assert [status("GET", host) for host in (f"localhost:{port}", "[::1]", "other.invalid")] == [200, 200, 403]
    assert status("POST", "localhost") == 405


def test_the_page_can_be_switched_off(fleet):
    assert "live page" not in fleet.start_scheduler(web_port=0).log
