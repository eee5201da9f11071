"""C-V curves beside I-V curves."""

import io

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.devices import DATA, random_card, synthetic_table


def gate_curve(sign):
    vgs = np.linspace(-15, 30, 60)
    return pd.DataFrame({"vgs": sign * vgs, "c": 2e-12 + 5e-8 * 1.2e-4 / (1 + np.exp(-(vgs - 3) / 1.5))})


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize(("model", "polarity"), [("tft", "p"), ("estrada", "n")])
@pytest.mark.slow
def test_a_gate_gives_ci_and_so_the_mobility(model, polarity):
    card = random_card("marinov", 0, polarity)
    result = cf.fit(data := cf.read([synthetic_table(card, 20), gate_curve(card.sign)]), model)
    charges = result.card.charges
    assert [charges["ci"], charges["qvt"], charges["qvss"]] == pytest.approx([1.2e-4, 3 * card.sign, 1.5], rel=1e-3)
    assert "covb" not in charges and result.errors["capacitance"] < 1e-4 and "mobility_linear" in result.merit
    assert "fitted to" in result.card.export() and cf.verify(result.card, data)["capacitance"].status == "passed"


def test_a_stray_capacitance_stays_out_of_the_card(run):
    v = np.linspace(-8, 0.2, 42)
    junction = 2e-11 * (1 - v / 0.8) ** -0.5
    pd.DataFrame({"v": v, "c": junction + 3e-12}).to_csv("cv.csv", index=False)
    synthetic_table(random_card("diode", 0, optional=False, **{"is": 1e-13})).to_csv("iv.csv", index=False)
    result = cf.fit(cf.read(["iv.csv", "cv.csv"], area="0.01mm2"))
    assert result.card.charges == pytest.approx({"cj": 2e-11, "vj": 0.8, "mj": 0.5}, rel=1e-3, abs=0)
    assert result.derived["stray_capacitance"] == pytest.approx(3e-12, rel=1e-3, abs=0)
    doping = 2 * 0.8 * (2e-11 / 1e-8) ** 2 / (1.602e-19 * 8.854e-12)
    assert result.derived["doping_times_permittivity"] == pytest.approx(doping, rel=0.01)
    result.card.save("card.json")
    printed = pd.read_csv(io.StringIO(run("predict", "card.json", "cv.csv").out))
    np.testing.assert_allclose(printed["model"], junction, rtol=1e-3)
    assert cf.fit(cf.read(["iv.csv", "cv.csv"]), mj=0.4).card.charges["mj"] == 0.4
    assert any("stray capacitance of 3 pF" in reason for reason in result.verdict.reasons)


def test_a_large_stray_capacitance_needs_more_than_a_slightly_closer_fit(run):
    """Synthetic. The junction has no stray part, but a grading that changes a little with the depth.

    A stray part of 1.7 pF would lower the miss from 0.11 to 0.07 %.
    """
    v = np.linspace(-5, 0.2, 27)
    noise = 0.001 * np.random.default_rng(0).standard_normal(len(v))
    depth = np.log(1 - v / 0.7)
    pd.DataFrame({"v": v, "c": 2e-11 * np.exp(-0.33 * depth + 0.005 * depth**2) * (1 + noise)}).to_csv(
        "cv.csv", index=False
    )
    synthetic_table(random_card("diode", 0, optional=False, **{"is": 1e-13})).to_csv("iv.csv", index=False)
    result = cf.fit(cf.read(["iv.csv", "cv.csv"]))
    assert "stray_capacitance" not in result.derived
    assert result.card.charges["cj"] == pytest.approx(2e-11, rel=0.01, abs=0)


@pytest.mark.needs("data", "ngspice")
@pytest.mark.parametrize(
    ("currents", "kind", "limit"),
    [("si-junction/raw/*300K*", "c_bd", 0.003), ("si-nmos-temperature/raw/*300K*", "c_g", 0.02)],
)
@pytest.mark.slow
def test_silicon(currents, kind, limit):
    data = cf.read([*sorted(DATA.glob(currents)), *DATA.glob(f"si-capacitance/raw/*{kind}*")])
    card = cf.fit(data).card
    checks = cf.verify(card, data)
    assert card.errors["capacitance"] < limit and checks.ok and checks["capacitance"].deviation < 1e-3
