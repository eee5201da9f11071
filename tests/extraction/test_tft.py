import json

import numpy as np
import pytest

import compactfit as cf
from tests.devices import BEST_KNOWN, random_card, real, synthetic, synthetic_table
from tests.simulation.cmos import LEVELS, Process, built_in, cards_of, inverter

TRANSISTORS = {file: min(row.values()) for file, row in BEST_KNOWN.items() if "estrada" in row}


@pytest.mark.needs("data")
@pytest.mark.parametrize("file", TRANSISTORS)
def test_tft_matches_the_best_published_model(file):
    assert cf.fit(real(file), "tft", loss="linear").errors["nrmse"] < 1.02 * TRANSISTORS[file]


def gain_error(card, table):
    """Straight from its definition."""
    factors = []
    for _, curve in table.groupby("curve"):
        far = curve[card.sign * curve["vds"] >= 0.75 * curve["vds"].abs().max()]
        if far["vds"].nunique() > 2 and curve["id"].abs().max() >= 0.1 * table["id"].abs().max():
            x, flows = far["vds"].abs(), np.abs([far["id"], card.current(**card.bias_in(far))])
            measured, model = (max(np.polyfit(x, y, 1)[0] * x.max() / y.mean(), 0) + 0.05 for y in flows)
            factors.append(max(model / measured, measured / model))
    return max(factors)


@pytest.mark.needs("data")
def test_the_gain_and_the_swing_of_real_devices():
    currents_alone = dict(zip(TRANSISTORS, (0.0287, 0.0632, 0.0495, 0.0359, 0.0261), strict=True))
    gains = []
    for file, nrmse in currents_alone.items():
        result = cf.fit(real(file))
        p, gains = result.parameters, [*gains, gain_error(result.card, real(file).table)]
        assert result.errors["gain"] == pytest.approx(gains[-1]) and result.errors["nrmse"] < 1.3 * nrmse
        if "output" not in file:
            assert 1 / 1.3 < np.log(10) * p["vss"] / (2 + p["gamma"]) / result.merit["swing"] < 1.3
    assert np.median(gains) < 1.25 and max(gains) < 1.5


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("sizes", [(), (5, 2e-8, 8e-6), (10, 3e-8, 4e-6)], ids=["usual", "long", "with a kink"])
@pytest.mark.slow
def test_cards_of_ngspices_own_transistors_give_their_inverter(level, sizes):
    process = Process(level, *sizes)
    cards = cards_of(process, noise=0) if sizes else cards_of(process)
    original, fitted = (inverter(library, process.supply) for library in (built_in(process), cards))
    assert fitted.switching == pytest.approx(original.switching, rel=0.01)
    assert fitted.gain == pytest.approx(original.gain, rel=0.2)


def test_a_kink_is_found():
    truth = random_card("tft", 1, optional=False, goff=1e-12, kink=0.035)
    assert cf.fit(synthetic(truth, noise=0.002)).parameters["kink"] == pytest.approx(0.035, rel=0.02)


@pytest.mark.parametrize("kink", [0.05, 0.3, 3])
def test_a_kink_keeps_both_conductances_positive(kink):
    """A large series resistance leaves the least gm to spare."""
    card = random_card("tft", 1, optional=False, kink=kink, r=1e9, kappa=1)
    vgs, vds = np.meshgrid(np.linspace(0, 60, 121), np.linspace(0.1, 60, 121))
    current = card.current(vgs=vgs, vds=vds)
    assert (np.diff(current, axis=0) > 0).all() and (np.diff(current, axis=1) > 0).all()


def test_terms_are_forced_on_and_off(run):
    synthetic_table(random_card("tft", 1, optional=False, goff=1e-11), noise=0.002).to_csv("a.csv", index=False)
    flags = ("--no-verify", "--no-report", "--json")
    found = json.loads(run("fit", "a.csv", "--terms", "+heat,-leakage", *flags).out)["parameters"]
    assert "heat" in found and "goff" not in found
    assert "leakage" in run("fit", "a.csv", "--terms", "+leekage", *flags).err
    assert "cannot give" in run("fit", "a.csv", "--terms", "+length", *flags).err


@pytest.mark.needs("data")
@pytest.mark.parametrize(("file", "limit"), [("pentacene/tidy.csv", 0.05), ("igzo/l10.csv", 0.17)])
def test_tft_is_right_on_a_log_axis_too(file, limit):
    """At Vgs = 0 the curves of l10 differ 15-fold, and only a swing below kT/q would come closer."""
    card, rows = cf.fit(real(file), "tft").card, real(file).table.query("abs(id) > 1e-9 and vds != 0")
    assert np.sqrt(np.mean(np.log10(card.current(**card.bias_in(rows)) / rows["id"]) ** 2)) < limit


def test_terms_that_the_device_lacks_are_switched_off():
    truth = random_card("tft", 1, optional=False, goff=1e-12)
    found = cf.fit(synthetic(truth, noise=0.002), "tft").parameters
    assert found == pytest.approx(truth.parameters, rel=0.02)


def test_one_transfer_curve_cannot_give_the_knee():
    table = synthetic_table(random_card("tft", 0, optional=False)).query("curve == 'c1'")
    assert "too few drain voltages to give alpha_s, m" in cf.fit(cf.read(table), "tft").warnings[0]


@pytest.mark.needs("data")
@pytest.mark.parametrize("device", ["znpc", "pentacene", "dntt-output", "si-nmos"])
def test_the_seeds_agree(device):
    losses = [cf.fit(real(f"{device}/tidy.csv"), seed=seed).errors["loss"] for seed in range(6)]
    assert max(losses) < 1.01 * min(losses)


def test_a_fit_with_a_target_ends_on_all_points_of_a_large_file():
    data = synthetic(random_card("tft", 0, optional=False), points=700, noise=0.02)
    untold, told = (cf.fit(data, loss="linear", target=target).errors["loss"] for target in (None, 1e-9))
    assert told <= untold * (1 + 1e-5)
