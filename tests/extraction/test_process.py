"""One card for many devices and sizes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.problem.losses import nrmse
from compactfit.simulation import ngspice
from compactfit.simulation.quality import quality_checks
from tests.devices import DATA, random_card, synthetic_table
from tests.processes import Scatter, device_table, planted_devices, process_table, true_current

PLANTED = planted_devices(6, Scatter(0.5, 0.1), Scatter(0.05, 0.02))


@cache
def process(polarity="n"):
    return cf.fit(cf.read(process_table(PLANTED, polarity)))


def miss(card, w, l, polarity="n"):
    """Against the mean of the planted devices."""
    bias = device_table(w, l, polarity)[["vgs", "vds", "w", "l"]]
    mean = {"delvto": PLANTED["delvto"].mean(), "mulu0": np.exp(np.log(PLANTED["mulu0"]).mean())}
    return nrmse(card.predict(bias), true_current(**bias, polarity=polarity, **mean).to_numpy())


@pytest.mark.parametrize("polarity", "np")
@pytest.mark.slow
def test_a_size_that_was_not_measured_is_right_to_4_percent(polarity):
    result = process(polarity)
    assert result.verdict.grade == "good" and ("sigma" in result.parameters or "sigma_l" not in result.parameters)
    assert max(miss(result.card, w, l, polarity) for w, l in ((50e-6, 7e-6), (250e-6, 30e-6), (30e-6, 14e-6))) < 0.04


def test_each_device_gets_back_its_own_offset_and_scale():
    found = process("p").devices
    assert [*found["device"]] == [*PLANTED["device"]] and found["nrmse"].max() < 0.03
    assert np.std(found["delvto"] - PLANTED["delvto"]) < 0.06
    assert np.std(np.log(found["mulu0"] / PLANTED["mulu0"])) < 0.02


@pytest.mark.slow
def test_the_report_has_each_size_its_prediction_and_its_scatter():
    [table] = [table for table in process().tables if table.title == "Each size"]
    rows = table.records()
    assert len(rows) == 7 and all(row["devices"] == 6 and row["when left out"] for row in rows)
    scatter = [float(row["scatter of the threshold"].split()[0]) for row in rows]
    assert scatter == pytest.approx([PLANTED["delvto"].std()] * 7, rel=0.3)


def test_far_beyond_the_measured_sizes_the_current_goes_as_w_over_l():
    card = process().card
    long, longer, short, wide, wider = (
        card.current(vgs=15, vds=1, w=w, l=l)
        for w, l in ((1e-4, 1e-3), (1e-4, 1e-2), (1e-4, 1e-6), (1e-2, 2e-5), (1e-1, 2e-5))
    )
    assert long / longer == pytest.approx(10, rel=0.05) and wider / wide == pytest.approx(10, rel=0.01)
    assert 1 < short / card.current(vgs=15, vds=1, w=1e-4, l=5e-6) < 8


def test_scatter_between_devices_is_not_taken_for_a_law():
    """One length was measured on one die alone, which is 40 % above the others."""
    card, rng, tables = random_card("marinov", 0), np.random.default_rng(0), []
    for k, (l, scale) in enumerate([(1e-5, 1.4), *((l, np.exp(0.3 * rng.normal())) for l in [2e-5, 5e-5] * 4)]):
        table = synthetic_table(card, 20, 0.005, 1e-13, seed=k, l=l)
        tables.append(table.assign(id=scale * table["id"], device=k))
    fitted = cf.fit(cf.read(pd.concat(tables))).card
    short, long = (fitted.current(vgs=25, vds=25, l=l) for l in (1e-5, 5e-5))
    assert short / long == pytest.approx(5, rel=0.06)


@pytest.mark.parametrize("model", ["marinov", "mlp"])
def test_other_models_get_the_offsets_too(model):
    table = process_table(planted_devices(4, Scatter(1.0, 0.3), Scatter(), sizes=[(1e-4, 5e-5)]))
    result = cf.fit(cf.read(table), model, controls={"rounds": 2} if model == "mlp" else None)
    assert result.errors["nrmse"] < 0.03 and result.devices["nrmse"].max() < 0.03


def test_curves_that_contradict_each_other_within_one_device_are_still_rejected():
    table = pd.concat([device_table(1e-4, 1e-5), device_table(1e-4, 1e-5, mulu0=10.0, seed=1)])
    table["curve"] += np.repeat(["a", "b"], len(table) // 2)
    assert cf.fit(cf.read(table.assign(device="one"))).verdict.grade == "rejected"
    assert cf.fit(cf.read(table.assign(device=table["curve"].str[-1]))).verdict.grade == "good"


def test_several_diodes_share_one_card():
    card = random_card("diode", 0, optional=False)
    tables = [
        synthetic_table(card, noise=0.005, seed=k).eval(f"i = {scale} * i") for k, scale in enumerate((0.5, 1, 2))
    ]
    result = cf.fit(cf.read(pd.concat(table.assign(device=k) for k, table in enumerate(tables))))
    assert result.parameters["n"] == pytest.approx(card.parameters["n"], rel=0.01)
    assert [*result.devices["mulu0"]] == pytest.approx([0.5, 1, 2], rel=0.02)


def test_the_laws_can_be_switched_off():
    data = cf.read(process_table(planted_devices(1, Scatter(), Scatter())))
    assert "dw" in cf.fit(data).parameters
    assert not [
        name for name in cf.fit(data, terms="-length-laws,-width-laws").parameters if "_l" in name or name == "dw"
    ]


@pytest.mark.needs("data")
def test_twelve_silicon_sizes_are_each_fitted_within_3_percent():
    data = cf.read(sorted((DATA / "si-nmos-sizes/raw").iterdir()))
    card = cf.fit(data).card
    errors = [nrmse(card.predict(rows), rows["id"].to_numpy()) for _, rows in data.used.groupby(["w", "l"])]
    assert len(errors) == 12 and max(errors) < 0.03 and max(errors) == pytest.approx(card.errors["nrmse_worst_size"])


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize(("w", "l"), [(4e-4, 5e-6), (2e-5, 5e-5)])
def test_a_complementary_inverter_at_the_extreme_sizes_switches_where_the_true_devices_would(w, l):
    library = "".join(replace(process(kind).card, name=f"{kind}fet").export() for kind in "np")
    stage = f"Xn out in 0 nfet w={w} l={l}\nXp out in vdd pfet w={w} l={l}\n"
    [volts] = ngspice.run([f"inverter\n{library}Vdd vdd 0 20\nVin in 0 0\n{stage}.dc Vin 0 20 0.05\n.end\n"], {})
    x, shift = np.linspace(2, 18, 1601), PLANTED["delvto"].mean()
    excess = true_current(x, x, w, l, "n", shift) + true_current(x - 20, x - 20, w, l, "p", shift)
    assert np.interp(0, volts["in"] - volts["out"], volts["in"]) == pytest.approx(np.interp(0, excess, x), abs=0.25)
    assert volts["out"][0] > 19.9 and volts["out"][-1] < 0.1


def test_the_quality_checks_pass_at_the_extreme_sizes():
    assert [check for check in quality_checks(process().card) if check.status != "passed"] == []
