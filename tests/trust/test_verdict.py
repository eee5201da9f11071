import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.trust.symptoms import symptoms
from tests.devices import DATA, random_card, synthetic_table, write_wafer
from tests.trust.specimens import JUNK, POOR, junction, junk, poor

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("noise", "no signal above the noise"),
        ("gate-has-no-control", "gate does not control the current: drain and source look like a 46.97 kohm"),
        ("gate-leakage-only", "gate leakage"),
        ("shorted-diode", "straight line, as of a 33 ohm"),
    ],
)
def test_junk_gets_no_card_unless_forced(run, file, words):
    path = CASES / f"{file}.csv"
    ran, verdict = run("fit", path, "--json"), cf.fit(cf.read(path)).verdict
    assert ran.status == 2 and words in ran.err and not Path("out").exists()
    assert json.loads(ran.out)["verdict"] == {"grade": "rejected", "reasons": list(verdict.reasons)}
    assert verdict.grade == "rejected"
    assert run("fit", path, "--force", "--no-verify").status == 0
    assert "Verdict: rejected" in Path("out/report.html").read_text() and Path("out/card.json").exists()


def test_an_ambipolar_device_is_fitted_on_the_branch_that_it_names():
    for polarity in ("p", "n"):
        result = cf.fit(cf.read(CASES / "ambipolar.csv", polarity=polarity))
        [span] = re.findall(r"ambipolar.*--range vgs=(\S+)\.", " ".join(result.verdict.reasons))
        chosen = cf.read(CASES / "ambipolar.csv", polarity=polarity, ranges={"vgs": span})
        assert result.errors["nrmse"] < 0.03 and result.parameters == cf.fit(chosen).parameters


@pytest.mark.parametrize("kind", JUNK)
def test_seeded_junk_is_rejected(kind):
    assert [seed for seed in range(15) if not symptoms(cf.read(junk(kind, seed)))[0]] == []


@pytest.mark.parametrize("kind", POOR)
def test_poor_devices_are_not_rejected(kind):
    assert [seed for seed in range(25) if symptoms(cf.read(poor(kind, seed)))[0]] == []
    assert cf.fit(cf.read(poor(kind, 0))).verdict.grade != "rejected"


@pytest.mark.needs("data")
def test_no_real_device_is_rejected():
    found = {str(file): symptoms(cf.read(file))[0] for file in DATA.glob("*/*.csv")}
    assert len(found) > 15 and not any(found.values()), found


def test_both_polarities_in_one_file_are_two_devices():
    tables = [synthetic_table(random_card("marinov", 0, kind)).assign(kind=kind) for kind in "np"]
    both = pd.concat(tables).assign(curve=lambda t: t.curve + t.kind).drop(columns="kind")
    [reason] = cf.fit(cf.read(both), "marinov").verdict.reasons
    span = re.search(r"two devices.*--range vds=(\S+)", reason)[1]
    assert cf.fit(cf.read(both, ranges={"vds": span}), "marinov").verdict.grade == "good"


def test_dark_and_lit_curves_are_not_averaged():
    v = np.linspace(-0.5, 0.8, 66)
    curves = {"dark": junction(v, 1e-9, 1.5, 5), "lit": junction(v, 1e-9, 1.5, 5, light=3e-3)}
    data = cf.read(pd.concat(pd.DataFrame({"v": v, "i": i, "curve": name}) for name, i in curves.items()))
    dark, lit = cf.fit(data), cf.fit(data, "photodiode")
    assert dark.parameters["n"] == pytest.approx(1.5, rel=1e-3) and "darkest (dark)" in dark.verdict.reasons[0]
    assert lit.parameters["iph"] == pytest.approx(3e-3, rel=1e-3)


def test_a_miss_of_decades_is_poor_and_its_cause_is_named():
    verdict = cf.fit(cf.read(CASES / "voltmeter-shunt.csv"), loss="linear").verdict
    assert verdict.grade == "poor" and "poor on log axes" in verdict.reasons[0] and "--shunt" in verdict.reasons[0]


@pytest.mark.parametrize(
    ("scale", "words"), [({"l": 10, "w": 1e-2, "id": 1e3}, "mobility"), ({"vgs": 0.04, "vds": 0.04}, "thermal limit")]
)
def test_a_wrong_unit_is_poor_however_well_it_fits(scale, words):
    table = synthetic_table(random_card("marinov", 0, optional=False, k0=1e-9, vss=0.5))
    scaled = table.assign(**{name: table[name] * factor for name, factor in scale.items()})
    verdict = cf.fit(cf.read(scaled, ci=1e-4), "marinov").verdict
    assert verdict.grade == "poor" and words in verdict.reasons[0]


@pytest.mark.needs("data", "ngspice", "verilogae")
def test_the_terminal_is_short(run):
    ran = run("fit", DATA / "igzo/l10.csv", "--no-report")
    assert "Warning" not in ran.err and 1 <= ran.out.count("\n  - ") <= 3 and ran.out.count("Checks") == 1


@pytest.mark.parametrize("reverse", [[0.0] * 5, None], ids=["0 A", "17 uV"])
def test_no_rectification_ratio_without_a_reverse_current(reverse):
    v = np.r_[np.linspace(-1, -0.2, 5) if reverse else -17e-6, np.linspace(0.02, 1, 50)]
    i = junction(v, 1e-9, 1.5, 50)
    i[: len(reverse or [])] = 0
    assert "rectification_ratio" not in cf.fit(cf.read(pd.DataFrame({"v": v, "i": i}))).merit


def test_a_guessed_polarity_is_called_one():
    assert any("is a guess" in note for note in cf.read(CASES / "gate-has-no-control.csv").notes)


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.slow
def test_a_shorted_diode_costs_yield_and_stays_out_of_the_corners(tmp_path, force):
    folder = write_wafer(tmp_path / "wafer", 4, model="diode")
    cf.batch(folder, out=tmp_path / "clean", workers=1)
    (folder / "short.csv").write_bytes((CASES / "shorted-diode.csv").read_bytes())
    summary = cf.batch(folder, out=tmp_path / "out", workers=1, force=force)
    assert list(summary["grade"] == "rejected") == [False] * 4 + [True] and "Yield 80.0 %" in summary.attrs["notes"][0]
    assert (tmp_path / "out/short/card.json").exists() == force
    assert len({cf.Card.load(tmp_path / out / "typical.json").parameters["n"] for out in ("clean", "out")}) == 1


def test_corners_need_three_devices_besides_the_outliers(tmp_path):
    folder = write_wafer(tmp_path / "wafer", 2, model="diode")
    synthetic_table(random_card("diode", 0, optional=False, n=9.0, rs=3.0)).to_csv(folder / "odd.csv", index=False)
    summary = cf.batch(folder, out=tmp_path / "out", workers=1)
    assert summary["outlier"].astype(bool).sum() == 1 and not (tmp_path / "out/corners.lib").exists()


def test_an_off_curve_that_is_left_out_does_not_hide_the_gates_control():
    result = cf.fit(cf.read(CASES / "off-curve-under-leakage.csv"))
    assert result.verdict.grade != "rejected" and result.errors["nrmse"] < 0.01


def test_a_diode_in_millivolts_is_poor_until_the_advised_unit_is_given():
    verdict = cf.fit(cf.read(CASES / "millivolts-without-unit.csv")).verdict
    assert verdict.grade == "poor" and "--unit v=mV" in verdict.reasons[0]
    mended = cf.fit(cf.read(CASES / "millivolts-without-unit.csv", units={"v": "mV"}))
    assert mended.verdict.grade == "good" and mended.parameters["n"] == pytest.approx(1.3, rel=0.01)


@pytest.mark.parametrize("column", ["vgs", "vds"])
def test_a_transistor_in_millivolts_is_poor(column):
    table = synthetic_table(random_card("marinov", 0)).drop(columns=["w", "l"])
    verdict = cf.fit(cf.read(table.assign(**{column: 1e3 * table[column]})), "marinov").verdict
    assert verdict.grade == "poor" and any(f"--unit {column}=" in reason for reason in verdict.reasons)
