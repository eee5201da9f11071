"""A grade says what the data determine, and its reasons name the true cause."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.devices import random_card, synthetic, synthetic_table
from tests.trust.thinning import LIMIT, synthetic_trial

CASES = Path(__file__).parent / "cases"
QUICK = ("--no-verify", "--no-report")
CARD = random_card("marinov", 3, "p")
TABLE = synthetic_table(CARD, noise=0.01, floor=1e-12)


def reasons(result):
    return " ".join(result.verdict.reasons)


def test_a_full_set_is_good_everywhere_and_every_output_says_so(run):
    TABLE.to_csv("a.csv", index=False)
    sentence = "The grade of the fit holds for vgs from -30 V to 10 V, vds from -30 V to 0 V, w = 1 mm, l = 50 "
    printed, card = run("fit", "a.csv", "--no-verify").out, cf.Card.load("out/card.json")
    assert "Verdict: good\n  - The fit is good" in printed and printed.count("\n  - ") == 1 and sentence in printed
    assert card.covers == {"vgs": [-30, 10], "vds": [-30, 0], "w": [1e-3, 1e-3], "l": [5e-5, 5e-5]}
    assert json.loads(run("fit", "a.csv", "--json", *QUICK).out)["covers"] == card.covers
    assert sentence in Path("out/report.html").read_text(encoding="utf-8")
    assert all(sentence in card.export(format) for format in ("ngspice", "veriloga", "ltspice", "xyce", "spectre"))


def test_one_output_curve_says_nothing_of_the_gate():
    result = cf.fit(cf.read(CASES / "one-output-curve.csv"))
    assert result.verdict.grade == "fair" and "Add a transfer curve" in reasons(result)
    assert result.card.covers["vgs"] == [20, 20] and result.card.covers["vds"] == [0, 20]


@pytest.mark.parametrize("model", ["tft", "marinov", "estrada", "contact"])
@pytest.mark.parametrize("curves", [["c0"], ["c1"], ["c5"]])
def test_measuring_what_is_advised_settles_it(model, curves):
    part = TABLE[TABLE["curve"].isin(curves)]
    result = cf.fit(cf.read(part, polarity="p"), model)
    assert result.verdict.grade != "good"
    advice, sweep = reasons(result), np.linspace(0, -30, 31)
    more = [{"vgs": sweep, "vds": float(v)} for v in re.findall(r"transfer curve from .*? at Vds = (\S+) V", advice)]
    more += [{"vgs": float(v), "vds": sweep} for v in re.findall(r"output curve to .*? at Vgs = (\S+) V", advice)]
    added = [pd.DataFrame(bias).assign(id=CARD.current(**bias), curve=f"n{k}") for k, bias in enumerate(more)]
    table = pd.concat([part, *added]).assign(w=1e-3, l=5e-5)
    assert more and "do not determine the current" not in reasons(cf.fit(cf.read(table), model))


def test_output_curves_that_are_all_on_leave_the_off_state_open():
    result = cf.fit(cf.read(TABLE[~TABLE["curve"].isin(["c0", "c1"])]))
    assert result.verdict.grade == "fair" and result.card.covers["vgs"] == [-30, -12]


def test_good_cards_of_thinned_devices_predict_what_they_cover():
    trials = [synthetic_trial(seed) for seed in range(12)]
    good = [trial.miss for trial in trials if trial.grade == "good"]
    assert 3 <= len(good) <= 9 and max(good) <= LIMIT


def test_the_terminal_shows_the_measured_mobility_first_and_counts_the_other_warnings(run):
    printed = run("fit", CASES / "never-off.csv", "--ci", "11.5nF/cm2", "--no-verify").out
    measured, stated = map(float, re.search(r"linear mobility, peak +(\S+) +(\S+)", printed).groups())
    assert "Verdict: good" not in printed and measured == pytest.approx(8e-4, rel=0.05)
    assert stated < 5 * measured or "Quote the measured mobility" in printed
    assert printed.index("mobility, peak") < printed.index("Parameters")
    assert re.search(r"The report holds \d+ more warning", printed)


def test_a_mobility_that_the_contacts_hide_is_a_reason():
    card = random_card("estrada", 0, r=3e6, k0=1e-8, gamma=0.5)
    result = cf.fit(cf.read(synthetic_table(card), ci=1e-4), "estrada")
    assert re.search(r"The card's mobility is \d+ times above the measured one", reasons(result))


def test_gate_leakage_is_not_ambipolar_conduction():
    verdict = cf.fit(cf.read(CASES / "leaky-gate.csv")).verdict
    assert "gate leakage, as through 10 Mohm" in verdict.reasons[0] and "ambipolar" not in str(verdict)


@pytest.mark.parametrize("step", [0.3, 0.8])
def test_a_slow_ramp_of_temperature_is_one_diode(step):
    card = random_card("diode", 2, optional=False, phib=0.9, rs=5.0)
    result = cf.fit(synthetic(card, points=6, noise=0.003, temperatures=np.arange(290.0, 305.0, step)))
    assert result.verdict.grade == "good" and result.consistency.get("disagreement", 0) < 0.04


def test_a_disagreement_is_blamed_only_for_what_it_explains(tmp_path):
    def warnings(card, model):
        table = synthetic_table(card)
        is_output = ~table["curve"].isin(["c0", "c1"])
        table[~is_output].to_csv(tmp_path / "transfer.csv", index=False)
        table[is_output].assign(id=1.07 * table["id"]).to_csv(tmp_path / "output.csv", index=False)
        return " ".join(cf.fit(cf.read(sorted(tmp_path.iterdir())), model, loss="linear").warnings)

    limited = warnings(CARD, "marinov")
    assert "the measurement limits this fit" in limited and "in transfer.csv" in limited and "in output.csv" in limited
    assert "limits this fit" not in warnings(random_card("tft", 1, eta=20.0, vc=8.0, alpha_s=0.2), "marinov")


@pytest.mark.parametrize("case", ["close-temperatures", "close-temperatures-diode", "close-lengths"])
def test_scatter_between_close_conditions_is_not_blamed_on_the_model(case):
    said = reasons(cf.fit(cf.read(CASES / f"{case}.csv")))
    assert "too close to tell a law from the scatter" in said and "--model mlp" not in said
