"""The default method's search: screen a random population, then descend from the best few by least squares.

The early stages see only a sample of the data, so large files cost little more than small ones.
"""

import numpy as np

from ..arrays import Array
from ..optimizers.least_squares import Minima, least_squares
from ..problem.losses import Loss
from ..problem.problem import Problem

MEDIUM_POINTS = 3000  # Enough to rank minima and to choose terms. Only the last descent sees more.
_SCREENING_POINTS = 96
_SCREENED_PER_PARAMETER = 16
_FINALISTS = 3  # minima of the sample that go on to more points
_MAY_OVERTAKE = 1.5  # A minimum with up to this multiple of the best loss on the sample may be the best on all points.
_APART = 0.1  # Minima that differ by less in every coordinate are the same one.
_TRIES_FOR_A_TARGET = 3


def search(problem: Problem, rng: np.random.Generator, known: Array | None = None) -> Array:
    """Return the best point that it finds. A `known` good point joins the finalists, so the result is no worse."""
    if not len(problem.space):
        return np.empty(0)
    sample, strategy = problem.thinned(_SCREENING_POINTS), problem.model.strategy
    starts = _screen(sample, rng)
    if problem.loss.is_implicit and not problem.scale:  # That loss has false minima which the plain error lacks.
        starts[-1] = search(problem.with_loss(Loss), rng)
    if strategy.starts_at_defaults:
        starts[-1] = problem.point_of({**problem.space.held, **strategy.start})
    steps, enough = strategy.first_steps, strategy.close_enough if problem.loss.is_guided else 0.0
    minima = least_squares(sample.linearise, starts, 1e-3, steps, damping=1.0, target=enough, rivals=1.3)
    tolerance = 1e-4 if problem.terms else 1e-10  # The choice of terms ends with a descent of its own.
    finalists = _finalists(minima) if known is None else np.vstack([_finalists(minima), known])
    best = least_squares(problem.thinned(MEDIUM_POINTS).linearise, finalists, tolerance, rivals=1.0).points[0]
    return descend(problem, best) if not problem.terms and len(problem.measured) > MEDIUM_POINTS else best


def reach_target(problem: Problem, rng: np.random.Generator, target: float) -> Array | None:
    """Descend from the best few starts one at a time, and return the first point whose loss meets `target`."""
    if not len(problem.space) or len(problem.measured) > MEDIUM_POINTS:
        return None
    sample = problem.thinned(_SCREENING_POINTS)
    for start in _screen(sample, rng)[:_TRIES_FOR_A_TARGET]:
        near = least_squares(sample.linearise, start[None], 1e-2, 25, damping=1.0, target=1.2 * target).points
        minima = least_squares(problem.linearise, near, 1e-4, 40, target=target)
        if minima.losses[0] <= target:
            return minima.points[0]
    return None


def descend(problem: Problem, point: Array, tolerance: float = 1e-10, iterations: int = 200) -> Array:
    """Return the local minimum near `point`."""
    return least_squares(problem.linearise, point[None], tolerance, iterations).points[0] if len(point) else point


def with_inner_twin(point: Array) -> Array:
    """Return two starts: the point, and one away from the cube's walls, where a loss can be flat."""
    return np.array([point, point.clip(0.25, 0.75)])


def _screen(sample: Problem, rng: np.random.Generator) -> Array:
    population = rng.random((_SCREENED_PER_PARAMETER * len(sample.space), len(sample.space)))
    return population[np.argsort(sample.cost(population))[: sample.model.strategy.starts]]


def _finalists(minima: Minima) -> Array:
    """Return the best minimum, and others that lie elsewhere and might overtake it on all of the points."""
    chosen = [minima.points[0]]
    for point in minima.points[minima.losses < _MAY_OVERTAKE * minima.losses[0]]:
        if len(chosen) < _FINALISTS and np.abs(np.array(chosen) - point).max(axis=1).min() > _APART:
            chosen.append(point)
    return np.array(chosen)
