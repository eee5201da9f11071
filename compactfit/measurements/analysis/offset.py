"""A meter's offset: the current that a dark diode's curve shows at 0 V, where none can flow."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, spread
from ...units import engineering
from ..measurements import Measurements

_MAX_OFFSET = 0.01  # of the largest current; more is a photocurrent
_LINES = 40  # that are tried for each curve, through ever more points
_MOST_CURVES = 200  # more would take too many line fits
_SIGNIFICANT = 6  # standard errors; a high bar, since the best of many lines is taken
_LEAST_POINTS = 5  # near 0 V, from which an offset is read
_MOST_POINTS = 1000  # more would make the bend of the curve itself look like an offset
_AT_ZERO = 1e-3  # V; a sweep that comes this close has reached 0 V
_BEND = 10  # between its first point and 0 V, a curve may change by this many times what its slope says


def _estimate_offset(v: Array, current: Array) -> tuple[float, float] | None:
    """Return the offset and the noise in A, or None if there is no significant offset.

    The offset is the intercept of a line through the points nearest to 0 V. Their count is chosen to minimise its
    standard error.
    """
    nearest = np.argsort(np.abs(v), kind="stable")[: max(len(v) * 3 // 4, _LEAST_POINTS)]
    x, y = v[nearest], current[nearest]
    counts = _LEAST_POINTS + spread(max(len(x) - _LEAST_POINTS + 1, 0), _LINES)
    counts = counts[np.maximum.accumulate(x)[counts - 1] > np.minimum.accumulate(x)[counts - 1]]
    if not len(counts):
        return None
    is_on_line = np.arange(len(x)) < counts[:, None]
    middles, means = is_on_line @ x / counts, is_on_line @ y / counts
    dx, dy = (x - middles[:, None]) * is_on_line, (y - means[:, None]) * is_on_line
    squares = np.vecdot(dx, dx)
    slopes = np.vecdot(dx, dy) / squares
    noises = np.linalg.norm(dy - slopes[:, None] * dx, axis=1) / np.sqrt(counts - 2)
    # The last factor allows for the noise of a short line, which may look small by chance.
    errors = noises * np.sqrt(1 / counts + middles**2 / squares) * (1 + 10 / counts)
    best = np.argmin(errors)
    level, change = means[best] - slopes[best] * middles[best], _change_towards_zero(x[: counts[best]], slopes[best])
    is_significant = abs(level) > max(_SIGNIFICANT * errors[best] + change, noises[best])
    return (float(level), float(noises[best])) if is_significant else None


def _change_towards_zero(v: Array, slope: float) -> float:
    """Return how much the current may change between these voltages and 0 V, in A."""
    if v.max() < -_AT_ZERO:  # a level reverse sweep shows the saturation current, and no offset
        return np.inf
    return float(_BEND * abs(slope) * v.min()) if v.min() > _AT_ZERO else 0.0


def _shows_offset(v: Array, current: Array, offset: float) -> bool:
    """Tell whether the readings nearest to 0 V lie much closer to this offset than to no current."""
    nearest = current[np.argsort(np.abs(v), kind="stable")[:_LEAST_POINTS]]
    return bool(np.median(np.abs(nearest - offset)) < np.median(np.abs(nearest)) / 2)


def without_offset(data: Measurements) -> tuple[Measurements, float, list[str]]:
    """Return a diode's data with each curve's offset subtracted, the largest offset in A, and any note on that."""
    curves = list(data.curves())
    found: dict[int, tuple[float, float]] = {}
    for curve in curves if len(curves) <= _MOST_CURVES else ():
        at = curve.at[spread(len(curve.at), _MOST_POINTS)]
        current = data.current[at]
        pair = _estimate_offset(data.bias[data.terminals.drive][at], current)
        if pair and abs(pair[0]) < _MAX_OFFSET * np.abs(current).max():
            found[data.used["sweep"].iat[curve.at[0]]] = pair
    if not found:
        return data, 0.0, []
    # A warm or coarsely swept curve may have no straight part, but it was read by the same meter.
    usual, noise = map(float, np.median(list(found.values()), axis=0))
    for curve in curves:
        if _shows_offset(data.bias[data.terminals.drive][curve.at], data.current[curve.at], usual):
            found.setdefault(data.used["sweep"].iat[curve.at[0]], (usual, noise))
    levels = data.rows["sweep"].map({sweep: pair[0] for sweep, pair in found.items()}).fillna(0.0)
    largest = float(levels.iat[np.argmax(levels.abs())])
    floor = max(np.median([pair[1] for pair in found.values()]), 1e-4 * abs(largest))
    floor = floor if len(found) == len(curves) else max(floor, data.noise_floor)
    amount = ("up to " if len(curves) > 1 else "") + engineering(largest, "A")
    note = f"The meter reads {amount} at 0 V. That offset was taken off the data, and is not in the card."
    note += " If the diode was lit, use --model photodiode."
    return replace(data, rows=data.rows.assign(i=data.rows["i"] - levels), noise_floor=float(floor)), largest, [note]
