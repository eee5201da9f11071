import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import compactfit as cf
from compactfit.files import shipped
from compactfit.simulation import ngspice
from compactfit.simulation.circuits import frequency, run_circuits
from compactfit.simulation.quality import quality_checks
from tests.devices import DATA, REAL_TFTS, charged, random_card, real, synthetic

BENCHES = ("inverter", "ring", "amplifier", "pixel", "gate", "storage")


def statuses(checks):
    return {check.name: check.status for check in checks}


@pytest.mark.needs("data")
@pytest.mark.parametrize("device", REAL_TFTS)
def test_tft_cards_of_real_devices_pass_every_quality_check(device):
    assert set(statuses(quality_checks(cf.fit(real(f"{device}/tidy.csv")).card)).values()) == {"passed"}


@pytest.mark.needs("data", "ngspice", "vacask")
@pytest.mark.parametrize(("model", "device"), [("tft", "pentacene"), ("mlp", "igzo-contact")])
@pytest.mark.slow
def test_a_real_card_works_in_every_circuit(model, device):
    verification = cf.verify(cf.fit(cf.read(DATA / device / "tidy.csv", ci=1e-4), model).card, circuits=True)
    assert {check.status for check in verification.checks if check.name != "verilogae"} == {"passed"}, verification
    assert statuses(verification.checks).keys() >= {*BENCHES, "ring in vacask"}


@pytest.mark.needs("ngspice", "vacask")
@pytest.mark.parametrize(("model", "polarity"), [("estrada", "n"), ("marinov", "p"), ("contact", "n")])
@pytest.mark.slow
def test_both_simulators_ring_alike(model, polarity):
    card = charged(random_card(model, 0, polarity))
    checks, _ = run_circuits(card, card.export(), card.export("veriloga"))
    assert statuses(checks) == dict.fromkeys([*BENCHES, "ring in vacask"], "passed"), checks


@pytest.mark.needs("data", "ngspice", "vacask")
@pytest.mark.parametrize(
    ("file", "loss"),
    [
        pytest.param("znpc/tidy.csv", "balanced", id="a dominant contact"),
        pytest.param("igzo/l10.csv", "balanced", id="a sharp turn-on"),
        pytest.param("dntt-transfer/tidy.csv", "linear", id="a contact that shuts far below threshold"),
    ],
)
@pytest.mark.slow
def test_a_hard_contact_card_converges(file, loss):
    data = cf.read(DATA / file, ci=1e-4)
    verification = cf.verify(cf.fit(data, "contact", loss=loss).card, data, circuits=True)
    found = statuses(verification.checks)
    assert {found[name] for name in ("ngspice", "vacask", *BENCHES)} == {"passed"}, verification


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("model", ["marinov", "diode"])
def test_a_dead_device_fails_every_circuit(model):
    card = random_card(model, 0)
    dead = (
        ".subckt dut a c\nR1 a c 1\n.ends\n"
        if model == "diode"
        else ".subckt dut d g s\nR1 d s 1e15\nR2 g s 1\n.ends\n"
    )
    assert set(statuses(run_circuits(card, dead, None)[0]).values()) == {"failed"}


def test_the_frequency_of_a_known_wave():
    time = np.linspace(0, 1, 2000)
    assert frequency(time, 3 + np.sin(2 * np.pi * 11.3 * time)) == pytest.approx(11.3, rel=1e-4)
    assert frequency(time, 3 + np.sin(2 * np.pi * 11.3 * time) * np.exp(-9 * time)) == 0


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_the_command_writes_benches_that_run_by_hand(run):
    replace(charged(random_card("diode", 0)), name="sbd").save("card.json")
    ran = run("verify", "card.json", "--circuits", "--json")
    figures = {row["figure"]: row["value"] for row in json.loads(ran.out)["circuits"]}
    assert ran.status == 0 and 0 < figures["ripple"] < figures["mean output"] < figures["amplitude"]
    [v] = ngspice.run([Path("circuits/rectifier.cir").read_text()], {"sbd.lib": Path("circuits/sbd.lib").read_text()})
    assert v["out"][-1] == pytest.approx(figures["mean output"], abs=figures["ripple"])
    assert "<svg" in Path("circuits/circuits.html").read_text()


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_a_library_of_an_older_release_is_to_be_exported_again(run):
    """This one stands for an older release's: it has the card's currents, but loses a stored voltage under uic."""
    (card := charged(random_card("marinov", 0))).save("card.json")
    Path("dut.lib").write_text(card.export().replace(".ends", "Cold g cf_old 1n\nRold cf_old s 1\n.ends"))
    failed = [c.message for c in cf.verify("card.json", circuits=True, vacask=False).checks if c.status == "failed"]
    assert failed and all("older release" in message for message in failed)
    command = failed[0].partition("Export it again: compactfit ")[2].partition(". (")[0]
    assert run(*command.split()).status == 0 and cf.verify("card.json", circuits=True, vacask=False)


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_the_shipped_benches_run_with_the_demo_card(run):
    assert run("demo").status == 0
    netlists = [shipped(f"netlists/benches/{name}.cir") for name in BENCHES]
    inverter, ring, amplifier, pixel, gate, storage = ngspice.run(
        netlists, {"dut.lib": Path("demo/dut.lib").read_text()}
    )
    assert np.ptp(inverter["out"]) > 20 and frequency(ring["time"], ring["n1"]) > 0
    assert abs(amplifier["out"][0]) > 2 and pixel["pixel"].min() < -9
    assert np.ptp(gate["out"]) > 20 and storage["store"][-1] < -39


def good(vgs, vds):
    return np.logaddexp(0, vgs) ** 2 - np.logaddexp(0, vgs - vds) ** 2


BAD = {
    "zero current": lambda vgs, vds: good(vgs, vds) + 1e-3,
    "passivity": lambda vgs, vds: good(vgs, vds) - 0.01 * vds,
    "gm": lambda vgs, vds: good(vgs, vds) + vds * np.logaddexp(0, vds / 2 - vgs),
    "gds": lambda vgs, vds: good(vgs, vds) / (1 + 1e-4 * vds**2),
    "symmetry": lambda vgs, vds: good(vgs, vds) * (1 + 0.002 * np.abs(vds)),
    "twice the range": lambda vgs, vds: good(vgs, vds) + vds * np.exp((vds / 10) ** 2),
}


def card_of(function):
    @cf.register_model(k=(1e-10, 1e-6))
    def trial(vgs, vds, k):
        return k * function(vgs, vds)

    return cf.fit(synthetic(random_card("marinov", 0), points=8), trial).card


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_model_fails_each_quality_check(fault):
    assert statuses(quality_checks(card_of(good)))[fault] == "passed"
    [check] = [check for check in quality_checks(card_of(BAD[fault])) if check.name == fault]
    assert check.status == "failed" and " at vgs = " in check.message


@pytest.mark.parametrize(
    ("model", "limit"), [("marinov", "symmetry"), ("mlp-peng", "zero current"), ("photodiode", "passivity")]
)
def test_a_published_models_limit_is_reported_as_such(model, limit):
    found = statuses(quality_checks(random_card(model, 0)))
    assert found[limit] == "known limit" and "failed" not in found.values()
