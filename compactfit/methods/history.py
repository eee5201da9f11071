"""Fitting a model together with its traps, from the static fit."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..measurements.analysis.timeline import RESTS, Timeline
from ..models import Values
from ..optimizers.least_squares import least_squares
from ..parallel import one_thread
from ..problem.losses import nrmse
from ..problem.problem import Problem
from ..problem.traps import with_traps
from .default import prefer_physical
from .pruning import choose_terms
from .search import MEDIUM_POINTS, descend, with_inner_twin

_SAMPLE = 300
_CLEARLY_BETTER = 1.1  # The usual way of resting keeps its place unless another lowers the loss by this factor.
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


class TrapFit(NamedTuple):
    """The values of the model and the traps for the n-type mirror image, their error, and how the device rested."""

    values: dict[str, float]
    nrmse: float
    rests: str


def estimate_traps(static: Problem, values: Values, point_time: float | None) -> float:
    """Return about the NRMSE that traps would leave, from a few steps that start at the static fit's `values`."""
    with one_thread():
        timeline = Timeline.of(static.data.rows, static.sign, point_time, RESTS[0])
        problem = with_traps(static, timeline).with_solved_scale()
        start = np.r_[static.with_solved_scale().point_of(values), _STARTS[0], 0.5][None, : len(problem.space)]
        point = least_squares(problem.thinned(_SAMPLE).linearise, start, 3e-2, 10, damping=1.0).points[0]
        return nrmse(problem.predict(problem.values(point)), problem.measured)


def fit_traps(static: Problem, values: Values, point_time: float | None, rng: np.random.Generator) -> TrapFit:
    """Fit the traps for each way in which the device may have rested between sweeps, and return the best."""
    tries: dict[bytes, tuple[float, str, Problem, Array]] = {}
    with one_thread():
        for rests in RESTS:
            timeline = Timeline.of(static.data.rows, static.sign, point_time, rests)
            if (pauses := timeline.pause.tobytes()) not in tries:
                problem = with_traps(static, timeline).with_solved_scale()
                point = _search(problem, static.with_solved_scale().point_of(values))
                tries[pauses] = problem.cost(point[None])[0] * (_CLEARLY_BETTER if tries else 1), rests, problem, point
        _, rests, problem, point = min(tries.values(), key=lambda entry: entry[0])
        solution = prefer_physical(choose_terms(problem, point, rng))
    solution.level_off_laws()
    best = solution.values
    return TrapFit(best, nrmse(problem.predict(best), problem.measured), rests)


def _search(problem: Problem, static: Array) -> Array:
    """Descend from the static fit's point, and from near it in case that fit was a compromise."""
    starts = np.array([np.r_[model, own, 0.5] for model in with_inner_twin(static) for own in _STARTS])
    minima = least_squares(problem.thinned(_SAMPLE).linearise, starts[:, : len(problem.space)], 1e-3, 60, damping=1.0)
    best = least_squares(problem.thinned(MEDIUM_POINTS).linearise, minima.points[:3], 1e-4).points[0]
    return descend(problem, best, 1e-5)
