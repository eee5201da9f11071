import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from compactfit.optimizers import OPTIMIZERS, abc, bfo, minimize, operators, pso
from compactfit.studies import tuning

OPTIMUM = np.array([0.13, 0.81, 0.37, 0.66])


def sphere(points):
    return ((points - OPTIMUM) ** 2).sum(axis=1)


def rastrigin(points):
    z = 4 * (points - OPTIMUM)
    return (z**2 + 1 - np.cos(2 * np.pi * z)).sum(axis=1)


@pytest.mark.parametrize("name", OPTIMIZERS)
@pytest.mark.parametrize("function", [sphere, rastrigin])
def test_shifted_optima_are_found_better_than_at_random(name, function):
    result = minimize(OPTIMIZERS[name](), function, 4, budget=40_000)
    assert_allclose(result.point, OPTIMUM, atol=0.02)
    assert result.cost < 0.1 * function(np.random.default_rng(0).random((result.evaluations, 4))).min()


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_budget_target_seed_and_box(name):
    seen = []

    def watched(points):
        seen.extend(points.copy())
        return sphere(points)

    result = minimize(OPTIMIZERS[name](), watched, 4, seed=3, budget=1234)
    assert (result.ending, result.evaluations, len(seen)) == ("budget", 1234, 1234)
    assert np.min(seen) >= 0 and np.max(seen) <= 1
    assert result.cost == sphere(np.array(seen)).min() == result.history[-1, 2]
    again = minimize(OPTIMIZERS[name](), sphere, 4, seed=3, target=result.cost)
    assert (again.ending, again.cost <= result.cost) == ("target", True)


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(share):
        if share > 0.01:
            raise KeyboardInterrupt

    result = minimize(OPTIMIZERS["abc"](), sphere, 4, progress=interrupt)
    assert result.ending == "interrupted" and result.cost == sphere(result.point[None])


def test_selection_and_crossover():
    # The fitnesses 1, 1/2 and 1/4 share the wheel at 4/7 and 6/7.
    wheel = operators.fitness(np.array([0.0, 1.0, 3.0]))
    assert_array_equal(operators.roulette(wheel, np.array([0.57, 0.58, 0.85, 0.86])), [0, 1, 1, 2])
    assert_array_equal(operators.tournament(np.array([5, 1, 3]), np.array([[0, 2], [2, 1]])), [2, 1])
    assert_allclose(operators.arithmetic_crossover(np.array([1, 0]), np.array([0, 4]), 0.25), [0.25, 3])


def test_a_generation_keeps_the_better_half_and_never_mutates_the_best():
    points, rng = np.random.default_rng(0).random((6, 4)), np.random.default_rng(1)
    ranked = points[np.argsort(sphere(points))]
    bred, costs = OPTIMIZERS["ga"](crossover=1, mutation=0).next_generation(points, sphere(points), sphere, rng)
    assert_array_equal(bred[:3], ranked[:3])
    assert (bred[3:] <= ranked[:3].max(axis=0) + 1e-12).all() and (bred[3:] >= ranked[:3].min(axis=0) - 1e-12).all()
    assert_allclose(costs, sphere(bred))
    wild, _ = OPTIMIZERS["ga"](mutation=1).next_generation(points, sphere(points), sphere, rng)
    assert np.isin(wild, points).all(axis=1).tolist() == [True] + [False] * 5


def test_a_bee_moves_in_one_coordinate_and_keeps_the_better_source():
    points = np.array([[0.2, 0.4], [0.6, 0.9]])
    assert_allclose(abc.move_to_neighbours(points, *np.array([[0], [1], [1]]), np.array([0.5])), [[0.2, 0.15]])
    foods = abc.FoodSources(points, lambda points: points.sum(axis=1))
    foods.offer(np.array([0, 0, 1, 1]), np.array([[0.2, 0.1], [0.1, 0.1], [1, 1], [1, 0.9]]))
    assert_allclose(foods.points, [[0.1, 0.1], [0.6, 0.9]])
    assert_array_equal(foods.trials, [0, 2])


def test_the_hybrid_adds_one_evaluation_for_each_crossed_source():
    spent = minimize(OPTIMIZERS["h-abc"](bees=20, cycles=3, crossover=0.4), sphere, 4).evaluations
    assert spent == 10 + 3 * (10 + 10 + 4)


def test_the_best_so_far_onlooker_and_scout():
    assert_allclose(abc.move_towards_best(np.array([0.5]), np.array([0.1]), 1.0, np.array([-1, 0.5])), [0.3, 0.6])
    offered, rng = [], np.random.default_rng(0)
    foods = abc.FoodSources(
        np.array([[0.1, 0.9]]), lambda points: offered.append(points.copy()) or np.ones(len(points))
    )
    OPTIMIZERS["bsf-abc"](onlooker="literal").send_onlookers(foods, np.array([0]), rng)
    assert offered[-1].tolist() in ([[0.1, 0.1]], [[0.9, 0.9]])
    scouts = OPTIMIZERS["bsf-abc"]().scout(np.full((2000, 1), 0.5), 1.0, rng)
    assert_allclose([scouts.min(), scouts.max()], [0.4, 0.6], atol=1e-3)


def test_bacteria():
    assert_allclose(bfo.tumble(np.array([[3.0, 0, 0, 4.0]]), 0.1), [[0.03, 0, 0, 0.04]])
    assert_array_equal(bfo.reproduce(np.array([4, 1, 3, 2])), [1, 1, 3, 3])
    assert_allclose(bfo.swarming_cost(np.zeros((1, 1)), np.array([[0.0], [1.0]]), 0.1), [-0.0818685], rtol=1e-6)
    # The first swims to the limit of swims; the second tumbles uphill and stays there.
    points = np.array([[0.9], [0.5]])
    OPTIMIZERS["bfo"](swims=2).swim(points, points[:, 0].copy(), np.array([[-0.1], [0.1]]), lambda x: x[:, 0])
    assert_allclose(points, [[0.6], [0.6]])
    assert minimize(OPTIMIZERS["bfo"](swarming=0.01), sphere, 4, budget=20_000).cost < 1e-3


def test_particles():
    arguments = np.array([0.1]), np.array([0.2]), np.array([-0.1]), np.array([0.5, 0.25])
    assert_allclose(pso.ParticleSwarm(clamp=1).accelerate(*arguments), [0.08 + 0.2 - 0.05])
    assert_allclose(pso.ParticleSwarm(clamp=0.1).accelerate(*arguments), [0.1])
    assert_array_equal(pso.crowded(np.array([[0.1], [0.2], [0.9]]), np.zeros(1)), [True, True, False])


@pytest.mark.parametrize(("design", "shape"), [(tuning.L9, (9, 4)), (tuning.L18, (18, 7))])
def test_the_arrays_are_orthogonal_and_separate_additive_effects(design, shape):
    assert design.shape == shape
    for a, b in itertools.combinations(design.T, 2):
        assert_array_equal(np.bincount(3 * a + b), [len(design) // 9] * 9)
    effects = tuning.main_effects(design, 3.0 * design[:, 0] - design[:, 2])
    assert_allclose(effects[:3], [[-1, 2, 5], [2, 2, 2], [3, 2, 1]])
