"""What the workbench tells its user in a real browser: checks, comparisons, advice, refusals and labels."""

import os
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.devices import DATA, ROOT

from .browser import button, choose, drop, enter, field, fit, on_chart, opened, press, see, served, tick

pytestmark = [pytest.mark.slow, pytest.mark.needs("chromium")]
SCHOTTKY = ROOT / "compactfit/examples/synthetic-schottky.csv"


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
