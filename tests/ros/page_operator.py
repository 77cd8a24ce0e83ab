"""An operator at the live page, for the tests of that."""

import json
import re
from contextlib import suppress

import pytest
from api import TOKEN, Api
from chromium import text
from harness import until
from selenium.webdriver.common.by import By


class Operator:
    """Uses the page with the mouse, or with a finger on a tablet."""

    def __init__(self, browser, api, tablet=None):
        self.browser, self.api, self.is_touch = browser, api, bool(tablet)
        width, height = tablet or (1500, 900)
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": self.is_touch}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": self.is_touch})
        browser.get(api.url)
        self.sees("figures", "open tasks")

    def sees(self, element_id, wanted):
        until(lambda: wanted in text(self.browser, element_id))

    def click_at(self, x, y):
        if self.is_touch:
            return self.touch([(x, y)])
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            event = {"type": kind, "x": x, "y": y, "button": "none" if kind == "mouseMoved" else "left"}
            self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", {**event, "clickCount": 1})

    def touch(self, *steps):
        """Each step has the places of all fingers."""
        for number, fingers in enumerate([*steps, []]):
            kind = "touchStart" if number == 0 else "touchMove" if fingers else "touchEnd"
            points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def click(self, label, within="body"):
        """Clicks the button, row or choice that begins with this text, and again if the page has moved meanwhile."""
        # A touch lands by what was last drawn, so the place is taken two frames after scrolling.
        find = """
            const [label, within, done] = arguments;
            const kinds = 'button, label, .item, .group';
            const all = document.querySelector(within)?.querySelectorAll(kinds) ?? [];
            const isWanted = (one) => one?.innerText.startsWith(label);
            const one = [...all].find((one) => isWanted(one) && one.checkVisibility() && !one.disabled);
            if (!one) return done(null);
            window.hasLanded = false;
            const note = ({target}) => (hasLanded = isWanted(target.closest(kinds)));
            addEventListener(one.matches('.item, .group') ? 'pointerup' : 'click', note, {capture: true, once: true});
            one.scrollIntoView({block: 'nearest'});
            requestAnimationFrame(() => requestAnimationFrame(() => {
                const box = one.getBoundingClientRect();
                done(one.isConnected && [box.x + box.width / 2, box.y + box.height / 2]);
            }));"""
        for _ in range(3):
            self.click_at(*until(lambda: self.browser.execute_async_script(find, label, within)))
            with suppress(AssertionError):
                return until(lambda: self.browser.execute_script("return hasLanded"), 3)
        pytest.fail(f"no click has landed on {label}")

    def answer(self, label):
        self.click(label, "dialog")
        until(lambda: not self.browser.find_elements(By.TAG_NAME, "dialog"))

    def type(self, **values):
        for name, value in values.items():
            field = until(lambda name=name: self.browser.find_elements(By.NAME, name))[0]
            field.clear()
            field.send_keys(value)

    def unlock(self):
        self.click("Enter the token")
        self.type(token=TOKEN)
        self.answer("Unlock")

    def pixel_of(self, x, y):
        """Where a point of the site is in the window, while the map shows all of the site."""
        locate = "map.scrollIntoView({block: 'nearest'}); return [map.getBoundingClientRect(), data.textContent]"
        box, data = self.browser.execute_script(locate)
        left, top, across, down = json.loads(data)["site"]["outline"]["view"]
        scale = min(box["width"] / across, box["height"] / down)
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return middle[0] + (x - left - across / 2) * scale, middle[1] + (-y - top - down / 2) * scale

    def point_of(self, location):
        return next(one["point"] for one in self.api.get("locations")["locations"] if one["name"] == location)

    def pick(self, location):
        self.click_at(*self.pixel_of(*self.point_of(location)))

    def search(self, name):
        self.browser.find_element(By.ID, "search").clear()
        self.browser.find_element(By.ID, "search").send_keys(name + "\n")

    def actions(self):
        return re.findall(r"action \d+, by the page at 127.0.0.1: (.*)", self.api.scheduler.log)


def start_api(fleet):
    """The note on an AGV that has not reported in time would push the map down, and a click on it would then miss."""
    return Api(fleet, agv_timeout=3600)


def leave_unharmed(chrome):
    """No name has run as HTML, and the script has met no error."""
    # The page may have reloaded just as the node stopped, and Chromium's error page has images of its own.
    assert not chrome.find_elements(By.CSS_SELECTOR, "img[src=x]") and chrome.title != "run"
    chrome.get("about:blank")
    assert [entry for entry in chrome.get_log("browser") if entry["source"] == "javascript"] == []
