from dataclasses import replace

import mpmath
import numpy as np
import pytest

import compactfit as cf
from compactfit.simulation import ngspice
from tests.devices import charged, random_card, synthetic, synthetic_table

CARD = replace(random_card("marinov", 0, vt=0.0, gamma=0.6, vss=0.1), charges={"ci": 1e-4})
C0 = 1e-3 * 5e-5 * 1e-4


def test_the_shares_in_saturation():
    found = CARD.charge(vgs=20, vds=40)
    assert [found[end] / (C0 * 20) for end in "gsd"] == pytest.approx([0.72222, -0.41935, -0.30287], abs=1e-5)


@pytest.mark.parametrize("vds", [1e-3, 0.039, 0.041, 3, 15])
def test_the_drain_charge_is_ward_and_duttons_integral(vds):
    def overdrive(y):
        return (20**2.6 + y * ((20 - vds) ** 2.6 - 20**2.6)) ** (1 / 2.6)

    expected = -C0 * float(mpmath.quad(lambda y: y * overdrive(y), [0, 1]))
    assert CARD.charge(vgs=20, vds=vds)["d"] == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize(("model", "polarity"), [("tft", "n"), ("estrada", "p")])
def test_ngspice_follows_the_charges_round_a_closed_cycle(model, polarity):
    card = charged(random_card(model, 0, polarity, optional=False, k0=1e-30))
    netlist = (
        f"cycle\n{card.export()}Vg g 0 sin(0 25 1k)\nVd d 0 sin(0 20 2k 0 0 60)\nVs s 0 0\nX1 d g s dut\n"
        ".tran 0.2u 1m\n.end\n"
    )
    [v] = ngspice.run([netlist], {})
    expected = card.charge(vgs=v["g"], vds=v["d"])
    for end in "gds":
        flow = -v[f"v{end}#branch"]
        moved = np.r_[0, np.cumsum((flow[1:] + flow[:-1]) / 2 * np.diff(v["time"]))]
        least = {pin: 0.002 * C0 * (v["g"] - v[pin]) for pin in "ds"}  # the exports' least capacitance
        expected[end] += sum(least.values()) if end == "g" else -least[end]
        np.testing.assert_allclose(moved, expected[end] - expected[end][0], atol=1e-3 * np.ptp(moved))
        assert abs(moved[-1]) < 1e-4 * np.ptp(moved)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("bias", [-3, 0.1, 0.35])
def test_the_junction_capacitance_is_spices_own(bias):
    card = charged(random_card("diode", 0, optional=False, **{"is": 1e-13}))
    ends = (("ngspice", "X1"), ("native", "D1"))
    netlists = [
        f"ac\n{card.export(f)}V1 a 0 {bias} ac 1\n{x} a 0 dut\n.temp 26.85\n.ac lin 1 1k 1k\n.end\n" for f, x in ends
    ]
    ours, theirs = (vectors["v1#branch"][0].imag for vectors in ngspice.run(netlists, {}))
    assert ours == pytest.approx(theirs, rel=1e-4, abs=0) and ours


def test_a_fit_says_which_charges_it_has():
    table = synthetic_table(random_card("marinov", 0), 15)
    assert "no charges" in cf.fit(cf.read(table), "estrada").card.export()
    by_length, by_farads = (cf.fit(cf.read(table, ci="10nF/cm2"), "estrada", overlap=x).card for x in ("5um", "0.5pF"))
    assert by_length.charges == pytest.approx(by_farads.charges) and by_length.charges["cov"] == pytest.approx(5e-10)
    assert "derived from the device facts and not fitted" in by_length.export("veriloga")


@pytest.mark.parametrize(
    ("option", "words"),
    [({"overlap": "5um"}, "needs --ci"), ({"cj": "1pF"}, "not apply"), ({"overlap": "-1pF"}, "cannot be")],
)
def test_bad_capacitances_are_refused(option, words):
    with pytest.raises(cf.InputError, match=words):
        cf.fit(synthetic(random_card("marinov", 0)), **option)
