"""A transistor as built-in devices."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import compactfit as cf
from compactfit.export.native.fitting import fit_native
from compactfit.export.native.grids import physical_bias
from compactfit.export.native.misses import Survey, stated_misses
from compactfit.simulation import ngspice
from tests.devices import DATA, OUTPUT_TFTS, charged, native_errors, random_card
from tests.extraction.test_body import body_card

pytestmark = pytest.mark.needs("ngspice")
VOLTAGES = {"vgs": [-30.0, 30.0], "vds": [-30.0, 30.0]}


@cache
def plain(polarity="n", **chosen):
    """A synthetic card of one size."""
    return replace(charged(random_card("tft", 3, polarity, optional=False, **chosen)), bias_range=VOLTAGES)


def simulated(card, *decks):
    return ngspice.run([f"deck\n{card.export('native')}.options reltol=1e-6\n{deck}\n.end\n" for deck in decks], {})


CARDS = {
    "p-type": lambda: plain("p"),
    "contacts": lambda: plain(eta=20.0, vc=1.5, gamma=0.2),
    "body and temperature": lambda: replace(
        body_card("tft", 0, "p"), bias_range=VOLTAGES | {"vbs": [-10.0, 10.0], "temperature": [250.0, 380.0]}
    ),
}


@pytest.mark.parametrize("kind", ["p-type", *(pytest.param(kind, marks=pytest.mark.slow) for kind in [*CARDS][1:])])
def test_the_equations_that_are_fitted_are_those_of_ngspice(kind):
    card = CARDS[kind]()
    survey, text = Survey(card), card.export("native")
    bias = physical_bias(card, {name: column.ravel() for name, column in survey.points.items()})
    expected = fit_native(card).current(survey.size, survey.bias).ravel()
    found = card.sign * ngspice.currents(card, text, bias, is_exact=False)
    assert ("Dcontact" in text) == (kind == "contacts")
    np.testing.assert_allclose(found, expected, rtol=2e-3 if kind == "contacts" else 2e-5, atol=1e-15)


@pytest.mark.parametrize("polarity", "np")
def test_it_is_symmetric_and_has_no_body_diode(polarity):
    card = plain(polarity)
    far, devices = 60 * card.sign, "Vg g 0 {}\nV1 a 0 {}\nV2 b 0 {}\nX1 a g 0 dut\nX2 0 g b dut\n.op".format
    on, off, rest = simulated(card, devices(far / 2, far, far), devices(-far, far, far), devices(far, 0, 0))
    assert on["v2#branch"] == pytest.approx(on["v1#branch"], rel=1e-6)
    assert max(abs(off["v1#branch"]), abs(off["v2#branch"])) < 1e-4 * abs(on["v1#branch"])
    assert max(abs(rest["v1#branch"]), abs(off["vg#branch"])) < 1e-15


def test_it_has_the_cards_capacitance_and_little_of_it_when_off():
    card = replace(plain(), charges={"ci": 1e-4})
    runs = simulated(card, *(f"Vg g 0 {v} ac 1\nX1 0 g 0 dut w=2m l=20u m=3\n.ac lin 1 1 1" for v in (-60, 30)))
    off, on = (-v["vg#branch"][0].imag / (2 * np.pi * 3 * 2e-3 * 20e-6 * 1e-4) for v in runs)
    assert 0 < off < 0.005 and on == pytest.approx(1, abs=0.005)


def test_it_takes_the_instance_parameters_of_the_exact_subcircuit():
    card = plain("p")
    assert re.search(r"(?m)^\.subckt.*", card.export())[0] in card.export("native")
    assert {line[0] for line in card.export("native").splitlines()} <= set("*.+MDRCI")
    device = "Vg g 0 {}\nV1 d 0 -15 ac 1\nH1 out 0 V1 1\nX1 d g 0 dut {}\n".format
    moved = device(-21, "w=3m l=25u delvto=-1 mulu0=1.5 m=2 kf=1e-6 af=1.5")
    op, noise = simulated(card, moved + ".op", moved + ".noise v(out) V1 lin 1 10 10")
    flow = op["v1#branch"][0]
    assert -flow == pytest.approx(3 * card.current(vgs=-20, vds=-15, w=3e-3, l=25e-6), rel=0.03)
    assert noise["onoise_spectrum"][0] ** 2 == pytest.approx(2 * 1e-6 * (flow / 2) ** 1.5 / 10, rel=0.01)


@pytest.mark.slow
def test_verify_holds_a_file_to_the_errors_that_it_states(run):
    plain("p").save("card.json")
    ran = run("export", "card.json", "--format", "native", "--out", "dut_native.lib")
    assert ran.status == 0 and "Wrote dut_native.lib" in ran.err
    assert cf.verify("card.json")["native"].status == "passed"
    text = Path("dut_native.lib").read_text()
    for edited in (text.replace("p_beta={", "p_beta={1.05*"), text.replace("Cs g s {", "Cs g s {2*")):
        Path("dut.lib").write_text(edited)  # in the exact one's place, it is still taken for what it is
        assert cf.verify("card.json", vacask=False)["native"].status == "failed"


@pytest.mark.needs("data")
@pytest.mark.slow
@pytest.mark.parametrize("file", OUTPUT_TFTS)
def test_it_follows_a_real_device_nearly_as_well_as_the_card(file):
    data = cf.read(DATA / file, ci="20nF/cm2")
    card = cf.fit(data).card
    (nrmse, decades), (cards_nrmse, cards_decades) = native_errors(card, data)
    assert nrmse < cards_nrmse + 0.01 and decades < cards_decades + 0.2
    assert cf.verify(card, circuits=True)["native ring"].deviation < 0.1


@pytest.mark.needs("data")
@pytest.mark.slow
def test_a_process_card_keeps_its_sizes():
    card = cf.fit(cf.read(sorted((DATA / "si-nmos-sizes/raw").iterdir()), ci="1300nF/cm2")).card
    assert cf.verify(card)["native"].status == "passed" and stated_misses(card.export("native"))[1].on < 4
