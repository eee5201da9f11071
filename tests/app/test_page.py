"""The workbench in a real browser: from one device's files to its card, and what a change does to the last fit."""

import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.devices import DATA, ROOT, random_card, synthetic_table

from .browser import (
    button,
    choose,
    downloaded,
    drag_range,
    drop,
    enter,
    expect_out_of_date,
    field,
    fit,
    offered_card,
    on_chart,
    press,
    run_shown_command,
    see,
    tick,
)

pytestmark = [pytest.mark.slow, pytest.mark.needs("chromium")]
SCHOTTKY = ROOT / "compactfit/examples/synthetic-schottky.csv"


def write_transistor(file, seed=0, points=20):
    """A synthetic n-type transistor of no stated size."""
    file.parent.mkdir(exist_ok=True)
    table = synthetic_table(random_card("marinov", seed, optional=False), points, 0.01, 1e-12)
    table.drop(columns=["w", "l", "curve"]).to_csv(file, index=False)
    return file


@pytest.mark.needs("data", "ngspice")
def test_from_a_workbook_to_the_card_that_the_command_writes(page, run):
    page.locator(".choose-files").set_input_files(workbook := next(DATA.glob("dntt-output/raw/*.xls")))
    see(page, "p-type transistor")
    field(page, "W").fill("1mm")
    tick(page, "output_3").click()
    see(page, "curves that you chose to leave out")
    drag_range(page, 0.2)
    see(page, "outside the chosen range")
    choose(page, "Model", "marinov")
    field(page, "L").fill("50um")  # with no Enter
    fit(page, "marinov")
    page.get_by_role("slider", name="gamma").click(position={"x": 80, "y": 8})
    tick(page, "hold gamma").click()
    fit(page, r"--fix gamma=\S+")
    see(page, "Checks:")
    card = offered_card(page)
    Path("device.toml").write_bytes(downloaded(page, "Device file"))
    shutil.copy(workbook, ".")
    run_shown_command(page, run, "--no-verify", "--no-report")
    assert card == json.loads(Path("out/card.json").read_text())
    assert (card["device"]["w"], card["device"]["l"]) == (1e-3, 5e-5) and card["provenance"]["fixed"]
    assert b"The fit is" in downloaded(page, "Report")


def test_nothing_of_the_demo_or_of_an_earlier_device_passes_to_the_next(demo, tmp_path):
    page, own = demo, write_transistor(tmp_path / "own.csv")
    enter(page, "Held parameters", "vt=-4")
    drop(page, own)
    see(page, "n-type transistor: 120 points")
    leaves = [
        lambda: press(page, "New device") or see(page, "Try the synthetic") or drop(page, own),
        lambda: field(page, "Remove own.csv").click() or see(page, "Try the synthetic") or drop(page, own),
        lambda: drop(page, own) or press(page, "No, start a new device"),
    ]
    for leave in leaves:
        expect(page.locator(".q-chip")).to_have_text([re.compile("own.csv")])
        for label, text in {"W": "1mm", "Ci": "5nF/cm2", "Held parameters": "vt=1"}.items():
            expect(field(page, label)).to_have_value("")
            enter(page, label, text)
        leave()
        expect(field(page, "W")).to_have_attribute("placeholder", "100 µm (assumed)")
    fit(page, "--model tft")
    card = offered_card(page)
    assert card["device"] == {"w": 1e-4, "l": 1e-4} and not card["provenance"]["fixed"]
    expect(page.locator(".assumptions")).to_contain_text("Assumed W = L = 100 µm")
    see(page, "to get the mobility")


def test_a_second_file_replaces_nothing_unasked_and_ticks_and_ranges_stay(page, tmp_path):
    drop(page, first := write_transistor(tmp_path / "a/run.csv"))
    see(page, "120 points")
    drop(page, write_transistor(tmp_path / "b/run.csv", points=25))
    see(page, "another file called run.csv")
    press(page, "Yes, keep both")
    see(page, "270 points")
    tick(page, "transfer_3").click()
    see(page, "Left out 25 of 270")
    drag_range(page, 0.2)
    see(page, "outside the chosen range")
    span = page.get_by_text("Fit Vgs").inner_text()

    field(page, "Remove run.csv").click()  # The unticked curve is now the first.
    see(page, "Left out 25 of 150 points that belong to curves")
    expect(tick(page, "transfer_1")).not_to_be_checked()
    drop(page, first)
    press(page, "Yes, add it")
    see(page, "Left out 25 of 270 points that belong to curves")
    expect(page.locator(".ticks [aria-checked=false]")).to_have_text([re.compile("transfer_1")])
    expect(page.get_by_text("Fit Vgs")).to_have_text(span)
    drop(page, write_transistor(tmp_path / "c/run.csv", points=30))
    press(page, "Yes, replace the older")
    see(page, "330 points")


def test_a_closed_section_is_drawn_once_and_stays_open_when_a_slider_moves(demo):
    page, heading = demo, demo.get_by_role("columnheader", name="points", exact=True, include_hidden=True)
    fit(page, "tft")
    expect(heading).to_have_count(0)
    for is_open in (True, False, True):
        page.get_by_text("What was read").click()
        expect(heading).to_be_visible(visible=is_open)
    page.get_by_role("slider", name="vt").click(position={"x": 80, "y": 8})
    expect_out_of_date(page, "the slider of vt")
    expect(heading).to_be_visible()


def test_holds_belong_to_their_model(demo):
    page = demo
    fit(page, "tft")
    tick(page, "hold vt").click()
    tick(page, "hold kappa").click()
    expect(field(page, "Held parameters")).to_have_value(re.compile("vt=.*,kappa="))
    choose(page, "Model", "marinov")
    expect(field(page, "Held parameters")).to_have_value("")
    fit(page, "--model marinov")
    expect(tick(page, "hold vt")).not_to_be_checked()
    choose(page, "Model", "tft")
    fit(page, r"--model tft --fix vt=\S+,kappa=\S+")
    expect(tick(page, "hold vt")).to_be_checked()
    assert list(offered_card(page)["provenance"]["fixed"]) == ["vt", "kappa"]
    press(page, "Hold nothing")
    expect(tick(page, "hold vt")).not_to_be_checked()
    expect_out_of_date(page, "the held parameters")


def test_a_change_puts_the_result_out_of_date_and_a_reload_keeps_the_work(demo):
    page, line = demo, "chart => JSON.stringify(chart.getOption().series[1].data)"
    fit(page, "tft")
    fitted = on_chart(page, line)
    page.get_by_role("slider", name="vt").click(position={"x": 80, "y": 8})
    expect_out_of_date(page, "the slider of vt")
    page.reload()
    expect_out_of_date(page, "the slider of vt")
    expect(field(page, "Ci")).to_have_value("11.5nF/cm2")
    assert on_chart(page, line) != fitted
    press(page, "Undo the changes")
    see(page, "Verdict: good")
    assert on_chart(page, line) == fitted
    choose(page, "Model", "marinov")
    expect_out_of_date(page, "the model")
    choose(page, "Model", "tft")
    see(page, "Verdict: good")
    tick(page, "output_1").click()
    expect_out_of_date(page, "the data")


@pytest.mark.needs("data")
def test_a_typed_temperature_does_not_replace_those_of_four_files(page):
    drop(page, *sorted(DATA.glob("si-junction/raw/*.mdm")))
    expect(field(page, "Temperature")).to_have_attribute("placeholder", "233.1 K to 398.1 K (files)")
    enter(page, "Temperature", "25C")
    expect(page.locator(".refusal")).to_contain_text("25C would replace them all")
    expect(button(page, "Fit")).to_be_disabled()


@pytest.mark.needs("ngspice")
def test_a_stopped_fit_leaves_the_last_one_whole(page):
    drop(page, SCHOTTKY)
    see(page, "diode: ")
    fit(page, "diode")
    see(page, "Checks:")
    assert on_chart(page, "chart => chart.getOption().title[0].text", 2) == "Richardson plot"
    expect(field(page, "Held parameters")).to_have_attribute("placeholder", "e.g. n=1")
    expect(page.get_by_role("checkbox", name=re.compile("hold (phib|tlow)"))).to_have_count(1)
    press(page, "Fit")
    press(page, "Stop")
    expect(page.locator(".busy")).to_be_hidden()
    press(page, "Run the test circuits")
    expect(page.locator(".checks").get_by_text("rectifier").first).to_be_visible()
    assert offered_card(page)["model"] == "diode"
