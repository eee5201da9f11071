"""The optional terms of `diode`: their equation, how a fit chooses them, and their circuits."""

from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.measurements.analysis.offset import without_offset
from compactfit.models import get_model
from compactfit.problem.problem import Problem
from compactfit.simulation import ngspice
from tests.devices import DATA, random_card, real, synthetic, synthetic_table
from tests.models.zeners import zener_over_temperature

from .real_diodes import KT, made

CASES = Path(__file__).parents[1] / "trust" / "cases"
PLAIN = {"is", "n", "rs"}


def fitted(name, **options):
    return cf.fit(cf.read(CASES / f"{name}.csv"), **options)


def exact_point(p, vj):
    """V and I at 300 K, in 40 digits."""
    with mpmath.workdps(40):
        vj, thermal = mpmath.mpf(vj), mpmath.mpf("1.380649e-23") * 300 / mpmath.mpf("1.602176634e-19")
        i = sum(p[size] * mpmath.expm1(vj / (p[n] * thermal)) for size, n in (("is", "n"), ("is2", "n2")))
        i += vj / p["rsh"] * (1 + (vj / p["vl"]) ** 2) ** (p["ml"] / 2)
        broken, at_rest = (mpmath.log1p(mpmath.exp(-(x + p["bv"]) / p["vb"])) ** p["mb"] for x in (vj, 0))
        i -= p["ibv"] * (broken - at_rest)
        return float(vj + i * p["rs"] * (1 + (max(i, 0) / p["ik"]) ** 2) ** (-p["pk"] / 2)), float(i)


@pytest.mark.parametrize("seed", range(12))
def test_the_current_solves_the_equation(seed):
    sharp = {"vb": 1e-3, "rsh": 1e30, "is2": 1e-30} if seed % 2 else {}
    card = random_card("diode", seed, **sharp)
    p = card.parameters
    junction = np.r_[np.linspace(-p["bv"] - 5 * p["vb"], 0.9, 40), -p["bv"] + p["vb"] * np.linspace(-5, 20, 20)]
    v, i = np.array([exact_point(p, vj) for vj in junction]).T
    np.testing.assert_allclose(card.current(v=v), i, rtol=1e-8)


def test_a_meters_offset_is_reported_and_stays_out_of_the_card():
    result = fitted("meter-offset")
    assert result.parameters == pytest.approx({"is": result.parameters["is"], "n": 1.6, "rs": 80}, rel=0.03)
    assert result.derived["meter_offset"] == pytest.approx(4e-7, rel=0.03) and result.verdict.grade == "good"
    assert "meter_offset" not in fitted("meter-offset", terms="-offset").derived


@pytest.mark.parametrize("offset", [3e-8, -3e-8])
def test_an_offset_in_a_sweep_both_ways(offset):
    card = random_card("diode", 1, optional=False, **{"is": 1e-12})
    table = synthetic_table(card, noise=0.002, floor=3e-10)
    result = cf.fit(cf.read(table.assign(i=table["i"] + offset)))
    assert result.derived["meter_offset"] == pytest.approx(offset, rel=0.02)
    assert result.parameters == pytest.approx(card.parameters, rel=0.03, abs=1e-13)


def test_a_shunt_is_found_unless_the_loss_is_a_published_one():
    result = fitted("voltmeter-shunt")
    assert [result.parameters[name] for name in ("n", "rs", "rsh")] == pytest.approx([1.9, 18, 1e6], rel=0.03)
    assert result.errors["log10_rms"] < 0.01
    for loss in ("linear", "residual"):
        assert fitted("voltmeter-shunt", loss=loss).parameters.keys() == PLAIN
    assert fitted("voltmeter-shunt", loss="linear", terms="+leakage").parameters.keys() == PLAIN | {"rsh", "ml", "vl"}
    assert "rsh" not in fitted("voltmeter-shunt", terms="-shunt").parameters


def test_a_soft_zener():
    assert fitted("soft-zener").errors["log10_rms"] < 0.02


def decades_off_above_10_microamperes(card, table, truth):
    rows = table[truth.abs() > 1e-5]
    ratios = card.current(v=rows["v"], temperature=rows["temperature"]) / truth[truth.abs() > 1e-5]
    return np.sqrt(np.mean(np.log10(ratios.to_numpy()) ** 2))


def test_a_zener_over_temperature_that_is_barely_swept_forward():
    """The meter of this file reads 0.4 uA low."""
    table = pd.read_csv(CASES / "zener-over-temperature.csv")
    card = cf.fit(cf.read(table, wiring="normal")).card
    assert decades_off_above_10_microamperes(card, table, table["i"] + 4e-7) < 0.05


@pytest.mark.parametrize(("seed", "offset"), [(2, False), (15, False), (37, True), (45, True)])
@pytest.mark.slow
def test_synthetic_zeners_over_temperature(seed, offset):
    """The last three are sharp, with three or four points in breakdown. Some of their curves hide the offset."""
    table = zener_over_temperature(seed, offset)
    card = cf.fit(cf.read(table.drop(columns="truth"), wiring="normal")).card
    assert decades_off_above_10_microamperes(card, table, table["truth"]) < 0.05


@pytest.mark.parametrize("ranges", [None, {"v": (-13, 0)}], ids=["both ways", "reverse alone"])
def test_an_avalanche(ranges):
    table = pd.read_csv(CASES / "avalanche.csv")
    result = cf.fit(cf.read(table.query("v <= 0") if ranges else table))
    assert result.errors["log10_rms"] < 0.05 and result.verdict.grade == ("fair" if ranges else "good")
    assert result.derived["breakdown_voltage"] == pytest.approx(12.05 + 22 * 5e-3, abs=0.01)
    for said in (result.card.export(), " ".join(result.verdict.reasons)):
        assert ("forward bias is assumed" in said) == bool(ranges)


def test_leakage_alone_is_no_short():
    v = np.linspace(-10, 0, 41)
    result = cf.fit(cf.read(pd.DataFrame({"v": v, "i": v / 2e9})))
    assert result.verdict.grade == "fair" and result.parameters["rsh"] == pytest.approx(2e9, rel=0.01)


@pytest.mark.slow
def test_random_diodes_are_fitted_to_their_noise():
    for diode in map(made, range(5000, 5015)):
        result = cf.fit(cf.read(diode.table))
        assert result.errors["log10_rms"] < max(0.02, 2 * diode.noise)
        assert diode.ideal_decades < 2 or result.parameters["n"] == pytest.approx(diode.n, rel=0.03)


def test_plain_diodes_get_no_term():
    results = [cf.fit(cf.read(made(seed, share=0).table)) for seed in range(5000, 5020)]
    assert sum(r.parameters.keys() == PLAIN and "meter_offset" not in r.derived for r in results) >= 19


@pytest.mark.needs("data")
@pytest.mark.slow
def test_a_silicon_junction_both_ways_at_four_temperatures():
    result = cf.fit(cf.read(sorted(DATA.glob("si-junction*/raw/*"))))
    assert result.errors["log10_rms"] < 0.05 and result.parameters["n"] == pytest.approx(1.01, abs=0.015)


def test_a_gaussian_barrier_is_recovered():
    kelvin, v = (
        mesh.ravel() for mesh in np.meshgrid([200.0, 250, 300, 350], np.linspace(0.1, 0.45, 30), indexing="ij")
    )
    thermal = KT * kelvin / 300
    saturation = 1e-6 * 1.2e6 * kelvin**2 * np.exp(-(0.95 - 0.09**2 / (2 * thermal)) / thermal)
    table = pd.DataFrame({"v": v, "i": saturation * np.expm1(v / (1.1 * thermal)), "temperature": kelvin})
    result = cf.fit(cf.read(table, area="1mm2"), loss="log", terms="-second,-shunt,-modulation,-tunnelling")
    names = ("mean_barrier", "barrier_spread", "modified_barrier", "modified_richardson")
    assert [result.derived[name] for name in names] == pytest.approx([0.95, 0.09, 0.95, 1.2e6], rel=0.01)
    assert {"Gaussian barrier", "Modified Richardson plot", "Ideality factor"} <= {c.title for c in result.charts}


def test_nordes_method():
    card = random_card("diode", 0, optional=False, n=1.3, rs=200.0, **{"is": 1e-10})
    found = cf.fit(cf.read(synthetic_table(card)), method="norde").parameters
    assert [found["n"], found["rs"], np.log(found["is"])] == pytest.approx([1.3, 200, np.log(1e-10)], rel=0.03)


@pytest.mark.needs("data")
def test_a_lit_cell_has_its_published_figures():
    """Easwarakhanthan et al. (1986), doi 10.1080/01425918608909835."""
    derived = cf.fit(cf.read(DATA / "rtc-france/tidy.csv", temperature="33C"), "photodiode").derived
    found = [derived[name] for name in ("open_circuit_voltage", "short_circuit_current", "fill_factor")]
    assert found == pytest.approx([0.5728, 0.7603, 0.7135], rel=0.003)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("name", ["soft-zener", "avalanche", *range(6)])
def test_a_regulator_a_clamp_and_a_driver(name):
    card = fitted(name).card if isinstance(name, str) else random_card("diode", name)
    circuits = {
        "regulator": "V1 in 0 30\nR1 in out 2k\nX1 0 out dut\n.op",
        "driver": "I1 0 out 20m\nX1 out mid dut\nX2 mid 0 dut\n.op",
        "clamp": "V1 in 0 pulse(-40 40 1u 1n 1n 5u 10u)\nR1 in out 2k\nX1 out 0 dut\n.tran 0.1u 24u",
    }
    decks = [f"{title}\n{card.export()}.temp 26.85\n{text}\n.end\n" for title, text in circuits.items()]
    held, driven, clamped = (vectors["out"][-1] for vectors in ngspice.run(decks, {}))
    for volts, amperes in ((-held, (held - 30) / 2e3), (driven / 2, 0.02), (clamped, (40 - clamped) / 2e3)):
        assert card.current(v=volts - 3e-3 * abs(volts)) < amperes < card.current(v=volts + 3e-3 * abs(volts))


@pytest.mark.needs("ngspice")
def test_the_native_zener_states_its_error():
    card = fitted("soft-zener").card
    assert " BV=" in (text := card.export("native")) and "error against the card" in text
    volts, amperes = pd.read_csv(CASES / "soft-zener.csv").min()
    [found] = ngspice.run([f"z\n{text}I1 k 0 {amperes}\nD1 0 k dut\n.temp 26.85\n.op\n.end\n"], {})
    assert found["k"][0] == pytest.approx(-volts, abs=0.01)


@pytest.mark.slow
def test_a_dense_sweep_shows_no_offset():
    data = synthetic(random_card("diode", 0, optional=False), points=50_000, noise=0.01, floor=1e-12)
    assert without_offset(data)[1] == 0


@pytest.mark.needs("data")
def test_leakage_does_not_take_the_place_of_a_schottky_barrier():
    data = real("gan-schottky/forward.csv")
    [table] = [table for table in cf.fit(data).tables if table.title == "At each temperature"]
    saturation = [row["is (A)"] for row in table.records()]
    assert saturation == sorted(saturation) and saturation[0] > 1e-7


@pytest.mark.parametrize("amperes", [1e-20, 1e-15, 1.0])
def test_the_search_stays_where_a_card_is_valid(amperes):
    v = np.linspace(-1, 1, 41)
    diode = get_model("diode")
    problem = Problem.pose(cf.read(pd.DataFrame({"v": v, "i": amperes * np.expm1(v)})), diode)
    assert "ik" in problem.later
    for name, span in {**problem.space.ranges, **problem.later}.items():
        assert span.link or diode.table[name].low <= span.low <= span.high <= diode.table[name].high


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("seed", [1, 22, 29, 34])
@pytest.mark.slow
def test_a_string_of_diodes_takes_a_large_current(seed):
    """Newton's first steps overshoot far into reverse, where they could overflow or settle at a false solution."""
    card = random_card("diode", seed)
    string = "I1 0 out 0.3\nX1 out a dut\nX2 a b dut\nX3 b 0 dut\n.op"
    [vectors] = ngspice.run([f"string\n{card.export()}.temp 26.85\n{string}\n.end\n"], {})
    assert card.current(v=vectors["out"][0] / 3) == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize(("diode", "seed"), [(67, 3), (166, 3), (58, 1), (582, 1)])
def test_a_falling_resistance_is_found_past_false_minima(diode, seed):
    """The first two choose their terms in a false minimum. In the others, the falling resistance can stand in for n."""
    planted = made(diode)
    result = cf.fit(cf.read(planted.table), seed=seed)
    assert "pk" in result.fitted and result.parameters["n"] == pytest.approx(planted.n, rel=0.02)
