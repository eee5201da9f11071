"""Fitting a model together with its traps, from the static fit."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..measurements.analysis.timeline import RESTS, Timeline
from ..models import Values
from ..optimizers.least_squares import least_squares
from ..parallel import one_thread
from ..problem.history import with_traps
from ..problem.losses import nrmse
from ..problem.problem import Problem
from .pruning import pruned
from .search import MEDIUM_POINTS, polished

_SAMPLE = 300
# The first coordinates of the traps: a1, tau1, a2, tau2 and mix.
_STARTS = np.array(
    [
        [0.55, 0.3, 0.55, 0.4, 0.3],
        [0.55, 0.6, 0.55, 0.2, 0.7],
        [0.55, 0.1, 0.6, 0.7, 0.1],
        [0.6, 0.8, 0.5, 0.1, 0.5],
        [0.45, 0.4, 0.6, 0.3, 0.5],
        [0.55, 0.2, 0.45, 0.5, 0.9],
    ]
)


class Remembered(NamedTuple):
    values: dict[str, float]  # the model's and the traps', for the n-type mirror image
    nrmse: float
    rests: str


def fit_history(static: Problem, values: Values, point_time: float | None, seed: int | None) -> Remembered:
    """With no `seed` it is a quick estimate."""
    found: list[tuple[float, str, Problem, Array]] = []
    seen = set()
    with one_thread():
        for rests in RESTS if seed is not None else RESTS[:1]:
            timeline = Timeline.of(static.data.rows, static.sign, point_time, rests)
            if (key := timeline.pause.tobytes()) not in seen:
                seen.add(key)
                problem = with_traps(static, timeline).with_solved_gain()
                point = _descended(problem, static.with_solved_gain().point_of(values), is_quick=seed is None)
                # The usual way of resting keeps its place unless another is clearly better.
                found.append((problem.cost(point[None])[0] * (1.1 if found else 1.0), rests, problem, point))
        _, rests, problem, point = min(found, key=lambda entry: entry[0])
        best = problem.values(point) if seed is None else pruned(problem, point, np.random.default_rng(seed)).values
    return Remembered(best, nrmse(problem.currents(best), problem.measured), rests)


def _descended(problem: Problem, static: Array, is_quick: bool) -> Array:
    """From the static fit, and from near it in case that was a compromise."""
    models = [static] if is_quick else [static, static.clip(0.25, 0.75)]
    starts = np.array([np.r_[model, own, 0.5] for model in models for own in _STARTS[: 1 if is_quick else None]])
    sample = problem.thinned(_SAMPLE)
    minima = least_squares(sample.residuals, starts[:, : len(problem.space)], 1e-3, 15 if is_quick else 60, 1.0)[0]
    if is_quick:
        return minima[0]
    return polished(problem, least_squares(problem.thinned(MEDIUM_POINTS).residuals, minima[:3], 1e-4)[0][0], 1e-5)
