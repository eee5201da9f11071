"""How a column's numbers behave. A source steps evenly or is held; a current spans decades."""

import numpy as np

from ...arrays import Array, means_at, spread
from ..quantities import OVERFLOW


def valid(values: Array) -> Array:
    return values[np.abs(values) < OVERFLOW]


def valid_pairs(one: Array, other: Array) -> tuple[Array, Array]:
    """The rows in which both columns hold a reading."""
    both = (np.abs(one) < OVERFLOW) & (np.abs(other) < OVERFLOW)
    return one[both], other[both]


def size_of(values: Array) -> float:
    return float(np.abs(valid(values)).max(initial=0.0))


def is_idle(values: Array) -> bool:
    """It holds nothing, or only the code for no reading."""
    return not valid(values).size


def is_held(values: Array) -> bool:
    """It rests at one level or a few, but for a meter's jitter."""
    steps = np.abs(np.diff(valid(values)))
    return (
        not steps.size
        or bool(np.mean(steps > max(0.002 * np.ptp(valid(values)), 1e-3 * size_of(values))) < 0.25)
        and not is_swept(values)
    )


def is_swept(values: Array) -> bool:
    """Most of its steps have one length, and go on in one direction."""
    steps = np.diff(valid(values))
    usual = np.median(np.abs(steps)) if steps.size > 2 else 0.0
    return bool(
        usual and np.mean(np.abs(np.abs(steps) / usual - 1) < 0.1) > 0.7 and np.mean(steps[1:] * steps[:-1] > 0) >= 0.5
    )


def is_source(values: Array) -> bool:
    """It could be a voltage that an instrument forces."""
    return 0.05 <= size_of(values) < 3000 and (is_swept(values) or is_held(values))


def is_counter(values: Array) -> bool:
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_written_once(values: Array) -> bool:
    """A value stands in the first row of each sweep, or once in all, and the cells under it are empty."""
    filled = ~np.isnan(values)
    return len(values) > 2 and (filled.sum() == 1 or filled[0] and not (filled[1:] & filled[:-1]).any())


def agree(one: Array, other: Array, share: float = 0.02) -> bool:
    """Whether two columns hold the same readings, perhaps as set and as measured, or as magnitudes."""
    one, other = (np.abs(x[spread(len(x), 2000)]) for x in valid_pairs(one, other))
    return bool(one.size and np.mean(np.abs(one - other) <= share * (other + share * other.max())) > 0.8)


def rises_like_a_diode(voltage: Array, current: Array) -> bool:
    """Within a few volts, and far faster than in proportion. A channel's current bends the other way."""
    voltage, current = valid_pairs(voltage, current)
    if len(voltage) < 4:
        return False
    top = voltage[np.abs(current).argmax()]
    v, i = means_at(voltage * np.sign(top), np.abs(current))
    return bool(
        0 < abs(top) < 6
        and np.interp(abs(top) / 3, v, i) < 0.08 * i.max()
        and np.interp(0.8 * abs(top), v, i) < 0.8 * i.max()
    )


def spans_decades(values: Array) -> bool:
    """It could be a current in amperes."""
    sizes = np.abs(valid(values))
    return 0 < size_of(values) < 1 and bool(sizes.min() < 0.1 * sizes.max())
