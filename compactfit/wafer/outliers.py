"""Devices that are unlike what their own size, and their own die, should give."""

import numpy as np
import pandas as pd

from ..arrays import Array
from .statistics import number_dies

_OUTLYING = 4.5  # robust standard deviations
_FEW_DEVICES = 8  # at which that limit is doubled, as the MAD of a few is often far too small
_FEWEST_FOR_A_MEDIAN = 3
_FEWEST_DIES = 8  # With fewer, the spread between dies is too uncertain to call a whole die an outlier.
_FEWEST_NEIGHBOURS = 10  # residuals, for the spread within dies
# The least spread that is assumed, so that among near-equal devices a slight difference makes no outlier.
_LEAST_SCALE, _LEAST_SHIFT, _LEAST_ERROR = 0.02, 0.01, 0.25  # of ln(current), of the gate's span, and of ln(NRMSE)
_LONE_SIZE = 4.0  # times that, for a size with no median of its own, whose offsets hold the card's own error too
_WITHIN_A_DIE = 1.5  # times their spread; residuals about a few devices' median are narrower than the mismatch
_GOOD_FIT = 0.01  # Smaller errors count as equal.


def find_outliers(devices: pd.DataFrame, span: float) -> list[str]:
    """Return for each device why it is an outlier, or "".

    Args:
        devices: The table that `split_scatter` takes, with each device's `nrmse` against the card with its offsets.
        span: The extent of the gate's sweep, or of a diode's, in V.
    """
    tests = {
        "its current": _is_far(devices, devices["log_scale"].to_numpy(), _LEAST_SCALE),
        "its threshold": _is_far(devices, devices["shift"].to_numpy(), _LEAST_SHIFT * span + 1e-3),
        "its fit error": _fits_badly(devices),
    }
    reasons = (" and ".join(what for what, is_far in tests.items() if is_far[k]) for k in range(len(devices)))
    return [reason and f"far from the others in {reason}" for reason in reasons]


def _medians(values: Array, groups: Array) -> tuple[Array, Array]:
    """Return the median of each value's group, or of all if that is too small; and which have their own."""
    grouped = pd.Series(values).groupby(groups)
    has_own = grouped.transform("size").to_numpy() >= _FEWEST_FOR_A_MEDIAN
    return np.where(has_own, grouped.transform("median"), np.median(values)), has_own


def _spread(residuals: Array) -> float:
    """Return the standard deviation by the MAD. A median's own residual is zero, and says nothing of the spread."""
    others = np.abs(residuals[residuals != 0])
    return 1.4826 * float(np.quantile(others, 0.5, method="lower")) if len(others) else 0.0


def _is_far(devices: pd.DataFrame, values: Array, least: float) -> Array:
    """Compare each device with all of its size, and with its neighbours on its die. A small one may differ by more."""
    size, die, root_area = devices["size"].to_numpy(), number_dies(devices), np.sqrt(devices["area"].to_numpy())
    of_size, is_repeated = _medians(values, size)
    floor, residuals = least * np.where(is_repeated, 1.0, _LONE_SIZE), values - of_size
    sigma = np.maximum(np.maximum(floor, _spread(residuals)), _spread(residuals * root_area) / root_area)
    sigma *= 1 + _FEW_DEVICES / len(values)
    is_far = np.abs(residuals) > _OUTLYING * sigma

    of_die, has_neighbours = _medians(values, die)  # Median polish: the dies' effects, and then the sizes'.
    local = values - of_die
    local = local - _medians(local, size)[0]
    if 0 < die.max() < _FEWEST_DIES - 1:
        is_far &= ~has_neighbours | (np.abs(local) > _OUTLYING * sigma)
    if die.max() > 0 and has_neighbours.sum() >= _FEWEST_NEIGHBOURS:
        mismatch = _WITHIN_A_DIE * _spread((local * root_area)[has_neighbours]) / root_area
        is_far |= has_neighbours & (np.abs(local) > _OUTLYING * np.maximum(floor, mismatch))
    return is_far


def _fits_badly(devices: pd.DataFrame) -> Array:
    errors = np.log(np.maximum(devices["nrmse"].to_numpy(), _GOOD_FIT))
    of_size, is_repeated = _medians(errors, devices["size"].to_numpy())
    floor = _LEAST_ERROR * np.where(is_repeated, 1.0, 2.0)
    return errors - of_size > _OUTLYING * np.maximum(floor, _spread(errors - of_size))
