"""The self-checking decks of cases/, and others of their kinds."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import compactfit as cf
from compactfit.export import osdi
from compactfit.simulation import ngspice
from tests.devices import DATA, charged, random_card
from tests.simulation.networks import real_cards, trials

pytestmark = pytest.mark.needs("ngspice")
DECKS = {path.stem: path.read_text() for path in sorted((Path(__file__).parent / "cases").glob("*.cir"))}
FORMATS = ["ngspice", pytest.param("osdi", marks=pytest.mark.needs("osdi"))]
Q, KT = 1.602176634e-19, 1.380649e-23 * 300.15


@cache
def card_called(name, model):
    if name in ("d", "dj"):
        return cf.fit(cf.read(DATA / "si-junction/tidy.csv"), name=name, cj="1pF" if name == "dj" else None).card
    if name in ("nu", "nmar"):
        return replace(card_called("n", model), name=name)
    file, ci = ("igzo/l10.csv", "54.5nF/cm2") if name == "n" else ("pentacene/tidy.csv", "10nF/cm2")
    return cf.fit(cf.read(DATA / file, ci=ci), model, name=name).card


def applies(deck, model):
    """The NAND's answer is that of a card that fits l10 well, which estrada's does not."""
    return (
        model == "tft" or bool(re.search(r"include n", DECKS[deck])) and (deck, model) != ("nand-switching", "estrada")
    )


@pytest.mark.needs("data", "ngspice program")
@pytest.mark.parametrize(
    ("format", "model"),
    [("ngspice", m) for m in ("tft", "mlp", "marinov", "estrada", "contact")]
    + [pytest.param("osdi", "tft", marks=pytest.mark.needs("osdi"))],
)
def test_every_deck_passes(tmp_path, format, model):
    failed = {}
    for title, deck in ((title, deck) for title, deck in DECKS.items() if applies(title, model)):
        for name in re.findall(r"\.include (\w+)\.lib", deck):
            card = card_called(name, model)
            (tmp_path / f"{name}.lib").write_text(card.export(format, scale="1u" if name == "nu" else None))
            if format == "osdi":
                (tmp_path / f"{name}.osdi").write_bytes(osdi.binary(card))
                deck = deck.replace(".control", f".control\npre_osdi {name}.osdi")
        (tmp_path / "deck.cir").write_text(deck)
        command = [shutil.which("ngspice"), "-n", "-b", "deck.cir"]
        said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60).stdout
        if "PASS" not in said.splitlines():
            failed[title] = said[-300:]
    assert len(DECKS) == 13 and not failed


@pytest.mark.needs("data")
def test_random_networks_converge_to_the_right_answer():
    found = trials(range(1000, 1020), real_cards(["tft", "marinov"]))
    assert [(trial.kind, trial.outcome) for trial in found if trial.outcome in ("wrong", "failed")] == []
    assert sum(trial.outcome == "right" for trial in found) >= 18


def simulated(card, format, *decks):
    files = {"dut.osdi": osdi.binary(card)} if format == "osdi" else {}
    return ngspice.run([f"deck\n{card.export(format)}{deck}\n.end\n" for deck in decks], files)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(("model", "pins", "volts"), [("tft", "0 store 0", 9), ("diode", "0 store", 3)])
def test_a_device_alone_keeps_its_initial_condition(format, model, pins, volts):
    card = charged(random_card(model, 0, optional=False, **{"is": 1e-15} if model == "diode" else {}))
    [v] = simulated(card, format, f"X1 {pins} dut\nR1 store 0 1e12\n.ic v(store)={volts}\n.tran 1u 100u uic")
    assert v["store"][-1] == pytest.approx(volts, rel=1e-3)


def noise_deck(device):
    return f"{device}\nH1 out 0 V1 1\n.options reltol=1e-6\n.noise v(out) V1 lin 1 100 100"


def noise_powers(card, format, *devices):
    """A²/Hz at 100 Hz."""
    return [v["onoise_spectrum"][0] ** 2 for v in simulated(card, format, *map(noise_deck, devices))]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(("model", "polarity"), [("tft", "p"), ("marinov", "n"), ("estrada", "p")])
def test_a_channel_has_thermal_noise_and_flicker_on_request(format, model, polarity):
    card = random_card(model, 0, polarity, optional=False)
    gate, bias = 20 * card.sign, "Vg g 0 {}\nV1 d 0 {} ac 1\nX1 d g 0 dut {}".format
    thermal, flow = 4 * KT * card.conductances(vgs=gate, vds=0)[1], abs(card.current(vgs=gate, vds=2 * gate))
    devices = bias(gate, 0, "m=3"), bias(gate, 2 * gate, ""), bias(gate, 2 * gate, "kf=1e-6 af=2 m=3")
    expected = [3 * thermal, 2 / 3 * thermal, 3 * 1e-6 * flow**2 / 100]
    np.testing.assert_allclose(noise_powers(card, format, *devices), expected, rtol=0.02)


@pytest.mark.parametrize("format", FORMATS)
def test_a_diode_has_the_noise_of_its_junction_and_its_resistance(format):
    card = random_card("diode", 0, optional=False, n=1.0, rs=100.0, **{"is": 1e-9})
    flows = card.current(v=[0.0, 0.2, 2.0])
    slopes = (flows + 1e-9) / (KT / Q)
    expected = 4 * (2 * Q * (flows + 2e-9) + 4 * KT * 100 * slopes**2) / (1 + 100 * slopes) ** 2
    found = noise_powers(card, format, *(f"V1 a 0 {v} ac 1\nX1 a 0 dut area=4" for v in (0, 0.2, 2)))
    np.testing.assert_allclose(found, expected, rtol=0.02)


def test_a_users_bare_exponential_takes_a_current_source():
    @cf.register_model(i0=(1e-16, 1e-9))
    def bare(v, i0):
        return i0 * np.expm1(v / 0.03)

    card = cf.Card("bare", None, {"i0": 1e-14}, {"temperature": 300.0}, bias_range={"v": [0, 0.8]}, source=bare.source)
    found = simulated(card, "ngspice", "I1 0 a 1m\nX1 a 0 dut\n.op", "V1 b 0 30\nR1 b a 30k\nX1 a 0 dut\n.op")
    np.testing.assert_allclose([v["a"][0] for v in found], 0.03 * np.log(1e11), rtol=2e-3)
