"""The workbench in a real browser, with a folder of devices."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.devices import write_wafer

from .browser import (
    button,
    choose,
    downloaded,
    drop,
    enter,
    expect_out_of_date,
    field,
    offered_card,
    on_chart,
    press,
    run_shown_command,
    see,
)

pytestmark = [pytest.mark.slow, pytest.mark.needs("chromium")]


def test_from_a_dropped_folder_to_the_workbook_and_the_library(page, run, tmp_path):
    drop(page, write_wafer(tmp_path / "lot", 4))
    see(page, "lot: 4 devices")
    enter(page, "L of d00003.csv", "60um")
    expect(button(page, "Clear in 4 rows")).to_be_visible()
    field(page, "to").fill("plain")
    press(page, "Set in 4 rows")
    expect(field(page, "Group of d00003.csv")).to_have_value("plain")
    enter(page, "Group of d00003.csv", "annealed")
    choose(page, "Model", "marinov")
    press(page, "Fit all")
    expect(page.locator(".busy")).to_be_visible()
    see(page, "4 of 4 devices work")

    Path("lot-samples.csv").write_bytes(downloaded(page, "Sample sheet"))
    run_shown_command(page, run, "--workers", 1)
    assert downloaded(page, "Library") == Path("lot-fitted/corners.lib").read_bytes()
    names, _, *rows = openpyxl.load_workbook(io.BytesIO(downloaded(page, "Workbook")))["Devices"].values
    assert [row[names.index("group")] for row in rows] == ["plain", "plain", "plain", "annealed"]
    assert [row[names.index("L")] for row in rows] == pytest.approx([50, 50, 50, 60])
    with zipfile.ZipFile(io.BytesIO(downloaded(page, "All results"))) as results:
        assert results.read("lot-fitted/d00003/card.json") == Path("lot-fitted/d00003/card.json").read_bytes()

    place = "chart => chart.convertToPixel('grid', chart.getOption().series.flatMap(own => own.data)"
    x, y = on_chart(page, place + ".find(point => point.name == 'd00003').value)")
    page.locator(".nicegui-echart").first.click(position={"x": x, "y": y})
    see(page, "This is d00003 of the folder")
    expect(field(page, "L")).to_have_value("60um")
    assert offered_card(page)["parameters"] == json.loads(Path("lot-fitted/d00003/card.json").read_text())["parameters"]
    press(page, "Back to the folder")
    enter(page, "W of d00000.csv", "2mm")
    expect_out_of_date(page, "The table or the options have changed")
    expect(button(page, "Library")).to_have_count(0)


def test_a_zip_is_taken_as_its_folder_unless_it_leads_out(page, tmp_path):
    with zipfile.ZipFile(tmp_path / "bad.zip", "w") as archive:
        archive.writestr("../a.csv", "1")
    drop(page, tmp_path / "bad.zip")
    expect(page.locator(".notice")).to_contain_text("leads out of the folder")
    drop(page, shutil.make_archive(str(tmp_path / "diodes"), "zip", write_wafer(tmp_path / "lot", 2, model="diode")))
    see(page, "diodes: 2 devices")
    expect(field(page, "Area of d00001.csv")).to_be_visible()
    page.locator(".choose-folder").set_input_files(tmp_path / "lot")
    see(page, "lot: 2 devices")
