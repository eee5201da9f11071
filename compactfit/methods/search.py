"""The default method's search: screen a population, then descend from the best few by least squares."""

import numpy as np

from ..arrays import Array
from ..optimizers.least_squares import least_squares
from ..problem.problem import Problem

_SCREENED_PER_PARAMETER = 16
_SCREENING_POINTS = 96
MEDIUM_POINTS = 3000
_FINALISTS = 3
_SCOUTS = 3


def search(problem: Problem, rng: np.random.Generator, target: float | None = None) -> Array:
    """The best point found, or the first whose loss meets `target`.

    The early stages see only a sample of the data, so large files cost little more.
    """
    size = len(problem.space)
    if not size:
        return np.empty(0)
    sample = problem.thinned(_SCREENING_POINTS)
    population = rng.random((_SCREENED_PER_PARAMETER * size, size))
    starts = population[np.argsort(sample.cost(population))[: problem.model.starts]]
    if target and len(problem.measured) <= MEDIUM_POINTS:  # a target says when one start has been enough
        for start in starts[:_SCOUTS]:
            near = least_squares(sample.probed, start[None], 1e-2, 25, damping=1.0, target=1.2 * target)[0]
            point, cost = least_squares(problem.probed, near, 1e-4, 40, target=target)
            if cost[0] <= target:
                return point[0]
    if problem.loss.name == "residual" and not problem.gain:  # it has false minima that the plain error lacks
        starts[-1] = search(problem.with_loss("linear"), rng)
    if problem.model.apt_defaults:
        starts[-1] = problem.point_of(problem.model.defaults)
    minima, costs = least_squares(sample.probed, starts, 1e-3, problem.model.first_steps, damping=1.0, rivals=1.3)
    tolerance = 1e-4 if problem.terms else 1e-10  # pruning polishes what it keeps
    best = least_squares(problem.thinned(MEDIUM_POINTS).probed, _distinct(minima, costs), tolerance, rivals=1.0)[0][0]
    is_final = target or not problem.terms
    return polished(problem, best) if is_final and len(problem.measured) > MEDIUM_POINTS else best


def polished(problem: Problem, point: Array, tolerance: float = 1e-10, iterations: int = 200) -> Array:
    return least_squares(problem.probed, point[None], tolerance, iterations)[0][0] if len(point) else point


def finished(problem: Problem, point: Array) -> Array:
    """Polish another method's result. A loss can be flat at the walls, so a second start lies away from them."""
    return least_squares(problem.probed, np.array([point, point.clip(0.25, 0.75)]))[0][0]


def _distinct(minima: Array, costs: Array) -> Array:
    """The best minimum, and others that lie elsewhere and might overtake it on all of the points."""
    chosen = [minima[0]]
    for point in minima[1:][costs[1:] < 1.5 * costs[0]]:
        if len(chosen) < _FINALISTS and np.abs(np.array(chosen) - point).max(axis=1).min() > 0.1:
            chosen.append(point)
    return np.array(chosen)
