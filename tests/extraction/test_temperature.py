from dataclasses import replace

import numpy as np
import pytest

import compactfit as cf
from compactfit.problem.losses import nrmse
from tests.devices import DATA, random_card, synthetic_table

KELVINS = (240.0, 270.0, 300.0, 330.0, 360.0)


def silicon():
    return cf.read(sorted((DATA / "si-nmos-temperature/raw").rglob("*.mdm")))


def activated(energy, polarity="n", kelvins=KELVINS):
    """Synthetic. The temperature laws are applied here, to a model that has none."""
    card = random_card("tft", 2, polarity, optional=False, goff=1e-13)
    table = synthetic_table(card, 30, temperatures=kelvins)
    factor = np.exp(energy / 8.617333e-5 * (1 / 300 - 1 / table["temperature"]))
    shifted = card.current(vgs=table["vgs"] + card.sign * 0.02 * (table["temperature"] - 300), vds=table["vds"])
    return table.assign(id=factor * shifted * (1 + 0.005 * np.random.default_rng(0).standard_normal(len(table))))


@pytest.mark.needs("data", "ngspice")
@pytest.mark.slow
def test_one_card_follows_silicon_over_temperature():
    result = cf.fit(data := silicon())
    assert result.errors["nrmse"] < 0.035 and result.errors["log10_rms"] < 0.1
    assert cf.verify(result.card, data, circuits=True, vacask=False)


@pytest.mark.needs("data")
@pytest.mark.parametrize("left_out", [1, 2])
def test_a_temperature_that_was_left_out_is_predicted(left_out):
    data = silicon()
    unseen = np.abs(data.bias["temperature"] - np.unique(data.bias["temperature"].round())[left_out]) < 2
    card, rest = cf.fit(data.only(~unseen)).card, data.only(unseen)
    assert nrmse(card.current(**card.bias_in(rest.used)), rest.current) < 0.04


@pytest.mark.parametrize(("energy", "polarity"), [(0.04, "n"), (0.12, "p"), (0.3, "n")])
def test_the_activation_energy_comes_back(energy, polarity):
    result = cf.fit(cf.read(activated(energy, polarity)))
    assert result.derived["activation_energy"] == pytest.approx(energy, rel=0.02)
    assert result.parameters["ea"] == pytest.approx(energy, rel=0.02)
    assert "Arrhenius plot" in [chart.title for chart in result.charts]


@pytest.mark.needs("ngspice", "verilogae")
@pytest.mark.slow
def test_a_network_takes_the_temperature():
    data = cf.read(activated(0.1, kelvins=KELVINS[::2]))
    result = cf.fit(data, "mlp", controls={"rounds": 2, "hidden": "4,3"})
    assert "warmth" in result.card.network["inputs"] and result.errors["nrmse"] < 0.02
    assert cf.verify(result.card, data, vacask=False)


def test_a_card_of_one_temperature_ignores_it():
    card = random_card("tft", 0, optional=False)
    assert card.current(vgs=20, vds=5, temperature=400) == card.current(vgs=20, vds=5)
    warm = replace(card, parameters=card.parameters | {"ea": 0.1})
    ratio = warm.current(vgs=20, vds=5, temperature=400) / card.current(vgs=20, vds=5)
    assert ratio == pytest.approx(np.exp(0.1 / 8.617333e-5 * (1 / 300 - 1 / 400)))
