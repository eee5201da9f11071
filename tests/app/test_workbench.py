"""The workbench, in a real browser."""

import http.client
import json
import shlex
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import compactfit as cf
from compactfit.app.project import Project, readings_in
from tests.devices import DATA, ROOT

from .browser import choose, downloaded, drop, opened, press, see, served


@pytest.fixture(scope="module")
def address():
    with served() as found:
        yield found


@pytest.fixture
def page(address):
    with opened(address) as found:
        yield found


@pytest.mark.needs("chromium", "data", "ngspice")
@pytest.mark.slow
def test_from_a_workbook_to_the_card_that_the_command_writes(page, run):
    drop(page, workbook := next(DATA.glob("dntt-output/raw/*.xls")))
    see(page, "p-type transistor")
    page.get_by_label("W", exact=True).fill("1mm")
    page.get_by_label("L", exact=True).fill("50um")
    page.get_by_role("checkbox").nth(2).click()
    see(page, "curves that you chose to leave out")
    slider = page.locator(".q-range").bounding_box()
    page.mouse.move(slider["x"] + 1, y := slider["y"] + slider["height"] / 2)
    page.mouse.down()
    page.mouse.move(slider["x"] + 0.2 * slider["width"], y, steps=4)
    page.mouse.up()
    see(page, "outside the chosen range")
    choose(page, "Model", "marinov")
    press(page, "Fit")
    see(page, "Verdict:")
    page.get_by_role("slider", name="gamma").click(position={"x": 100, "y": 8})
    page.get_by_role("checkbox", name="hold gamma").click()
    press(page, "Fit")
    see(page, "--fix gamma=")
    see(page, "Checks:")
    choose(page, "Format", "json")
    card = json.loads(downloaded(page, "Download the card"))
    Path("device.toml").write_bytes(downloaded(page, "Device file"))
    shutil.copy(workbook, ".")
    assert run(*shlex.split(page.locator(".command").inner_text())[1:], "--no-verify", "--no-report").status == 0
    assert card == json.loads(Path("out/card.json").read_text())
    assert (card["device"]["w"], card["device"]["l"]) == (1e-3, 5e-5) and card["provenance"]["fixed"]
    assert b"The fit is" in downloaded(page, "Report")


@pytest.mark.needs("chromium")
def test_an_ambiguous_file_is_settled_and_names_stay_text(page, tmp_path):
    vgs = np.linspace(-5, 20, 40)
    file = tmp_path / "<img src=x onerror=alert(1)> tft.csv"
    file.write_text("V,I\n" + "".join(f"{v},{1e-8 * np.logaddexp(0, v - 3) ** 2}\n" for v in vgs))
    drop(page, file)
    see(page, "its headings say only voltage and current")
    expect(page.get_by_role("button", name="Read with --columns")).to_have_count(1)
    choose(page, "Column 1", "gate voltage")
    choose(page, "Column 2", "drain current")
    page.get_by_label("Drain voltage, if needed").fill("20")
    press(page, "Read it so")
    see(page, "n-type transistor: 40 points")
    page.get_by_label("W", exact=True).fill("wide")
    page.keyboard.press("Enter")
    expect(page.locator(".refusal")).to_contain_text("wide")
    assert not page.locator("img").count()


@pytest.mark.needs("chromium")
def test_junk_is_rejected_and_a_fit_can_be_stopped(page):
    drop(page, ROOT / "tests/trust/cases/noise.csv")
    press(page, "Fit")
    press(page, "Stop")
    expect(page.get_by_role("button", name="Stop")).to_be_hidden()
    assert not page.get_by_text("Verdict").count()
    press(page, "Fit")
    see(page, "Verdict: rejected")
    see(page, "no signal above the noise")
    assert not page.get_by_role("button", name="Download the card").count()


_SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "example.org"}, 403),
        ("/", {"Origin": "http://example.org"}, 403),
        ("/", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/_nicegui_ws/socket.io/?EIO=4&transport=websocket", _SOCKET, 101),
        ("/_nicegui_ws/socket.io/?EIO=4&transport=websocket", _SOCKET | {"Origin": "http://example.org"}, 403),
        ("/", {"Content-Length": "200000000"}, 413),
        ("/pyproject.toml", {}, 404),
    ],
)
def test_it_answers_only_its_own_page(address, path, headers, status):
    assert urlsplit(address).hostname == "127.0.0.1"
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=20)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status


def test_a_port_in_use_is_one_error(address, run):
    ran = run("app", "--port", urlsplit(address).port)
    assert ran.status == 2 and "another --port" in ran.err


def test_an_upload_stays_in_its_folder_and_names_no_other_file():
    project = Project()
    project.add('../"a"\n[1].csv', b"v,i\n0,0\n0.3,1e-6\n0.6,1e-3\n")
    assert [file.name for file in project.folder.iterdir()] == ['"a"_[1].csv'] and len(project.read()) == 3
    with pytest.raises(cf.InputError, match="device file"):
        project.add("data.txt", b'files = ["other.csv"]')


def test_an_offered_reading_can_be_followed():
    project = Project()
    project.add("t.csv", b"vgs,vds,id\n" + b"".join(b"%d,5,%d\n" % (k, 3 * k * k) for k in range(12)))
    with pytest.raises(cf.InputError) as refusal:
        project.read()
    assert (offers := readings_in(str(refusal.value))) == ["--unit id=uA", "--unit id=mA", "--unit id=A"]
    project.follow("t.csv", offers[0])
    assert project.read().current.max() == pytest.approx(363e-6)
