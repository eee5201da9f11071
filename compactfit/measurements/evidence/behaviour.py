"""Tests of how a column's numbers behave. A source steps evenly or is held, while a current spans decades."""

import numpy as np

from ...arrays import Array, means_at, spread
from ..quantities import OVERFLOW

LEAST_SOURCED, _MOST_SOURCED = 0.05, 3000  # V; the peak of a real sweep or bias lies between these
MAX_CAPACITANCE = 1e-3  # F; a larger number with no unit is not in farads


def valid(values: Array) -> Array:
    """Return the values without failed or missing readings."""
    return values[np.abs(values) < OVERFLOW]


def valid_pairs(one: Array, other: Array) -> tuple[Array, Array]:
    """Return both columns, with only the rows in which both hold a reading."""
    both = (np.abs(one) < OVERFLOW) & (np.abs(other) < OVERFLOW)
    return one[both], other[both]


def peak(values: Array) -> float:
    """Return the largest magnitude among the valid readings, or 0."""
    return float(np.abs(valid(values)).max(initial=0.0))


def is_held(values: Array) -> bool:
    """Return whether the column rests at one level or a few, apart from a meter's jitter."""
    steps = np.abs(np.diff(valid(values)))
    if not steps.size:
        return True
    jitter = max(0.002 * np.ptp(valid(values)), 1e-3 * peak(values))
    return bool(np.mean(steps > jitter) < 0.25) and not is_swept(values)


def is_swept(values: Array) -> bool:
    """Return whether most steps have one length and go on in one direction."""
    steps = np.diff(valid(values))
    usual = np.median(np.abs(steps)) if steps.size > 2 else 0.0
    is_even = usual and np.mean(np.abs(np.abs(steps) / usual - 1) < 0.1) > 0.7
    return bool(is_even and np.mean(steps[1:] * steps[:-1] > 0) >= 0.5)


def is_source(values: Array) -> bool:
    """Return whether the column could be a voltage that an instrument forces."""
    return LEAST_SOURCED <= peak(values) < _MOST_SOURCED and (is_swept(values) or is_held(values))


def is_counter(values: Array) -> bool:
    """Return whether the column only numbers the rows."""
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_written_once(values: Array) -> bool:
    """Return whether a value stands only in the first row of each sweep, or once in all, with empty cells under it."""
    filled = ~np.isnan(values)
    return len(values) > 2 and (filled.sum() == 1 or filled[0] and not (filled[1:] & filled[:-1]).any())


def agree(one: Array, other: Array, share: float = 0.02) -> bool:
    """Return whether two columns have the same magnitudes to within `share`, such as a set and a measured voltage."""
    one, other = (np.abs(x[spread(len(x), 2000)]) for x in valid_pairs(one, other))
    return bool(one.size and np.mean(np.abs(one - other) <= share * (other + share * other.max())) > 0.8)


def rises_like_a_diode(voltage: Array, current: Array) -> bool:
    """Return whether the current rises far faster than linearly within a few volts. A channel's bends the other way."""
    voltage, current = valid_pairs(voltage, current)
    if len(voltage) < 4:
        return False
    top = voltage[np.abs(current).argmax()]
    v, i = means_at(voltage * np.sign(top), np.abs(current))
    early, late = np.interp([abs(top) / 3, 0.8 * abs(top)], v, i)  # a resistor has 33 % and 80 % of its peak there
    return bool(0 < abs(top) < 6 and early < 0.08 * i.max() and late < 0.8 * i.max())


def spans_decades(values: Array) -> bool:
    """Return whether the column stays below 1 and spans a decade or more, as a current in amperes does."""
    sizes = np.abs(valid(values))
    return 0 < peak(values) < 1 and bool(sizes.min() < 0.1 * sizes.max())
