"""Levenberg-Marquardt (Marquardt, 1963, doi 10.1137/0111030) in the unit cube, from many starts at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array

# From points shaped (P, D) to the residuals and then their derivatives by each coordinate, shaped (P, 1 + D, N).
Linearise = Callable[[Array], Array]

_LONGEST_MOVE = 0.3  # in any coordinate; a linearisation is not trusted further
_SHORTEST_MOVE = 1e-14  # Anything shorter is lost in rounding.
_STEPS_PER_CHECK = 6  # of `admits`, so that a start has time to leave a bad region
_JOINED = 0.03  # Starts that are this close in every coordinate are bound for the same minimum.
_GOOD_STEP = 0.3  # A step that gains this share of what it promised lets the damping fall.


class Minima(NamedTuple):
    """Points of the unit cube and the norms of their residuals, best first."""

    points: Array
    losses: Array


class _BudgetSpent(Exception):
    pass


@dataclass
class Effort:
    """A count of a function's evaluations, which never passes the `budget`."""

    evaluations: int = 0
    budget: int | None = None
    is_spent: bool = False

    def spend_up_to(self, count: int) -> int:
        """Count as many of these evaluations as the budget allows, and return that number."""
        allowed = count if self.budget is None else min(count, self.budget - self.evaluations)
        self.evaluations += allowed
        self.is_spent |= allowed < count
        return allowed

    def allows(self, count: int) -> bool:
        """Tell whether the budget has room for these evaluations. If not, it counts as spent."""
        has_room = self.budget is None or self.evaluations + count <= self.budget
        self.is_spent |= not has_room
        return has_room

    def spend(self, count: int) -> None:
        """Count these evaluations, or else make `least_squares` stop with the best that it has."""
        if not self.allows(count):
            raise _BudgetSpent
        self.evaluations += count


def finite_differences(function: Callable[[Array], Array], points: Array, step: float = 1e-7) -> Array:
    """Linearise a function from points (P, D) to rows (P, N), in one call and without leaving the cube."""
    count, size = points.shape
    steps = np.where(points > 0.5, -step, step)
    probes = points.repeat(size + 1, axis=0)
    probes.reshape(count, -1)[:, size :: size + 1] += steps  # After each point come its copies, each with one step.
    rows = function(probes).reshape(count, size + 1, -1)
    rows[:, 1:] -= rows[:, :1]
    rows[:, 1:] /= steps[:, :, None]
    return rows


def _gram(linearise: Linearise, points: Array) -> tuple[Array, Array]:
    """Return each point's Gram matrix of [r, J], which holds its gradient and curvature, and its sum of squares.

    That sum is infinite where the function overflows or the budget is spent, so that no step goes there.
    """
    try:
        rows = linearise(points)
    except _BudgetSpent:
        rows = np.full((len(points), 1 + points.shape[1], 1), np.inf)
    gram = rows @ rows.transpose(0, 2, 1)
    return gram, np.where(np.isfinite(gram.sum(axis=(1, 2))), gram[:, 0, 0], np.inf)


def _newton_step(curvature: Array, ridge: Array, downhill: Array, free: Array) -> Array:
    """Return Newton's step along the free coordinates, with each start's `ridge` added to the curvature's diagonal."""
    system = curvature * (free[:, :, None] & free[:, None, :])
    system.reshape(len(system), -1)[:, :: free.shape[1] + 1] += ridge[:, None]
    return np.linalg.solve(system, (downhill * free)[:, :, None])[:, :, 0]


def _shorten(move: Array) -> Array:
    return move * (_LONGEST_MOVE / np.abs(move).max(axis=1, keepdims=True, initial=_LONGEST_MOVE))


def _move_inside(here: Array, move: Array, curvature: Array, ridge: Array, downhill: Array, free: Array) -> Array:
    """Return where the move ends. A coordinate that meets a wall stops there, and the others make up for it."""
    ahead = here + _shorten(move)
    trial = np.minimum(np.maximum(ahead, 0.0), 1.0)
    if not np.count_nonzero(stopped := trial != ahead):
        return trial
    part = (trial - here) * stopped
    rest = _newton_step(curvature, ridge, downhill - np.vecdot(curvature, part[:, None]), free & ~stopped)
    return np.minimum(np.maximum(here + _shorten(part + rest), 0.0), 1.0)


def least_squares(
    linearise: Linearise,
    starts: Array,
    tolerance: float = 1e-10,
    iterations: int = 200,
    damping: float = 1e-2,
    goal: float = np.inf,
    target: float = 0.0,
    rivals: float = np.inf,
    admits: Callable[[Array], bool] | None = None,
) -> Minima:
    """Descend from each of the starts to its local minimum.

    Args:
        linearise: The residuals and their derivatives. `finite_differences` gives those of any function.
        starts: Points shaped (P, D). A start that joins a better one stops.
        tolerance: A start stops once its next step promises less than this share of its sum of squares.
        iterations: The most steps.
        damping: The first damping, as a multiple of the sum of squares. Give about 1 for starts far from a minimum.
        goal: A start stops once even an undamped step could not come near this loss.
        target: All starts stop when one reaches this loss.
        rivals: A start stops once even an undamped step could not come near this multiple of the best loss.
        admits: A start stops if this is false of its point. It is asked only every few steps.
    """
    points = np.array(starts, dtype=float)
    with np.errstate(all="ignore"):
        gram, costs = _gram(linearise, points)
        # From here on, `here`, `gram`, `cost` and `weight` have a row for each start that is still `active`.
        active = np.flatnonzero(costs < np.inf)
        here, gram, cost, weight = points[active], gram[active], costs[active], np.full(len(active), damping)
        for step in range(iterations):
            if not active.size or (best := costs.min()) <= target**2:
                break
            downhill, curvature = -gram[:, 1:, 0], gram[:, 1:, 1:]
            free = np.where(downhill < 0, here > 0, here < 1)  # A coordinate that presses against a wall stays there.
            rounding = 1e-14 * np.einsum("pii->p", curvature) + 1e-300
            ridge = weight * cost + rounding
            move = _newton_step(curvature, ridge, downhill, free)
            gain = np.vecdot(downhill, move)
            goes_on = (gain > tolerance * cost) & (np.vecdot(move, move) > _SHORTEST_MOVE**2)
            limit = min(goal**2, rivals**2 * best)
            if np.count_nonzero(goes_on & (cost - 2 * gain > limit)):
                undamped = _newton_step(curvature, 1e-3 * weight * cost + rounding, downhill, free)
                goes_on &= cost - 2 * np.vecdot(downhill, undamped) <= limit
            if step and len(points) > 1:
                is_near = np.abs(here[:, None] - points).max(axis=2) < _JOINED
                goes_on &= ~(is_near & (costs < cost[:, None])).any(axis=1)
            if admits and step and step % _STEPS_PER_CHECK == 0:
                goes_on[goes_on] = [admits(point) for point in here[goes_on]]
            if not (count := np.count_nonzero(goes_on)):
                break
            trial = _move_inside(here, move, curvature, ridge, downhill, free)
            move = trial - here
            promised = np.vecdot(2 * downhill - np.vecdot(curvature, move[:, None]), move)
            if count < len(active):
                active, here, gram, cost, weight, trial, promised = (
                    x[goes_on] for x in (active, here, gram, cost, weight, trial, promised)
                )
            trial_gram, after = _gram(linearise, trial)
            is_better, quality = after < cost, (cost - after) / promised
            weight = np.where(is_better, weight * np.where(quality > _GOOD_STEP, 0.25, 2.0), 8 * weight + 0.1)
            if np.count_nonzero(is_better) < count:
                is_worse = ~is_better
                trial[is_worse], trial_gram[is_worse], after[is_worse] = here[is_worse], gram[is_worse], cost[is_worse]
            here, gram, cost = trial, trial_gram, after
            points[active], costs[active] = here, cost
    order = np.argsort(costs, kind="stable")
    return Minima(points[order], np.sqrt(costs[order]))
