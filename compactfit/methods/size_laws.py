"""Choosing the laws in length and width, by how well they predict sizes that are left out.

A law that lowers the loss may only be fitting the scatter between devices. So all laws are fitted first, each with a
weak pull towards zero. Then each size is left out in turn, and the law whose removal most improves the prediction of
the missing sizes goes, until none does. That takes thousands of refits, so they are made on the problem's
linearisation, where each is one small solve.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..optimizers.least_squares import least_squares
from ..problem.problem import Problem
from .method import Solution
from .search import MEDIUM_POINTS, descend

_FEWEST_SIZES = 3  # With one of two sizes left out, no law can be fitted at all.
_PULL = 0.1  # A law at the end of its range costs this share of the loss that all laws leave.
_WORTH = 0.001  # the share by which a law must lower the error of the sizes that are left out
_DROPS_PER_REFIT = 6  # After so many, the linearisation no longer holds.
_FEWEST_INNER = 3
# The error of a few sizes that are left out is noisy and too high, and that of the fit is too low. This is the weight
# of the first in their blend, as in the .632 estimator of the bootstrap.
_LEFT_OUT = 0.632
_DAMPING = 3.0  # times the squared loss; it keeps the linearised refits near the point, where they hold


def choose_size_laws(problem: Problem, point: Array) -> tuple[Problem, Array]:
    """Return the problem with the laws that predict, and its best point. `point` is the best without them."""
    terms = problem.model.strategy.terms.values()
    laws = [name for term in terms if term.is_size_law for name in term.names if name in problem.later]
    if not laws or problem.sizes.max() + 1 < _FEWEST_SIZES:
        return problem, point
    full = problem.including(laws)
    point = np.r_[point, np.full(len(laws), 0.5)]
    for tolerance in (1e-2, 1e-3):  # The second round sets the pull by the loss that the laws really leave.
        loss = replace(full, pull={}).thinned(MEDIUM_POINTS).cost(point[None])[0]
        full = replace(full, pull={name: _PULL * loss / full.space.ranges[name].high for name in laws})
        point = descend(full.thinned(MEDIUM_POINTS), point, tolerance, 60)
    trends = problem.model.strategy.trends
    candidates = {name for name, trend in trends.items() if trend.condition in ("w", "l")} - problem.bounded
    while dropped := _eliminate(full.thinned(MEDIUM_POINTS), point, candidates):
        before, full = full, full.without(dropped)
        start = point[[before.space.names.index(name) for name in full.space.names]]
        point = descend(full.thinned(MEDIUM_POINTS), start, 1e-3, 30)
    return full, point


def drop_idle_laws(solution: Solution) -> None:
    """Switch off each law in the size whose parameter belongs to a term that was dropped."""
    problem = solution.problem
    laws = {law.coefficient: law.target for law in problem.model.laws if law.coefficient in problem.pull}
    idle = [
        str(name) for name, target in laws.items() if problem.table[target].optional and not solution.values[target]
    ]
    solution.problem, solution.values = problem.without(idle), solution.values | dict.fromkeys(idle, 0.0)


def _eliminate(problem: Problem, point: Array, candidates: set[str]) -> list[str]:
    """Return the next laws to drop. Each is zero in the middle of its range."""
    if not problem.effort.allows(1 + len(point)):
        return []
    rows, labels = problem.linearise(point[None])[0], problem.residual_labels(problem.sizes)
    own = np.array([rows[:, labels == size] @ rows[:, labels == size].T for size in range(labels.max() + 1)])
    inner = _inner_sizes(problem)
    # The Gram matrices of [r, J] without each inner size, and then with all sizes.
    others = rows @ rows.T - np.concatenate([own[inner], 0 * own[:1]])
    curvature = others[:, 1:, 1:] + _DAMPING * (rows[0] @ rows[0]) * np.eye(len(point))
    # A parameter that lies against a wall of its range stays there.
    inverse = np.linalg.inv(curvature + 1e6 * np.diag((point == 0) | (point == 1)))
    moves = -np.einsum("sij,sj->si", inverse, others[:, 1:, 0])

    def error(moves: Array) -> Array:
        steps = np.concatenate([np.ones((*moves.shape[:-1], 1)), moves], axis=-1)
        left_out = np.einsum("...si,sij,...sj->...s", steps[..., :-1, :], own[inner], steps[..., :-1, :])
        fitted = np.einsum("...i,sij,...j->...s", steps[..., -1, :], own, steps[..., -1, :])
        return _LEFT_OUT * np.sqrt(np.abs(left_out)).mean(axis=-1) + (1 - _LEFT_OUT) * np.sqrt(np.abs(fitted)).mean(
            axis=-1
        )

    index, dropped = {name: k for k, name in enumerate(problem.space.names) if name in candidates}, list[str]()
    while index and len(dropped) < _DROPS_PER_REFIT:
        # Holding one more coordinate at a given value is a rank-one change of each solution.
        at = np.array([*index.values()])
        shares = (inverse[:, :, at] / inverse[:, at, at][:, None]).transpose(2, 0, 1)
        trials = moves + shares * (0.5 - point[at, None] - moves[:, at].T)[:, :, None]
        best = int(np.argmin(errors := error(trials)))
        if not errors[best] <= (1 + _WORTH) * error(moves):
            break
        moves, inverse = trials[best], inverse - shares[best][:, :, None] * inverse[:, at[best]][:, None]
        dropped.append([*index][best])
        del index[dropped[-1]]
    return dropped


def _inner_sizes(problem: Problem) -> Array:
    """Return the sizes that lie within the span of the others, as the laws level off outside it; or all, if few do."""
    firsts = np.unique(problem.sizes, return_index=True)[1]
    sizes = np.array([problem.bias[name][firsts] for name in ("w", "l")])[:, :, None]
    others = sizes.transpose(0, 2, 1)
    is_inner = (((others <= sizes).sum(axis=2) > 1) & ((others >= sizes).sum(axis=2) > 1)).all(axis=0)
    return np.flatnonzero(is_inner | (is_inner.sum() < _FEWEST_INNER))


def leave_sizes_out(problem: Problem, point: Array) -> Iterator[Array]:
    """Yield for each size the point of a refit to all others, with the same terms and laws.

    A model whose parameters are freed in rounds has costly derivatives, so its refits all keep those at `point`.
    """
    first = problem.linearise(point[None]) if problem.model.strategy.stages else None

    def linearise(is_kept: Array, points: Array) -> Array:
        if first is None:
            return is_kept * problem.linearise(points)
        return is_kept * np.concatenate([problem.residuals(points)[:, None], first[:, 1:]], axis=1)

    for size in range(problem.sizes.max() + 1):
        is_kept = problem.residual_labels(problem.sizes) != size
        yield least_squares(partial(linearise, is_kept), point[None], 1e-3, 10).points[0]
