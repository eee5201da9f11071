"""The workbench in a process of its own, and Chromium at a laptop's width, with what a user does in it."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright


@contextmanager
def served(**environment):
    """The server's address. It may print no traceback."""
    command = [sys.executable, "-m", "compactfit", "app", "--no-browser"]
    with tempfile.TemporaryFile("w+") as log:
        options = {"stdout": subprocess.PIPE, "stderr": log, "text": True, "env": os.environ | environment}
        with subprocess.Popen(command, **options) as server:
            try:
                yield server.stdout.readline().strip()
            finally:
                server.terminate()
        log.seek(0)
        assert "Traceback" not in (printed := log.read()), printed


@contextmanager
def chromium():
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        yield browser.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")


@contextmanager
def opened(browser, address):
    """A new tab, which may ask nothing of any other address, and may raise no error."""
    faults = []
    with browser.new_page() as page:
        page.on("request", lambda sent: sent.url.startswith((address, "blob:", "data:")) or faults.append(sent.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(address)
        page.wait_for_function("window.did_handshake")
        yield page
    assert not faults


def drop(page, *paths):
    """Drag files or folders onto the page, as from a file manager."""
    data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 70, "data": data})


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    button(page, name).first.click()


def field(page, label):
    return page.get_by_label(label, exact=True)


def enter(page, label, text):
    field(page, label).fill(text)
    field(page, label).press("Enter")


def choose(page, label, option):
    field(page, label).click()
    page.get_by_role("option", name=option, exact=True).click()
    expect(page.get_by_role("option")).to_have_count(0)


def see(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.path().read_bytes()


def fit(page, *words):
    """Fit, and wait for a command that ends in these words."""
    press(page, "Fit")
    expect(page.locator(".command")).to_have_text(re.compile(" ".join(words) + "$"))


def offered_card(page):
    choose(page, "Format", "json")
    return json.loads(downloaded(page, "Download the card"))


def run_shown_command(page, run, *more):
    ran = run(*shlex.split(page.locator(".command").inner_text())[1:], *more)
    assert ran.status == 0, ran.err


def tick(page, name):
    return page.get_by_role("checkbox", name=name)


def drag_range(page, share):
    slider = page.locator(".q-range").first.bounding_box()
    page.mouse.move(slider["x"] + 1, y := slider["y"] + slider["height"] / 2)
    page.mouse.down()
    page.mouse.move(slider["x"] + share * slider["width"], y, steps=4)
    page.mouse.up()


def on_chart(page, function, number=0):
    """Return what a JavaScript function gives for a chart."""
    chart = page.locator(".nicegui-echart:has(canvas)").nth(number)
    return chart.evaluate(f"element => ({function})(getElement(element).chart)")


def expect_out_of_date(page, what):
    expect(page.locator(".stale")).to_contain_text(what)
    expect(page.locator(".verdict, .command").or_(button(page, "Download the card"))).to_have_count(0)
