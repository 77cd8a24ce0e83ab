"""Headless Chromium, for the tests of the page. Screenshots go to target/screenshots."""

import shutil
import subprocess

from paths import ROOT
from selenium import webdriver

# A name that would run if the page took it for HTML.
TRAP = "</script><img src=x onerror=document.title='run'>"


def start_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "no-sandbox", "disable-gpu", "disable-background-networking", "window-size=1500,1000"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def text(browser, element_id):
    return browser.execute_script("return document.getElementById(arguments[0]).innerText", element_id)


def save_screenshot(browser, name):
    folder = ROOT / "target" / "screenshots"
    folder.mkdir(parents=True, exist_ok=True)
    browser.save_screenshot(folder / f"{name}.png")


def open_report(browser, *arguments):
    page = arguments[1].with_suffix(".html")
    subprocess.run(["agv_scheduler", *arguments, "--html", page], check=True)
    browser.get_log("browser")
    browser.get(page.as_uri())
