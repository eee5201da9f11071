"""Splitting rows into sweeps, and telling what each sweep is."""

from collections import Counter

import numpy as np
import pandas as pd

from ...arrays import Array, clusters, positions, runs
from ..quantities import OVERFLOW

_FIRST, _SECOND, _BOTH = 1, 2, 3
_STEMS = {"vgs": "transfer", "vds": "output", "v": "sweep"}


def _carried(values: Array) -> Array:
    """Zeros replaced by the nearest value before them, or at the start after them."""
    known = np.flatnonzero(values)
    return values[known[np.maximum(np.cumsum(values != 0) - 1, 0)]] if known.size else values


def _span(values: Array) -> float:
    valid = values[np.abs(values) < OVERFLOW]
    return float(np.ptp(valid)) if valid.size else 0.0


def _moves(values: Array, reach: float) -> Array:
    """The steps between neighbours, with those that a meter's jitter explains as zero."""
    steps = np.diff(values)
    jitter = np.nanmedian(np.abs(np.diff(steps))) if np.isfinite(np.diff(steps)).any() else 0.0
    return np.where(np.abs(steps) > min(4 * jitter, 0.03 * reach), steps, 0.0)


def number_sweeps(first: Array, second: Array) -> Array:
    """A number for each row, which goes up wherever a new sweep of either voltage begins."""
    if len(first) < 3:
        return np.zeros(len(first), dtype=int)
    reach = max(_span(first), _span(second))
    a, b = _moves(first, reach), _moves(second, reach)
    first_leads = np.abs(a) >= np.abs(b)
    step = np.where(first_leads, a, b)
    together = np.minimum(np.abs(a), np.abs(b)) > 0.2 * np.abs(step)
    moving = _carried(np.where(together, _BOTH, np.where(first_leads, _FIRST, _SECOND)) * (step != 0))

    starts, stops = runs(moving)
    lone = stops - starts == 1
    breaks = np.zeros(len(step), dtype=bool)
    breaks[starts[1:]] = lone[1:]
    # A jump back to the start goes against the sweep, and is longer than the steps around it.
    before, after = np.r_[0, _carried(step)[:-1]], np.r_[_carried(step[::-1])[::-1][1:], 0]
    breaks |= (
        (step * before < 0)
        & (np.abs(step) > 1.5 * np.maximum(np.abs(before), np.abs(after)))
        & ((step * after < 0) | (moving != np.r_[moving[1:], 0]))
        & (np.abs(step) > 0.03 * np.where(first_leads, _span(first), _span(second)))
    )
    # The stepped voltage may move by far less than the swept one, if it is steady otherwise.
    held = np.where(first_leads, b, a) != 0
    breaks |= held & ~np.r_[True, held[:-1]] & ~np.r_[held[1:], True] & (np.minimum(np.abs(a), np.abs(b)) > 5e-3)
    # One sweep may also begin where another ended, with no jump at all.
    breaks[starts[1:]] |= ~breaks[starts[1:] - 1]
    return np.r_[0, np.cumsum(breaks)]


def label_curves(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `sweep` (a number for each curve), `swept` (the column that it sweeps) and `backward`."""
    axes = ["v"] if "v" in rows else ["vgs", "vds"]
    first, second = rows[axes[0]].to_numpy(), rows["vds"].to_numpy() if "vds" in rows else np.zeros(len(rows))
    keys = {name: rows[name].to_numpy() for name in ("w", "l") if name in rows}
    for name, gap in (("temperature", 1.0), ("vbs", 0.01)):
        if name in rows:
            keys[name] = clusters(rows[name].to_numpy(), gap)
    if "curve" in rows:
        keys["curve"] = pd.factorize(rows["curve"])[0]
    elif (in_order := number_sweeps(first, second))[-1] < len(rows) / 4:
        keys["curve"] = in_order
    else:  # the rows are in no order, so go by the voltage that takes fewer values
        keys["curve"] = min(first, second, key=lambda values: len(np.unique(values)))
    sweep = pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()

    order = np.argsort(sweep, kind="stable")
    starts = runs(sweep[order])[0]
    spans = [np.fmax.reduceat(x[order], starts) - np.fmin.reduceat(x[order], starts) for x in (first, second)]
    widest = np.argmax(spans, axis=0)[sweep]
    along = np.where(widest == 0, first, second)
    is_real = np.r_[False, _moves(along, _span(along)) != 0]
    backward = np.zeros(len(rows), dtype=bool)
    counted = is_real if is_real.mean() > 0.5 else np.ones(len(rows), dtype=bool)
    for at in positions(sweep):
        backward[at] = _way_back(np.sign(np.diff(along[at], prepend=along[at[0]])) * counted[at])
    return rows.assign(sweep=sweep, swept=pd.Categorical.from_codes(widest, axes), backward=backward)


def _way_back(headings: Array) -> Array:
    """A turning point that is measured twice starts the way back; one measured once ends the way out."""
    direction = _carried(np.nan_to_num(headings)[::-1])[::-1]
    backward = direction != direction[0]
    return backward & (np.count_nonzero(np.diff(backward)) <= 3)


def name_curves(rows: pd.DataFrame) -> Array:
    """The file's own curve names where they tell the sweeps apart, otherwise "transfer_1" and the like."""
    _, firsts, sweep_of = np.unique(rows["sweep"].to_numpy(), return_index=True, return_inverse=True)
    given = rows["curve"].array[firsts] if "curve" in rows else [""] * len(firsts)
    own = ["" if pd.isna(name) else name for name in given]
    stems = [name or _STEMS[swept] for name, swept in zip(own, rows["swept"].array[firsts], strict=True)]
    total, so_far, names = Counter(stems), Counter[str](), np.empty(len(stems), dtype=object)
    for k in np.argsort(firsts):
        so_far[stem := stems[k]] += 1
        names[k] = stem if own[k] and total[stem] == 1 else f"{stem}_{so_far[stem]}"
    return names[sweep_of]
