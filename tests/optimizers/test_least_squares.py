from functools import partial

import numpy as np
import pytest
import scipy.optimize

from compactfit.optimizers.least_squares import finite_differences, least_squares


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_scipys_minimum_of_a_linear_problem_within_the_cube(seed):
    rng = np.random.default_rng(seed)
    matrix, wanted = rng.standard_normal((12, 5)), 2 * rng.standard_normal(12)
    linearise = partial(finite_differences, lambda points: points @ matrix.T - wanted)
    expected = scipy.optimize.lsq_linear(matrix, wanted, bounds=(0, 1), method="bvls")
    np.testing.assert_allclose(least_squares(linearise, rng.random((3, 5))).points[0], expected.x, atol=1e-4)


def test_a_start_that_is_not_admitted_stops_and_the_others_go_on():
    def valley(points):
        x, y = (4 * points - 2).T
        return np.column_stack([10 * (y - x * x), 1 - x * x])

    linearise, starts = partial(finite_differences, valley), np.array([[0.48, 0.5], [0.52, 0.5]])
    assert least_squares(linearise, starts, damping=1e4).losses.max() < 1e-6
    points, losses = least_squares(linearise, starts, damping=1e4, admits=lambda point: point[0] > 0.5)
    assert points[0] == pytest.approx([0.75, 0.75], abs=1e-5) and losses[1] > 0.1
