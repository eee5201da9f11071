"""One synthetic file for each kind of fault, with its right reading or the word that its refusal must hold."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compactfit as cf

CASES = Path(__file__).parent / "cases"


def inputs(folder):
    return sorted(file for file in folder.iterdir() if file.name not in ("expected.csv", "refusal.txt"))


@pytest.mark.parametrize("expected", sorted(CASES.glob("*/*/expected.csv")), ids=lambda path: path.parent.name)
def test_a_case_is_read_with_no_flags(run, expected):
    ran, wanted = run("inspect", *inputs(expected.parent), "--csv"), pd.read_csv(expected)
    assert ran.status == 0, ran.err
    table = pd.read_csv(io.StringIO(ran.out))
    assert set(table) - {"curve", "ig", "time"} == set(wanted)
    np.testing.assert_allclose(table[list(wanted)], wanted, rtol=1e-6, atol=0)


@pytest.mark.parametrize("refusal", sorted(CASES.glob("*/*/refusal.txt")), ids=lambda path: path.parent.name)
def test_a_case_with_two_readings_is_refused(run, refusal):
    ran = run("inspect", *inputs(refusal.parent))
    assert ran.status == 2 and refusal.read_text().strip() in ran.err.lower()


@pytest.mark.parametrize(
    ("case", "advice", "more", "first_row"),
    [
        ("source-not-grounded", "--vs 1.8", "", {"vgs": -1.8, "vds": -1.8, "id": -1.2675e-4}),
        ("source-not-grounded", "--vs 0", "", {"vgs": 0, "vds": 0}),
        (
            "currents-under-gate-heading",
            "--columns " + ",".join(["vds,id,ig,vgs"] * 3),
            "",
            {"vgs": 4, "ig": 3.1917e-9},
        ),
        ("two-meters-unnamed", "--columns vgs,_,id", "--vds 0.25", {"vgs": 0, "id": 1.00002e-11}),
        ("lost-decimal-in-name", "--vds", "0.05", {"vds": 0.05}),
        ("transfer-headed-v-i", "--columns vgs,id", "--vds -5", {"vds": -5, "id": -2.0051e-11}),
        ("transfer-headed-v-i", "--columns v,i", "", {"i": 2.0051e-11}),
        ("temperature-without-unit", "--unit temperature=C", "", {"temperature": 278.15}),
        ("temperature-without-unit", "--unit temperature=K", "", {"temperature": 5}),
    ],
)
def test_following_the_advice_works(run, case, advice, more, first_row):
    [folder] = CASES.glob(f"*/{case}")
    assert advice in run("inspect", *inputs(folder)).err
    ran = run("inspect", *inputs(folder), "--csv", *shlex.split(f"{advice} {more}"))
    assert pd.read_csv(io.StringIO(ran.out)).iloc[0][list(first_row)].to_dict() == pytest.approx(first_row)


def test_a_jittering_voltage_is_one_curve():
    data = cf.read(CASES / "jittering-voltage.csv")
    assert data.table["curve"].nunique() == 1 and not data.rows["backward"].any()


def test_dark_and_lit_curves_stay_apart():
    table = cf.read(CASES / "diode-files/dark-and-light/cell.csv").table
    assert table.groupby("curve", sort=False).size().to_dict() == {"dark": 23, "light": 23}


@pytest.mark.parametrize(
    ("file", "times"),
    [
        ("diode-files/keithley-2450-buffer/defbuffer1.csv", [0, 0.25, 0.5]),
        ("diode-files/labview-segment/bench.lvm", [0, 0.5, 1]),
        ("diode-files/idle-channel/sweep.csv", [0.02, 0.04, 0.06]),
        ("transistor-files/units-in-cells/sweep.txt", [0.04, 0.08, 0.12]),
        ("transistor-files/doubled-sign/cryostat.csv", [0, 1, 2]),
    ],
)
def test_the_time_is_kept(file, times):
    assert cf.read(CASES / file).table["time"][:3].tolist() == pytest.approx(times)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("diode-files/summary-rows/run1.csv", "passed over 'Min"),
        ("diode-files/idle-channel/sweep.csv", "CURR2 (idle)"),
        ("diode-files/deviation-columns/averaged.csv", "did not use the columns voltage SD, current SD"),
        ("diode-files/units-as-headings/led.csv", "'mA' as i, by its unit"),
        ("diode-files/temperature-in-names/schottky_260K.csv", "260 K was taken from the file's name"),
        ("transistor-files/status-letters/sweep.txt", "Left out 4 of 32 points"),
        ("transistor-files/table-stored-twice/transfer.csv", "stored twice"),
        ("transistor-files/settings-under-table/pixel_transfer.txt", "-0.5 V was taken from the text 'V_DS = -0.500'"),
    ],
)
def test_what_is_inferred_or_dropped_is_noted(file, words):
    assert words in " ".join(cf.read(CASES / file).notes)
