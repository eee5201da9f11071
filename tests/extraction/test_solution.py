"""Whatever follows a fit starts from the problem that was solved."""

import pickle

import pytest

import compactfit as cf
from compactfit.problem.problem import Problem
from tests.devices import ROOT, random_card, real, synthetic

NOISY = synthetic(random_card("tft", 1, kink=0), noise=0.01)


def test_resampled_intervals_hold_the_fitted_values():
    result = cf.fit(real("igzo/l10.csv"), resample=100)
    assert result.tables[0].title.startswith("Left out of the card")  # The set offset is what the refits once lacked.
    for name, interval in result.uncertainty.items():
        assert interval.low <= result.parameters[name] <= interval.high, name


def test_polish_stays_at_the_default_fit_and_reports_its_own_loss():
    plain, polished = (cf.fit(real("igzo/l10.csv"), polish=polish) for polish in (False, True))
    assert polished.parameters["vt"] == pytest.approx(plain.parameters["vt"], abs=0.01)
    assert 0.999 * plain.errors["loss"] < polished.errors["loss"] < plain.errors["loss"]


def test_a_target_that_cannot_be_reached_changes_nothing():
    free, told = (cf.fit(real("si-junction/tidy.csv"), target=target) for target in (None, 1e-3))
    assert told.parameters == free.parameters and told.errors["nrmse"] < 0.01


def test_a_target_that_is_reached_ends_the_search():
    free = cf.fit(NOISY)
    told = cf.fit(NOISY, target=2 * free.errors["loss"])
    assert told.errors["loss"] <= 2 * free.errors["loss"] and told.history[-1, 0] < free.history[-1, 0] / 2


@pytest.mark.parametrize("budget", [1, 150, 700, 2500])
@pytest.mark.parametrize("model", ["tft", "diode", "drift"])
def test_the_default_method_keeps_to_its_budget(model, budget):
    data = synthetic(random_card("diode", 1), noise=0.01) if model == "diode" else NOISY
    options = {"drift": "curve"} if model == "drift" else {}
    needed, result = cf.fit(data, **options).history[-1, 0], cf.fit(data, budget=budget, **options)
    assert result.history[-1, 0] <= budget == result.card.provenance["budget"]
    assert any("budget" in warning for warning in result.warnings) == (needed > budget)


def test_a_method_that_takes_no_budget_says_so_and_does_not_record_one():
    result = cf.fit(synthetic(random_card("diode", 1)), method="standard", budget=100, target=0.1)
    assert not {"budget", "target"} & result.card.provenance.keys()
    assert sum("was not used" in note for note in result.notes) == 2


def test_reading_a_result_starts_no_fit(monkeypatch):
    result = cf.fit(cf.read(ROOT / "tests/released/082ebfd/data/drifting.csv"))
    monkeypatch.delattr(Problem, "linearise")
    assert "try --drift history" in " ".join(result.warnings)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
