import numpy as np
import pytest

import compactfit as cf
from tests import devices
from tests.devices import random_card, real, synthetic
from tests.extraction.unseen import unseen_device

needs_data = pytest.mark.needs("data")


@needs_data
@pytest.mark.parametrize(("file", "model"), [(f, m) for f, row in devices.BEST_KNOWN.items() for m in row])
def test_best_known_fits(file, model):
    for seed in range(3):
        nrmse = cf.fit(real(file), model, loss="linear", seed=seed).errors["nrmse"]
        assert nrmse < 1.01 * devices.BEST_KNOWN[file][model]


@needs_data
@pytest.mark.parametrize("file", devices.BEST_KNOWN_LOG)
@pytest.mark.slow
def test_one_card_for_all_temperatures(file):
    card = cf.fit(real(file), "diode", loss="log").card
    assert devices.forward_log_error(card, real(file)) < 1.01 * devices.BEST_KNOWN_LOG[file]


@needs_data
@pytest.mark.parametrize(("loss", "error"), [("linear", "rmse"), ("residual", "loss")])
def test_the_published_optima_of_rtc_france(loss, error):
    result = cf.fit(real("rtc-france/tidy.csv"), "photodiode", loss=loss)
    assert result.errors[error] == pytest.approx(devices.RTC_FRANCE[loss], rel=1e-6)


@needs_data
def test_the_default_loss_finds_the_slope_of_silicon():
    at_300 = cf.read(devices.DATA / "si-junction/tidy.csv", ranges={"temperature": (295, 305)})
    assert cf.fit(at_300, "diode").parameters["n"] == pytest.approx(1.01, abs=0.03)
    plain = cf.fit(real("si-junction/tidy.csv"), "diode", terms="-modulation,-second,-shunt,-tunnelling")
    assert plain.parameters["phib"] == pytest.approx(1.166, abs=0.01)


@pytest.mark.parametrize("model", ["estrada", "marinov", "diode", "photodiode"])
@pytest.mark.parametrize("loss", ["balanced", "linear", "log"])
@pytest.mark.parametrize("polarity", "np")
def test_clean_synthetic_curves_give_their_parameters_back(model, loss, polarity):
    card = random_card(model, ord(polarity), polarity, optional=False)
    result = cf.fit(synthetic(card), model, loss=loss)
    assert result.card.polarity == card.polarity
    assert result.parameters == pytest.approx(card.parameters, rel=1e-3, abs=0)


def test_barriers_at_each_temperature_and_from_the_richardson_plot():
    emission = 1e-6 * 2.64e5 * 300**2
    card = random_card("diode", 0, optional=False, phib=0.8, **{"is": emission * np.exp(-0.8 / (8.617333e-5 * 300))})
    table = devices.synthetic_table(card, temperatures=(260.0, 300.0, 340.0))
    result = cf.fit(cf.read(table, area="1mm2", richardson="26.4A/cm2K2"), "diode")
    assert result.derived["richardson_barrier"] == pytest.approx(0.8, rel=1e-4)
    assert [row[-1] for row in result.tables[0].rows] == pytest.approx([0.8] * 3, rel=1e-4)


def test_fix_and_bounds_take_physical_signs():
    data = synthetic(random_card("marinov", 0, "p", vt=3, gamma=0.8))
    fitted = cf.fit(data, "marinov", fix={"vss": 0.5}, bounds={"vt": (-9, -5), "gamma": "0:0.3"}).parameters
    assert fitted["vss"] == 0.5
    assert -9 <= fitted["vt"] <= -5 and 0 <= fitted["gamma"] <= 0.3


def test_the_mobility_needs_the_capacitance():
    table = devices.synthetic_table(random_card("marinov", 0, k0=1e-9, gamma=0.5, vt=5))
    assert cf.fit(cf.read(table), "marinov").derived == {}
    derived = cf.fit(cf.read(table, ci="10nF/cm2"), "marinov", mu0=1).derived
    assert derived == pytest.approx({"mobility": 1e-9 * 25**0.5 / 1e-4, "vaa": 100}, rel=1e-4)


def test_the_same_seed_gives_the_same_card():
    data = synthetic(random_card("estrada", 1), noise=0.02)
    assert cf.fit(data, "estrada", seed=4).card == cf.fit(data, "estrada", seed=4).card


@pytest.mark.parametrize(("device", "seed", "stranded"), [(20, 4, {"eta", "vc"}), (141, 0, {"kappa", "goff"})])
def test_a_term_that_the_first_search_leaves_at_zero_gets_a_second_chance(device, seed, stranded):
    """Without it, these seeds end 1.5 and 2 times above the loss of others."""
    found, other = (cf.fit(unseen_device(device), seed=each) for each in (seed, 2))
    assert stranded <= set(found.fitted) and found.errors["loss"] < 1.02 * other.errors["loss"]


@pytest.mark.parametrize(("device", "seed", "other_seed"), [(249, 3, 0), (84, 0, 2), (104, 7, 0)])
def test_a_search_that_was_misled_is_made_again(device, seed, other_seed):
    """One leaves the measured swing's range, and two have a kink. Without it, they end up to 8 times too high."""
    found, other = (cf.fit(unseen_device(device), seed=each) for each in (seed, other_seed))
    assert found.errors["loss"] < 1.02 * other.errors["loss"]
