from dataclasses import replace

import numpy as np
import pytest

import compactfit as cf
from compactfit.cards.offsets import with_offsets
from compactfit.models import MODELS
from tests.devices import ROOT, charged, random_card, with_size_laws

BIAS = {"vgs": np.linspace(-5, 25, 7), "vds": np.linspace(25, 1, 7)}


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("model", [name for name, m in MODELS.items() if m.kind == "transistor" and not m.source])
def test_a_transistor_moves_alike_at_every_size(model, polarity):
    card = charged(random_card(model, 1, polarity))
    card = with_size_laws(card) if model in ("tft", "mlp") else card
    bias = {name: card.sign * x for name, x in BIAS.items()} | {"w": 3e-4, "l": 3e-5}
    moved, before = with_offsets(card, 0.7, np.log(1.3)), bias | {"vgs": bias["vgs"] - 0.7}
    np.testing.assert_allclose(moved.current(**bias), 1.3 * card.current(**before), rtol=1e-6)
    assert moved.device == card.device


def test_a_formula_moves():
    card = cf.Card.load(ROOT / "tests/released/cards/card-format-1-formula.json")
    bias = {name: card.sign * x for name, x in BIAS.items()}
    expected = 1.3 * card.current(**bias | {"vgs": bias["vgs"] - 0.7})
    np.testing.assert_allclose(with_offsets(card, 0.7, np.log(1.3)).current(**bias), expected, rtol=1e-9)


@pytest.mark.parametrize("model", ["diode", "photodiode"])
def test_a_diode_scales_as_a_whole_and_its_junction_shifts(model):
    card, v = random_card(model, 1), np.linspace(-2, 2, 20)
    np.testing.assert_allclose(with_offsets(card, 0, np.log(1.3)).current(v=v), 1.3 * card.current(v=v), rtol=1e-6)
    plain = replace(random_card("diode", 1, optional=False, n=1.2), charges={})
    assert with_offsets(plain, 0.05, 0).current(v=0.65) == pytest.approx(plain.current(v=0.6), rel=1e-6)
