"""Tests of how a column's numbers behave. A source steps evenly or is held, while a current spans decades."""

import numpy as np
import pandas as pd

from ...arrays import Array, means_at, spread
from ..quantities import OVERFLOW

LEAST_SOURCED, _MOST_SOURCED = 0.05, 3000  # V; the peak of a real sweep or bias lies between these
MAX_CAPACITANCE = 1e-3  # F; a larger number with no unit is not in farads
_MOST_FORWARD = 6.0  # V; a diode's forward sweep ends below this
_LEAST_WARM_SWING = 0.04  # V a decade; kT ln(10) / q is this at 200 K
_MOST_STEPS_IF_HELD = 0.25  # of the rows; a stepped bias rests for four rows or more
_EVEN, _LEAST_EVEN = 0.1, 0.7  # a sweep's steps are alike to the first share, but for flybacks and turns
_MOST_TRAVEL = 3  # times its span; a curve goes up and down less than this in all, and noise far more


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
    return bool(np.mean(steps > jitter) < _MOST_STEPS_IF_HELD) and not is_swept(values)


def is_swept(values: Array) -> bool:
    """Return whether most steps have one length and go on in one direction."""
    steps = np.diff(valid(values))
    usual = np.median(np.abs(steps)) if steps.size > 2 else 0.0
    is_even = usual and np.mean(np.abs(np.abs(steps) / usual - 1) < _EVEN) > _LEAST_EVEN
    return bool(is_even and np.mean(steps[1:] * steps[:-1] > 0) >= 0.5)


def is_source(values: Array) -> bool:
    """Return whether the column could be a voltage that an instrument forces."""
    return LEAST_SOURCED <= peak(values) < _MOST_SOURCED and (is_swept(values) or is_held(values))


def is_smooth(values: Array) -> bool:
    """Return whether the values form a curve, and do not zigzag as noise does."""
    return bool(np.abs(np.diff(values)).sum() < _MOST_TRAVEL * np.ptp(values))


def is_counter(values: Array) -> bool:
    """Return whether the column only numbers the rows."""
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_written_once(values: Array) -> bool:
    """Return whether a value stands only in the first row of each sweep, or once in all, with empty cells under it."""
    filled = ~np.isnan(values)
    return len(values) > 2 and (filled.sum() == 1 or filled[0] and not (filled[1:] & filled[:-1]).any())


def hold_if_written_once(values: Array) -> Array:
    """Return the values, with one that is written once for each sweep repeated in the rows under it."""
    return pd.Series(values).ffill().bfill().to_numpy() if is_written_once(values) else values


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
    return bool(0 < abs(top) < _MOST_FORWARD and early < 0.08 * i.max() and late < 0.8 * i.max())


def spans_decades(values: Array) -> bool:
    """Return whether the column stays below 1 and spans a decade or more, as a current in amperes does."""
    sizes = np.abs(valid(values))
    return 0 < peak(values) < 1 and bool(sizes.min() < 0.1 * sizes.max())


def _shares_of_peak(voltage: Array, current: Array, fractions: list[float]) -> Array:
    """Return the share of the peak current at fractions of the peak's voltage, or NaN outside the sweep."""
    voltage, current = valid_pairs(voltage, current)
    top = voltage[np.abs(current).argmax()] if current.any() else 0.0
    if not top:
        return np.full(len(fractions), np.nan)
    v, i = means_at(voltage / top, np.abs(current))
    is_inside = (np.array(fractions) > v[0] - 0.01) & (np.array(fractions) < v[-1] + 0.01)
    return np.where(is_inside, np.interp(fractions, v, i / i.max()), np.nan)


def _is_changed_by(voltage: Array, current: Array) -> bool:
    """Return whether the current follows the voltage smoothly, and changes by a third of its peak or more."""
    voltage, current = valid_pairs(voltage, current)
    if len(np.unique(voltage)) < 3:
        return False
    mean = means_at((voltage / np.ptp(voltage)).round(2), current)[1]
    return bool(np.ptp(mean) > peak(mean) / 3 and is_smooth(mean))


def could_be_diode(voltage: Array, current: Array) -> bool:
    """Return whether the current rises faster than linearly within a few volts, or abruptly at a higher voltage."""
    if not _is_changed_by(voltage, current):
        return False
    voltage, current = valid_pairs(voltage, current)
    rise = current - current[np.abs(voltage).argmin()]  # without any photocurrent
    early, late = _shares_of_peak(voltage, rise, [1 / 3, 0.8])  # a resistor has 33 % and 80 % there
    return not (early if abs(voltage[np.abs(rise).argmax()]) < _MOST_FORWARD else late) > 0.3


def could_be_output(voltage: Array, current: Array) -> bool:
    """Return whether the current vanishes at 0 V and flows on either side of it, as a channel's does."""
    opposite, zero, third = _shares_of_peak(voltage, current, [-0.2, 0, 1 / 3])
    # A share outside the sweep is NaN, and so counts against nothing.
    rectifies, flows_at_zero, starts_late = opposite < 0.01, zero > 0.1, third < 0.1
    return _is_changed_by(voltage, current) and not (rectifies or flows_at_zero or starts_late)


def could_be_transfer(voltage: Array, current: Array) -> bool:
    """Return whether the voltage switches the current, which does not rise straight from 0 V as an output curve's."""
    opposite, zero, early = _shares_of_peak(voltage, current, [-0.2, 0, 0.2])
    rectifies = opposite < 0.01
    is_output = zero < 0.01 and early > 0.19 and not rectifies  # a resistor has 20 % at the early point
    return _is_changed_by(voltage, current) and not is_output


def is_steeper_than_warm(voltage: Array, current: Array) -> bool:
    """Return whether the current grows, for three steps in a row, faster than any does near room temperature."""
    voltage, current = valid_pairs(voltage, current)
    is_clear = np.abs(current) > 1e-6 * peak(current)
    v, log_current = means_at(voltage[is_clear], np.log10(np.abs(current[is_clear])))
    decades = np.diff(log_current)
    trend = np.sign(decades) * (np.abs(decades) > np.maximum(np.diff(v) / _LEAST_WARM_SWING, 0.2))
    return bool((np.abs(trend[2:] + trend[1:-1] + trend[:-2]) == 3).any())
