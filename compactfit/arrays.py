"""Array helpers that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def spread(count: int, most: int) -> Array:
    """Return at most `most` evenly spaced indices below `count`, with the first and the last among them."""
    if count <= most:
        return np.arange(count)
    return np.linspace(0, count - 1, most).round().astype(int)


def median(values: Array) -> Array:
    """Return the median along the last axis. On short rows this is quicker than NumPy's."""
    ranked, count = np.sort(values), values.shape[-1]
    return (ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2


def runs(values: Array) -> tuple[Array, Array]:
    """Return the start and the stop index of each run of equal neighbours."""
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.r_[0, edges], np.r_[edges, len(values)]


def clusters(values: Array, gap: float) -> Array:
    """Number the clusters of `values` from the lowest up. A step of more than `gap` starts a new cluster."""
    levels, level_of = np.unique(values, return_inverse=True)
    return np.r_[0, np.cumsum(np.diff(levels) > gap)][level_of]


def positions(keys: Array) -> list[Array]:
    """Return the indices at which each distinct key stands, from the lowest key up."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, runs(keys[order])[0][1:]) if len(keys) else []


def linear_recurrence(added: Array, kept: Array, negligible: float = 1e-100) -> Array:
    """Solve y[i] = added[i] + kept[i] y[i - 1] along the last axis, by a prefix scan that doubles its reach each pass.

    It stops once all products of `kept` are `negligible`. Tiny ones become zero, as arithmetic near underflow is slow.
    """
    total, kept, reach = added.copy(), kept.copy(), 1
    while reach < total.shape[-1] and kept.max() > negligible:
        total[..., reach:] += kept[..., reach:] * total[..., :-reach]
        kept[..., reach:] *= kept[..., :-reach]
        kept[..., :reach], kept[kept < 1e-100], reach = 0.0, 0.0, 2 * reach
    return total


def means_at(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the distinct `x` in rising order, and the mean of `y` at each."""
    levels, level_of = np.unique(x, return_inverse=True)
    return levels, np.bincount(level_of, y) / np.bincount(level_of)


def window_lines(x: Array, y: Array, window: int) -> tuple[Array, Array, Array]:
    """Return the mean x, the mean y and the slope of the least-squares line through each `window` neighbours."""
    xs, ys = (np.lib.stride_tricks.sliding_window_view(column, window) for column in (x, y))
    middles = xs.mean(axis=1)
    centred = xs - middles[:, None]
    return middles, ys.mean(axis=1), (centred * ys).sum(axis=1) / (centred**2).sum(axis=1)
