"""Romero's Experiment A, and what goes beyond it. All curves are synthetic."""

import io

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.models.transistors import contact
from tests.devices import (
    EXPERIMENT_A,
    random_card,
    random_romero_parameters,
    romero_curves,
    romero_misses,
    synthetic,
    synthetic_table,
)

DATA = romero_curves(**EXPERIMENT_A)
CARD = cf.Card("contact", "p", EXPERIMENT_A | {"vss": 1e-4, "lambda": 0.0, "beta": 2.0}, {"w": 4e-3, "l": 1e-5})
SMALL = {"population": 60, "generations": 100, "repeats": 1}


def test_the_contact_voltages_and_the_current():
    values = CARD.definition.oriented(CARD.values, -1)
    drops, _ = contact.operating_point(values, 12.5 * np.arange(5), np.full(5, 60.0), 4e-3, 1e-5)
    assert drops == pytest.approx([0.06285, 0.12377, 0.17904, 0.23107, 0.28087], abs=1e-5)
    assert CARD.current(vgs=-50, vds=-60) == pytest.approx(-3.92168677e-7, rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_newton_equals_the_papers_bisection(seed):
    truth = random_romero_parameters(seed)
    card = cf.Card("contact", "p", CARD.parameters | truth | {"beta": 1 + truth["gamma"]}, CARD.device)
    data = romero_curves(**truth)
    np.testing.assert_allclose(card.current(**data.bias), data.current, rtol=1e-8)


def test_the_h_function_fails_on_five_curves_and_says_so():
    result = cf.fit(DATA, "marinov", method="hvg")
    assert (result.parameters["vt"], result.parameters["gamma"]) == pytest.approx((16.35, 1.25), rel=0.01)
    assert "too few to integrate" in result.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_default_method_recovers_everything(seed):
    assert romero_misses(cf.fit(DATA, "contact", seed=seed), EXPERIMENT_A).max() < 1e-3
    truth = random_romero_parameters(seed)
    assert romero_misses(cf.fit(romero_curves(**truth), "contact"), truth).max() < 1e-3


@pytest.mark.parametrize("noise", [0, 0.01])
def test_no_contact_effect_is_said_and_not_printed(noise):
    result = cf.fit(synthetic(random_card("marinov", 0), noise=noise), "contact")
    assert "no contact effect" in " ".join(result.notes)
    assert not {"alpha", "beta", "mk"} & {row[0] for row in result.parameter_table().rows}


def test_several_lengths_share_one_contact():
    card = random_card("contact", 0, k0=1e-9, alpha=3e-8, beta=1.2)
    table = pd.concat([synthetic_table(card, points=20, l=l) for l in (5e-6, 2e-5, 8e-5)])
    assert cf.fit(cf.read(table), "contact").parameters == pytest.approx(card.parameters, rel=1e-4, abs=0)


@pytest.mark.slow
def test_nsga2_finds_mk_dominates_the_paper_and_lets_the_user_pick():
    result = cf.fit(DATA, "contact", method="nsga2", controls=SMALL, workers=1)
    assert result.parameters["mk"] == 1.2
    _, f1, f2 = result.tables[0].rows[0]
    assert f1 < 1.48e-3 and f2 < 7.83e-2 and result.errors["nrmse"] < 1.48e-3
    assert set(pd.read_csv(io.StringIO(result.files["front.csv"]))["mk"]) == {k / 10 for k in range(10, 21)}
    other = cf.fit(DATA, "contact", method="nsga2", controls=SMALL | {"pick": 2}, fix={"mk": 1.5}, workers=1)
    row = pd.read_csv(io.StringIO(other.files["front.csv"]), index_col="row").loc[2]
    assert (other.parameters["mk"], other.parameters["vt"]) == pytest.approx((1.5, row["vt"]))


def test_nsga2_needs_output_curves():
    with pytest.raises(cf.InputError, match="three gate voltages"):
        cf.fit(cf.read(synthetic_table(CARD)[:100]), "contact", method="nsga2")
