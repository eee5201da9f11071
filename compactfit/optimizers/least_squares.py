"""Levenberg-Marquardt in the unit cube, from many starts at once."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

# Points shaped (P, D) to residuals shaped (P, N).
Residuals = Callable[[Array], Array]

_STEP = 1e-7
_LONGEST_MOVE = 0.3
_JOINED = 0.03


def _linearise(residuals: Residuals, points: Array, probes: Array) -> tuple[Array, Array]:
    """Each point's Gram matrix of [r, J], which holds its cost, gradient and curvature; one call for all."""
    count, size = points.shape
    steps = np.where(points > 0.5, -_STEP, _STEP)
    rows = residuals((points[:, None] + probes * steps[:, None]).reshape(-1, size)).reshape(count, size + 1, -1)
    rows[:, 1:] -= rows[:, :1]
    rows[:, 1:] /= steps[:, :, None]
    gram = rows @ rows.transpose(0, 2, 1)
    return gram, np.where(np.isfinite(gram.sum(axis=(1, 2))), gram[:, 0, 0], np.inf)


def _solved(system: Array, gradient: Array, free: Array) -> Array:
    """Newton's step along the free coordinates."""
    coupled = (free[:, :, None] & free[:, None, :]) | np.eye(free.shape[1], dtype=bool)
    return np.linalg.solve(system * coupled, (gradient * free)[:, :, None])[:, :, 0]


def _shortened(move: Array) -> Array:
    return move * (_LONGEST_MOVE / np.abs(move).max(axis=1, keepdims=True, initial=_LONGEST_MOVE))


def _inside(here: Array, move: Array, system: Array, downhill: Array, free: Array) -> Array:
    """Where the move ends. A coordinate that meets a wall stops there, and the others make up for it."""
    ahead = here + _shortened(move)
    trial = ahead.clip(0.0, 1.0)
    if not (stopped := trial != ahead).any():
        return trial
    part = (trial - here) * stopped
    rest = _solved(system, downhill - (system @ part[:, :, None])[:, :, 0], free & ~stopped)
    return (here + _shortened(part + rest)).clip(0.0, 1.0)


def least_squares(
    residuals: Residuals,
    starts: Array,
    tolerance: float = 1e-10,
    iterations: int = 200,
    damping: float = 1e-2,
    goal: float = np.inf,
    target: float = 0.0,
    rivals: float = np.inf,
) -> tuple[Array, Array]:
    """The local minima near `starts` and the norms of their residuals, best first.

    A start stops once its next step promises less than `tolerance` of its sum of squares, or once
    even the undamped step could not come near the norm `goal` or `rivals` times the best, or once it has joined a
    better start. All stop when one reaches the norm `target`.
    """
    points = np.array(starts, dtype=float)
    identity = np.eye(points.shape[1])
    probes = np.vstack([np.zeros(len(identity)), identity])
    with np.errstate(all="ignore"):
        gram, cost = _linearise(residuals, points, probes)
        dampings = np.full(len(points), damping)
        active = np.flatnonzero(np.isfinite(cost))
        for _ in range(iterations):
            if not active.size or cost.min() <= target**2:
                break
            here, before, weight, local = points[active], cost[active], dampings[active], gram[active]
            downhill, curvature = -local[:, 1:, 0], local[:, 1:, 1:]
            free = np.where(downhill < 0, here > 0, here < 1)  # a coordinate that presses against a wall stays there
            ridge = weight * before + 1e-14 * np.einsum("pii->p", curvature) + 1e-300
            system = curvature + ridge[:, None, None] * identity
            move = _solved(system, downhill, free)
            goes_on = (np.vecdot(downhill, move) > tolerance * before) & (np.abs(move).max(axis=1) > 1e-14)
            if goal < np.inf or rivals < np.inf and len(points) > 1:
                undamped = system - (0.999 * weight * before)[:, None, None] * identity
                least = before - 2 * np.vecdot(downhill, _solved(undamped, downhill, free))
                goes_on &= least <= min(goal**2, rivals**2 * cost.min())
            trial = _inside(here, move, system, downhill, free)
            move = trial - here
            promised = np.vecdot(2 * downhill - (curvature @ move[:, :, None])[:, :, 0], move)
            active, trial, before, weight, promised = (x[goes_on] for x in (active, trial, before, weight, promised))
            if not active.size:
                break
            trial_gram, after = _linearise(residuals, trial, probes)
            better = after < before
            kept = active[better]
            points[kept], gram[kept], cost[kept] = trial[better], trial_gram[better], after[better]
            quality = (before - after) / promised
            dampings[active] = np.where(better, weight * np.where(quality > 0.3, 0.25, 2.0), 8 * weight + 0.1)
            if len(points) > 1:
                near = np.abs(points[active, None] - points).max(axis=2) < _JOINED
                active = active[~(near & (cost < cost[active, None])).any(axis=1)]
    order = np.argsort(cost, kind="stable")
    return points[order], np.sqrt(cost[order])
