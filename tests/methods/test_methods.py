from pathlib import Path

import numpy as np
import pytest

import compactfit as cf
from compactfit.optimizers import OPTIMIZERS
from tests import devices
from tests.devices import random_card, real, synthetic, synthetic_table

NOISY = synthetic(random_card("marinov", 2, "p"), noise=0.01, points=20)


@pytest.mark.parametrize("method", OPTIMIZERS)
def test_polish_finishes_what_an_optimiser_began(method):
    best = cf.fit(NOISY, "marinov").errors["loss"]
    rough = cf.fit(NOISY, "marinov", method=method, budget=300)
    assert rough.errors["loss"] > 1.001 * best and rough.errors["loss"] == pytest.approx(rough.history[-2, 2])
    assert cf.fit(NOISY, "marinov", method=method, budget=300, polish=True).errors["loss"] == pytest.approx(best)


@pytest.mark.needs("data")
@pytest.mark.parametrize("method", OPTIMIZERS)
@pytest.mark.slow
def test_default_controls_come_near_the_best_known_fit(method):
    result = cf.fit(devices.real("pentacene/tidy.csv"), "estrada", method=method, loss="linear", budget=50_000)
    assert result.errors["nrmse"] < 1.1 * devices.BEST_KNOWN["pentacene/tidy.csv"]["estrada"]


@pytest.mark.parametrize("kelvin", devices.FILALI_TABLE_3)
def test_filalis_parameters_are_recovered_at_his_settings(kelvin):
    data = devices.filali_curve(kelvin)
    result = cf.fit(data, "diode", method="bsf-abc", loss="residual", bounds=devices.FILALI_BOUNDS)
    assert result.parameters == pytest.approx(devices.FILALI_TABLE_3[kelvin], rel=0.01)


@pytest.mark.parametrize(
    ("model", "method", "values"),
    [
        ("diode", "standard", {"is": 1e-9, "n": 1.3, "rs": 50}),
        ("diode", "cheung", {"is": 1e-9, "n": 1.3, "rs": 50}),
        ("estrada", "umem", {"vt": 5, "gamma": 0.6, "alpha_s": 0.5, "m": 3, "r": 0, "lambda": 0}),
        ("marinov", "hvg", {"vt": 5, "gamma": 0.6, "vss": 0.4}),
    ],
)
@pytest.mark.parametrize("polarity", "np")
def test_direct_methods_recover_clean_curves(model, method, values, polarity):
    card = random_card(model, 0, polarity, optional=False, **values)
    result = cf.fit(synthetic(card, points=200), model, method=method)
    for name, value in card.parameters.items():
        nothing = {"r": 1e3, "lambda": 2e-4}.get(name, 0)
        assert result.parameters[name] == pytest.approx(value, rel=0.03, abs=nothing), name
    assert result.charts and not result.warnings


def test_a_direct_method_over_temperature():
    card = random_card("diode", 0, optional=False, phib=0.75)
    result = cf.fit(synthetic(card, points=100, temperatures=(270.0, 300.0, 330.0)), "diode", method="cheung")
    assert result.parameters["phib"] == pytest.approx(0.75, rel=0.01)


def test_direct_methods_say_what_they_lack():
    table = synthetic_table(random_card("estrada", 0))
    with pytest.raises(cf.InputError, match="needs a linear and a saturation transfer curve"):
        cf.fit(cf.read(table[table["curve"] == "c1"]), "estrada", method="umem")
    with pytest.raises(cf.InputError, match="no transfer curve is in saturation"):
        cf.fit(cf.read(table[table["curve"] == "c0"]), "marinov", method="hvg")
    with pytest.raises(cf.InputError, match="fewer than six forward points"):
        cf.fit(cf.read(synthetic_table(random_card("diode", 0)).query("v < 0.1")), "diode", method="cheung")


def test_three_curves_are_fitted_and_the_rest_predicted():
    card = random_card("marinov", 0)
    table = synthetic_table(card)
    rest = table["curve"].isin(["c2", "c3", "c4"])
    spoiled = table["id"].where(~rest, 1.1 * table["id"])
    errors = cf.fit(cf.read(table.assign(id=spoiled)), "marinov", three_curves=True).errors
    assert errors["nrmse"] < 1e-6
    assert errors["nrmse_predicted"] == pytest.approx(
        np.sqrt(np.mean((0.1 * table["id"][rest]) ** 2) / np.var(spoiled[rest]))
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "ga", "controls": {"populaton": 5}}, "Did you mean 'population'"),
        ({"method": "ga", "controls": {"population": 2.5}}, "whole number of 4 or more"),
        ({"method": "pso", "controls": {"mutation": "2"}}, "from 0 to 1"),
        ({"method": "umem"}, "for the model estrada"),
        ({"method": "hvg", "fix": {"vt": 0}}, "--polish"),
    ],
)
def test_bad_controls(options, words):
    with pytest.raises(cf.InputError, match=words):
        cf.fit(NOISY, "marinov", **options)


def test_ctrl_c_reports_the_best_so_far_beside_an_earlier_result(run, monkeypatch):
    def interrupted(self, evaluate, size, rng):
        evaluate(rng.random((50, size)))
        raise KeyboardInterrupt

    NOISY.table.to_csv("a.csv", index=False)
    fit = ("fit", "a.csv", "--model", "marinov", "--no-verify", "--no-report")
    run(*fit)
    before = Path("out/card.json").read_text()
    monkeypatch.setattr(OPTIMIZERS["ga"], "steps", interrupted)
    ran = run(*fit, "--method", "ga")
    assert ran.status == 130 and "best so far" in ran.err and "NRMSE" in ran.out
    assert Path("out/card.json").read_text() == before and Path("out/interrupted/card.json").exists()


@pytest.mark.needs("data")
def test_a_direct_method_takes_three_curves_cut_across_an_output_family():
    result = cf.fit(real("dntt-output/tidy.csv"), "estrada", method="umem", three_curves=True)
    assert result.errors["nrmse_predicted"] < 0.1
