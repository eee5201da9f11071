import numpy as np
import pytest

from compactfit.measurements.analysis.timeline import Timeline
from compactfit.models import get_model
from compactfit.problem.drift import Drift, with_set_offset
from compactfit.problem.options import Options
from compactfit.problem.problem import Problem
from compactfit.problem.traps import with_traps
from tests.devices import random_card, synthetic


@pytest.mark.parametrize("loss", ["balanced", "linear", "log"])
@pytest.mark.parametrize("solves_scale", [False, True])
@pytest.mark.parametrize(("temperatures", "count"), [((300.0,), 1), ((250.0, 300.0, 350.0), 3)])
def test_the_derivatives_are_those_of_central_differences(temperatures, count, solves_scale, loss):
    data = synthetic(random_card("tft", 0), points=12, noise=0.01, temperatures=temperatures)
    problem = with_set_offset(Problem.pose(data, get_model("tft"), Options(loss)))
    problem = (problem.with_solved_scale() if solves_scale else problem).including(problem.later)
    assert_exact_derivatives(problem, count)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("drift", ["curve", "history"])
def test_the_derivatives_by_a_moving_threshold_are_those_of_central_differences(drift, count):
    data = synthetic(random_card("tft", 0), points=12, noise=0.01)
    problem = Problem.pose(data, get_model("tft"))
    if drift == "curve":
        problem = Drift.of(data, drift).add_to(problem)
    else:
        problem = with_traps(problem, Timeline.of(data.rows, data.sign, None, "always"))
    assert_exact_derivatives(problem.with_solved_scale(), count)


def assert_exact_derivatives(problem, count):
    size, step = len(problem.space), 1e-6
    points = np.random.default_rng(count).uniform(0.3, 0.7, (count, 1, size))
    up, down = (problem.residuals((points + side * step * np.eye(size)).reshape(-1, size)) for side in (1, -1))
    expected, rows = (up - down).reshape(count, size, -1) / (2 * step), problem.linearise(points[:, 0])
    assert np.abs(rows[:, 1:] - expected).max() < 1e-6 * np.abs(expected).max()
    assert np.allclose(rows[:, 0], problem.residuals(points[:, 0]))
