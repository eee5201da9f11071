"""A law needs a span that can tell it from scatter, and levels off outside it. The devices are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.graph import level_off
from tests.devices import DATA, ROOT, random_card, real, synthetic_table
from tests.extraction.test_temperature import activated, silicon

CASES = ROOT / "tests/trust/cases"
SPANS = {"tlow": 280.0, "thigh": 320.0, "llow": 3e-5, "lhigh": 4e-5, "wlow": 4e-4, "whigh": 6e-4}


def says_too_close(result):
    return any("too close to tell a law" in note for note in result.notes if note in result.assumptions)


@pytest.mark.parametrize(
    "options", [{}, {"drift": "curve"}, {"model": "mlp", "controls": {"rounds": 1, "hidden": "3"}}]
)
def test_close_temperatures_give_a_transistor_no_law(options):
    result = cf.fit(cf.read(CASES / "close-temperatures.csv"), **options)
    assert says_too_close(result) and "activation_energy" not in result.derived
    assert result.card.current(vgs=20, vds=1, temperature="85C") == result.card.current(vgs=20, vds=1)


@pytest.mark.parametrize("method", ["default", "cheung"])
def test_close_temperatures_leave_a_diode_with_richardsons_law_alone(method):
    result = cf.fit(cf.read(CASES / "close-temperatures-diode.csv"), method=method)
    assert says_too_close(result) and not {"tcn", "tcrs"} & result.parameters.keys()
    rise = result.card.current(v=0.3, temperature="85C") / result.card.current(v=0.3, temperature="25C")
    assert 50 / 3 < rise < 50 * 3


def test_an_assumed_barrier_follows_from_the_area():
    result = cf.fit(cf.read(CASES / "close-temperatures-diode.csv", area="1mm2"))
    height = 8.617333e-5 * 300 * np.log(1e-6 * 1.2e6 * 300**2 / result.parameters["is"])
    assert result.parameters["phib"] == pytest.approx(height, rel=1e-4)


def test_close_lengths_give_no_law():
    result = cf.fit(cf.read(CASES / "close-lengths.csv"))
    assert says_too_close(result) and "vtl" not in result.parameters
    short, long = (result.card.current(vgs=np.array([5, 20]), vds=np.array([[1], [20]]), l=l) for l in (2e-5, 5e-5))
    np.testing.assert_allclose(short / long, 2.5, rtol=0.2)


@pytest.mark.parametrize("options", [{"terms": "+length"}, {"bounds": {"vtl": (0, 10)}}])
def test_a_law_that_the_user_asks_for_is_fitted_and_levels_off(options):
    result = cf.fit(cf.read(CASES / "close-lengths.csv"), **options)
    assert not says_too_close(result) and result.errors["nrmse"] < 0.02
    short, long = (result.card.current(vgs=20, vds=1, l=l) for l in (2e-5, 5e-5))
    assert short / long == pytest.approx(2.5, rel=0.2)


def test_a_short_span_gives_a_law_only_if_its_sweeps_agree():
    table = activated(0.3, kelvins=(295.0, 299.0, 303.0, 307.0))
    assert cf.fit(cf.read(table)).derived["activation_energy"] == pytest.approx(0.3, rel=0.05)
    scatter = table["temperature"].map({295.0: 1.04, 299.0: 0.95, 303.0: 1.05, 307.0: 0.97})
    assert says_too_close(cf.fit(cf.read(table.assign(id=table["id"] * scatter))))


@pytest.mark.needs("data")
@pytest.mark.slow
def test_real_series_keep_their_laws_and_record_their_spans():
    for data, law, condition in (
        (silicon(), "tcvt", "temperature"),
        (real("gan-schottky/forward.csv"), "tcn", "temperature"),
        (cf.read(sorted(DATA.glob("igzo-dies/A1/*"))), "vtl", "l"),
    ):
        result, letter = cf.fit(data), condition[0]
        assert result.parameters[law] and not says_too_close(result)
        assert [result.parameters[letter + end] for end in ("low", "high")] == result.card.bias_range[condition]


def test_levelling_off_is_smooth_monotonic_and_bounded():
    x = np.linspace(100, 600, 50_001)
    seen = level_off(x, 280.0, 320.0)
    inside = (x >= 280) & (x <= 320)
    assert np.array_equal(seen[inside], x[inside]) and np.diff(seen).min() > -1e-10
    assert seen[-1] == pytest.approx(340) and 1 / seen[0] == pytest.approx(1.5 / 280 - 0.5 / 320)
    assert np.abs(np.diff(seen, 3)).max() / 0.01**3 < 0.01  # A jump in the curvature would give far more.
    assert np.array_equal(level_off(x, 0.0, 0.0), x) and np.array_equal(level_off(x, 320.0, 280.0), x)


def test_physical_scalings_do_not_level_off():
    tft = random_card("tft", 0, optional=False, vtl=0.5, **SPANS)
    assert tft.current(vgs=20, vds=1, l=1e-6) / tft.current(vgs=20, vds=1, l=2e-6) == pytest.approx(2)
    diode = random_card("diode", 0, optional=False, phib=0.8, tcn=-1e-3, tlow=280.0, thigh=320.0)
    richardson = (400 / 300) ** 2 * np.exp(0.8 / 8.617333262e-5 * (1 / 300 - 1 / 400))
    assert diode.current(v=-2, temperature=400) / diode.current(v=-2) == pytest.approx(richardson, rel=1e-4)


@pytest.mark.needs("ngspice", "verilogae")
@pytest.mark.parametrize(("model", "polarity"), [("tft", "p"), ("diode", None), ("photodiode", None)])
def test_the_simulators_level_off_as_python_does(model, polarity):
    laws = {"ea": 0.1, "tcvt": 0.02, "vtl": 0.5, "vtw": -0.4} if polarity else {}
    plain = random_card(model, 1, polarity, optional=not polarity, **laws)
    card = replace(plain, parameters=plain.parameters | {n: x for n, x in SPANS.items() if n in plain.values})
    sizes = [{"w": 2e-4, "l": 2e-5}, {"w": 1e-3, "l": 5e-5}] if polarity else [{}]
    table = pd.concat(synthetic_table(card, 8, temperatures=(250.0, 380.0), **size) for size in sizes)
    assert not np.allclose(card.predict(table), plain.predict(table), rtol=0.01, atol=0)
    checks = cf.verify(card, cf.read(table), vacask=False)
    assert checks["ngspice"].status == checks["verilogae"].status == "passed"
