"""The self-checking decks of cases/, and others of their kinds."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import compactfit as cf
from compactfit.export import osdi
from compactfit.simulation import ngspice
from tests.devices import DATA, charged, random_card
from tests.simulation.networks import real_cards, trials

pytestmark = pytest.mark.needs("ngspice")
CASES = Path(__file__).parent / "cases"
DECKS = {path.stem: path.read_text() for path in sorted(CASES.glob("*.cir"))}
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


def passes(folder, deck):
    (folder / "deck.cir").write_text(deck.replace(".control", ".control\nset num_threads=1"))
    command = [shutil.which("ngspice"), "-n", "-b", "deck.cir"]
    return "PASS" in subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60).stdout.split()


@pytest.mark.needs("data", "ngspice program")
@pytest.mark.parametrize(
    ("format", "model"),
    [("ngspice", "tft"), ("native", "tft"), pytest.param("osdi", "tft", marks=pytest.mark.needs("osdi"))]
    + [pytest.param("ngspice", m, marks=pytest.mark.slow) for m in ("mlp", "marinov", "estrada", "contact")],
)
def test_every_deck_passes(tmp_path, format, model):
    failed = []
    for title, deck in ((title, deck) for title, deck in DECKS.items() if applies(title, model)):
        if (title, model) == ("ring-plain-newton", "contact"):  # a limit that the manual states
            deck = deck.replace("optran 1 0 0 0 0 0\n", "")
        for name in re.findall(r"\.include (\w+)\.lib", deck):
            card = card_called(name, model)
            own = "ngspice" if format == "native" and card.kind == "diode" else format
            (tmp_path / f"{name}.lib").write_text(card.export(own, scale="1u" if name == "nu" else None))
            if format == "osdi":
                (tmp_path / f"{name}.osdi").write_bytes(osdi.binary(card))
                deck = deck.replace(".control", f".control\npre_osdi {name}.osdi")
        if not passes(tmp_path, deck):
            failed.append(title)
    header = card_called("n", model).export(format).partition(".subckt")[0]
    assert len(DECKS) == 15 and failed == [title for title in DECKS if f"fails the case {title}" in header]


@pytest.mark.needs("data", "ngspice program", "osdi")
@pytest.mark.parametrize("deck", sorted((CASES / "ngspice-44").glob("*.cir")), ids=lambda path: path.stem)
def test_a_deck_for_a_newer_ngspice_passes(tmp_path, deck):
    [(name, compiled)] = re.findall(r"\.include ([a-z]+)(_osdi)?\.lib", deck.read_text())
    card = replace(card_called("n", "mlp"), name=name) if name == "nmlp" else card_called(name, "tft")
    (tmp_path / f"{name}{compiled}.lib").write_text(card.export("osdi" if compiled else "ngspice"))
    (tmp_path / f"{name}.osdi").write_bytes(osdi.binary(card))
    assert passes(tmp_path, deck.read_text())


@pytest.mark.needs("ngspice program")
def test_sens_changes_even_a_built_in_diode(tmp_path):
    """This fault is ngspice's own. When it is mended, the manual's remark on it can go."""
    circuit = "V1 a 0 1\nR1 a b 1k\nD1 b 0 d1\n.model d1 d(is=1e-28 n=1e6)"
    check = "if v(b) lt 0.9999\necho PASS\nend"
    assert not passes(tmp_path, f"deck\n{circuit}\n.control\nop\n{check}\nquit\n.endc\n.end\n")
    assert passes(tmp_path, f"deck\n{circuit}\n.control\nop\nsens v(b)\nop\n{check}\nquit\n.endc\n.end\n")


@pytest.mark.parametrize(("model", "polarity"), [("tft", "n"), ("tft", "p"), ("mlp", "n"), ("marinov", "p")])
def test_a_chain_of_inverters_needs_no_fall_back(model, polarity):
    card = random_card(model, 1, polarity)
    supply = 30 * card.sign
    load = 5 * supply / card.current(vgs=supply / 2, vds=supply / 2)
    stages = "".join(f"X{k} n{k + 1} n{k} 0 dut\nR{k} vdd n{k + 1} {load}\n" for k in range(11))
    [v] = simulated(card, "ngspice", f"V1 vdd 0 {supply}\nV2 n0 0 0\n{stages}.control\noptran 1 0 0 0 0 0\n.endc\n.op")
    gates, drains = (np.array([v[f"n{k + step}"][0] for k in range(11)]) for step in (0, 1))
    expected = card.current(vgs=gates, vds=drains, temperature=300.15)
    np.testing.assert_allclose((supply - drains) / load, expected, rtol=0.01, atol=1e-3 * abs(supply / load))


@pytest.mark.needs("data")
@pytest.mark.slow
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


@pytest.mark.parametrize("format", FORMATS)
def test_a_pass_gate_holds_what_the_cards_equations_leave_when_data_and_clock_race(format):
    """The data fall while the gate closes, so the held voltage depends on each time step, and on the charges."""
    card, farads = charged(random_card("tft", 0, optional=False, k0=1e-7)), 2e-11
    times, select, data = [0, 1e-6, 1.3e-6, 3e-6, 5e-6], [30, 30, 24, -10, -10], [15, 15, 2, 2, 2]

    def bias(time, held):
        return {"vgs": np.interp(time, times, select) - held, "vds": np.interp(time, times, data) - held}

    def slope(time, held):
        """The current into the node changes its charge, which is the capacitor's and the source's."""
        moved = time + np.array([0, 1e-12, 0]), held + np.array([0, 0, 1e-5])
        now, later, higher = farads * moved[1] + card.charge(**bias(*moved))["s"]
        return (card.current(**bias(time, held)) - (later - now) / 1e-12) / ((higher - now) / 1e-5)

    expected = solve_ivp(slope, (1e-6, 5e-6), [15.0], "LSODA", rtol=1e-5).y[0, -1]
    gate, drain = (" ".join(f"{t} {x}" for t, x in zip(times, volts, strict=True)) for volts in (select, data))
    deck = f"Vg g 0 pwl({gate})\nVd d 0 pwl({drain})\nX1 d g held dut\nC1 held 0 {farads}\n.tran 1u 5u"
    default, fine = (v["held"][-1] for v in simulated(card, format, deck, f"{deck} 0 5n"))
    assert fine == pytest.approx(expected, abs=0.03) and default == pytest.approx(expected, abs=0.3)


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


@pytest.mark.parametrize("model", ["tft", "diode"])
def test_without_noise_a_card_is_silent_and_otherwise_the_same(model):
    card = charged(random_card(model, 0))
    device = "V1 n 0 0.8 ac 1\nX1 n 0 dut kf=1e-9" if model == "diode" else "V1 n 0 9 ac 1\nX1 n n 0 dut kf=1e-9"
    decks = noise_deck(device), f"{device}\n.ac lin 1 1e5 1e5"
    runs = [f"deck\n{card.export(noise=noise)}{deck}\n.end\n" for deck in decks for noise in (True, False)]
    noisy, silent, whole, quick = ngspice.run(runs, {})
    assert silent["onoise_spectrum"][0] < 1e-5 * noisy["onoise_spectrum"][0]
    assert quick["v1#branch"] == pytest.approx(whole["v1#branch"], rel=1e-6)


def test_a_users_bare_exponential_takes_a_current_source():
    @cf.register_model(i0=(1e-16, 1e-9))
    def bare(v, i0):
        return i0 * np.expm1(v / 0.03)

    card = cf.Card("bare", None, {"i0": 1e-14}, {"temperature": 300.0}, bias_range={"v": [0, 0.8]}, source=bare.source)
    found = simulated(card, "ngspice", "I1 0 a 1m\nX1 a 0 dut\n.op", "V1 b 0 30\nR1 b a 30k\nX1 a 0 dut\n.op")
    np.testing.assert_allclose([v["a"][0] for v in found], 0.03 * np.log(1e11), rtol=2e-3)
