import numpy as np
import pytest

from compactfit.models import get_model
from compactfit.problem.problem import Problem
from compactfit.problem.sets import with_sets
from tests.devices import random_card, synthetic


@pytest.mark.parametrize("temperatures", [(300.0,), (250.0, 300.0, 350.0)])
@pytest.mark.parametrize("count", [1, 3])
def test_the_slopes_are_those_of_central_differences(temperatures, count):
    data = synthetic(random_card("tft", 0), points=12, noise=0.01, temperatures=temperatures)
    problem = with_sets(Problem.pose(data, get_model("tft"), "linear"))
    problem = problem.including(problem.spare)
    size, step = len(problem.space), 1e-6
    points = np.random.default_rng(count).uniform(0.3, 0.7, (count, 1, size))
    offsets = step * np.vstack([np.zeros(size), np.eye(size)])

    def changes(residuals):
        up, down = (residuals((points + side * offsets).reshape(-1, size)) for side in (1, -1))
        return (up - down) / (2 * step)

    expected = changes(problem.residuals)
    assert np.abs(changes(problem.probed) - expected).max() < 1e-6 * np.abs(expected).max()
    assert np.allclose(problem.probed((points + offsets).reshape(-1, size))[0], problem.residuals(points[0])[0])
