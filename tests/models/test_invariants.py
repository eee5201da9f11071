"""What holds for every registered model."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compactfit.files import shipped
from compactfit.models import MODELS
from tests.devices import random_card

TRANSISTORS = [name for name, model in MODELS.items() if model.kind == "transistor" and name != "mlp-peng"]
volts = st.floats(-200, 200).map(lambda v: round(v, 3))
seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("model", TRANSISTORS)
@given(seed=seeds, vgs=volts, vds=volts)
def test_a_transistor_is_passive_symmetric_and_mirrored(model, seed, vgs, vds):
    n, p = random_card(model, seed, "n"), random_card(model, seed, "p")
    current = n.current(vgs=vgs, vds=vds)
    assert current * vds >= 0
    assert n.current(vgs=vgs, vds=0) == 0
    assert n.current(vgs=vgs - vds, vds=-vds) == pytest.approx(-current, rel=1e-8, abs=1e-30)
    assert p.current(vgs=-vgs, vds=-vds) == -current
    if not {"vtw"} & n.parameters.keys():
        assert n.current(vgs=vgs, vds=vds, w=3e-3) == pytest.approx(3 * current, rel=1e-8, abs=1e-30)


@given(seed=seeds, vgs=volts, vds=volts)
def test_tft_scales_with_the_width_and_has_no_negative_slope(seed, vgs, vds):
    card = random_card("tft", seed, vtw=0.0)
    current = card.current(vgs=vgs, vds=vds)
    assert card.current(vgs=vgs, vds=vds, w=3e-3) == pytest.approx(3 * current, rel=1e-8, abs=1e-30)
    gm, gds = card.conductances(vgs=vgs, vds=vds)
    assert min(gm * np.sign(vds), gds) >= -1e-9 * abs(current)


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if not model.inputs])
def test_a_population_equals_its_members(name):
    cards = [random_card(name, seed) for seed in range(4)]
    bias = {"v": np.linspace(-1, 2, 7)} if cards[0].kind == "diode" else {"vgs": np.linspace(-5, 30, 7), "vds": 9}
    columns = {key: np.array([[card.values[key]] for card in cards]) for key in cards[0].values}
    together = MODELS[name].current(columns, **cards[0].bias(**bias))
    np.testing.assert_allclose(together, [card.current(**bias) for card in cards], rtol=1e-10)


def with_includes(folder, file):
    return re.sub(
        r'[.`]include "?(\w+\.inc)', lambda m: "\n" + with_includes(folder, m[1]), shipped(f"{folder}/{file}")
    )


@pytest.mark.parametrize("name", MODELS)
def test_both_files_hold_one_parameter_table(name):
    stem = MODELS[name].file_stem
    module = with_includes("veriloga", f"{stem}.va")
    line = r'units="(.*?)", desc="(.*?)" \*\) parameter real (\w+) = ([^\s;]+)(?: from [\[(](\S+):(\S+)[\])])?;'
    declared = {found[2]: found for found in re.findall(line, module)}
    for p in (*MODELS[name].parameters, *MODELS[name].instance):
        unit, description, _, default, low, high = declared["mknee" if p.name == "m" else p.name]
        assert (unit, description, float(default)) == (p.unit, p.description, p.default)
        assert (float(low or "-inf"), float(high or "inf")) == (p.low, p.high)


CHARGES = {p: model.charges for model in MODELS.values() for p in model.charges.parameters}


@pytest.mark.parametrize("parameter", CHARGES, ids=lambda p: p.name)
def test_the_charge_files_hold_the_same_table(parameter):
    modules = "".join(shipped(f"veriloga/{part.file}") for part in CHARGES[parameter].parts.values())
    assert f'units="{parameter.unit}", desc="{parameter.description}" *) parameter real {parameter.name} =' in modules
