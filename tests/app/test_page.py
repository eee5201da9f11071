"""The workbench in a real browser. The tests share one server and one browser, and each has a tab of its own."""

import io
import json
import os
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from tests.devices import DATA, ROOT, random_card, synthetic_table, write_wafer

from .browser import button, choose, chromium, downloaded, drop, enter, field, opened, press, see, served

pytestmark = [pytest.mark.slow, pytest.mark.needs("chromium")]
SCHOTTKY = ROOT / "compactfit/examples/synthetic-schottky.csv"


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        yield found


@pytest.fixture(scope="module")
def address():
    with served() as found:
        yield found


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as found:
        yield found


@pytest.fixture
def demo(page):
    press(page, "Try the synthetic demo transistor")
    see(page, "p-type transistor")
    return page


def write_transistor(file, seed=0, points=20):
    """A synthetic n-type transistor of no stated size."""
    file.parent.mkdir(exist_ok=True)
    table = synthetic_table(random_card("marinov", seed, optional=False), points, 0.01, 1e-12)
    table.drop(columns=["w", "l", "curve"]).to_csv(file, index=False)
    return file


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


@pytest.mark.needs("ngspice")
def test_a_stored_voltage_has_ticks_that_differ(demo):
    fit(demo, "tft")
    see(demo, "Checks:")
    press(demo, "Run the test circuits")
    checks = demo.locator(".checks")
    assert on_chart(checks, "chart => chart.getOption().title[0].text", 5) == "Storage node"
    labels = "chart => chart.getModel().getComponent('yAxis').axis.getViewLabels().map(label => label.formattedLabel)"
    ticks = on_chart(checks, labels, 5)[1:-1]  # those at the two ends are hidden
    assert len(set(ticks)) == len(ticks) >= 3


def test_a_comparison_names_its_models_and_its_refusal_costs_no_fit(demo):
    page = demo
    tick(page, "transfer_1").click()
    choose(page, "Compare with", "marinov")
    fit(page, "tft")
    expect(page.get_by_role("columnheader", name="marinov")).to_be_visible()
    legend = on_chart(page, "chart => chart.getOption().legend[1].data.map(entry => entry.name)")
    assert legend == ["left out", "tft", "marinov"]
    points = on_chart(page, "chart => chart.getOption().series.slice(0, 2).map(own => [own.symbol, own.data.length])")
    assert points[0][1] == 0 and points[1][0].startswith("path") and points[1][1] > 40  # all are crosses
    expect(page.locator(".verdict")).to_contain_text("mobility")
    unit = page.get_by_text("A/V^(2+gamma)").first
    assert unit.evaluate("label => label.scrollWidth <= label.clientWidth")

    page.get_by_text("More options").click()
    choose(page, "Drift", "history")
    choose(page, "Compare with", "mlp")
    fit(page, "--drift history")
    see(page, "mlp was refused")
    expect(button(page, "Download the card")).to_be_visible()


_PLANTED_FAILURE = """
import sys
if "_serve" in " ".join(sys.orig_argv):
    from compactfit.simulation import verification as v
    v.quality_checks = lambda card: [v.Check("passivity", "failed", "A planted fault")] * (card.name == "bad")
"""


def test_checks_are_shown_when_ngspice_is_missing_or_one_fails(browser, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(_PLANTED_FAILURE)
    environment = {"NGSPICE_LIBRARY_PATH": str(tmp_path / "none"), "PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    with served(**environment) as address, opened(browser, address) as page:
        drop(page, SCHOTTKY)
        see(page, "diode: ")
        fit(page, "diode")
        expect(page.locator(".checks").get_by_role("row", name="ngspice not checked")).to_be_visible()
        page.get_by_text("More options").click()
        enter(page, "Name", "bad")
        fit(page, "--name bad")
        see(page, "A planted fault")


@pytest.mark.needs("data")
def test_advice_is_a_button_or_leads_to_its_control(page):
    drop(page, next(DATA.glob("dntt-transfer/raw/*.xls")))
    press(page, "Dual sweeps: forward")
    see(page, "the other direction of the sweep")
    press(page, "Keithley runs: all")
    see(page, "in 2 curves")
    assert "--" not in page.locator("body").inner_text()

    press(page, "New device")
    drop(page, DATA / "igzo/raw/B1_10_10_1_input.dat")
    expect(page.locator(".excerpt").get_by_text("6.21E-013")).to_be_visible()
    press(page, "Columns: vgs,id,id,id,id; Drain voltage: 0.1,5.1,10.1,15.1")
    see(page, "n-type transistor: 244 points")
    fit(page, "tft")
    expect(field(page, "Units")).to_be_visible()
    page.locator(".assumptions").get_by_role("button", name="L", exact=True).click()
    expect(field(page, "L")).to_be_focused()


def test_an_ambiguous_file_is_settled_and_names_stay_text(page, tmp_path):
    file = tmp_path / ("<img src=x onerror=alert(1)> tft.csv" if os.name == "posix" else "tft.csv")
    file.write_text("V,I\n" + "".join(f"{v},{1e-8 * np.logaddexp(0, v - 3) ** 2}\n" for v in np.linspace(-5, 20, 40)))
    drop(page, file)
    see(page, "its headings say only voltage and current")
    page.locator(".refusal").get_by_role("button", name="Drain voltage").click()
    expect(field(page, "Drain voltage")).to_be_focused()
    enter(page, "Drain voltage", "20")
    choose(page, "Column 1", "gate voltage")
    choose(page, "Column 2", "drain current")
    expect(field(page, "Columns")).to_have_value("vgs,id")
    see(page, "n-type transistor: 40 points")
    enter(page, "W", "wide")
    expect(page.locator(".refusal")).to_contain_text("wide")
    assert not page.locator("img").count()


def test_junk_is_rejected(page):
    drop(page, ROOT / "tests/trust/cases/noise.csv")
    press(page, "Fit")
    see(page, "Verdict: rejected")
    see(page, "no signal above the noise")
    assert not button(page, "Download the card").count()


@pytest.mark.needs("data")
def test_every_curve_has_a_tick_with_its_conditions_and_buttons_have_contrast(page):
    drop(page, *sorted(DATA.glob("si-nmos-temperature/raw/*.mdm")))
    see(page, "Curves 1 to 60 of 80")
    press(page, "Next")
    expect(page.locator(".ticks").get_by_role("checkbox")).to_have_count(20)
    see(page, "Vds 1.2 V, Vbs -1.2 V, 398.1 K")
    colour = button(page, "Fit").evaluate("button => getComputedStyle(button).backgroundColor")
    channels = np.array(re.findall(r"\d+", colour), dtype=float) / 255
    luminance = ((channels + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]
    assert 1.05 / (luminance + 0.05) > 4.5  # WCAG's least for text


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
