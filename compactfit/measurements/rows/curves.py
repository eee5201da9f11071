"""Split rows into sweeps, and tell what each sweep is."""

from collections import Counter

import numpy as np
import pandas as pd

from ...arrays import Array, clusters, positions, runs
from ...terminals import DIODE, TRANSISTOR
from ..analysis.conditions import SAME_TEMPERATURE, SAME_VOLTAGE
from ..evidence.behaviour import valid
from ..quantities import terminals_of

_FIRST, _SECOND, _BOTH = 1, 2, 3  # which of two voltages moves
_STEMS = {TRANSISTOR.gate: "transfer", TRANSISTOR.drive: "output", DIODE.drive: "sweep"}
_MAX_JITTER = 0.03  # of the span; a larger step is real, however noisy the read-back
_LEAST_STEP = 5e-3  # V; a held voltage that moves by more than this was stepped
_TOGETHER = 0.2  # of the larger step; if the other voltage moves by more, both are swept
_FLYBACK = 1.5  # times the steps around it; a step back that is longer begins a new sweep
_MAX_TURNS = 3  # a sweep that turns more often is in no order, and has no way back
_SCAN_END = 0.25  # of the span; a scan has been to an end of its range when it comes this close
_FEWEST_PER_SWEEP = 4  # points; rows that fall into shorter sweeps are in no order
_FEWEST_PER_PASS = 3  # points; a voltage that crosses its range in fewer is in no order


def _fill_zeros(values: Array) -> Array:
    """Replace each zero with the nearest value before it, or at the start with the first value after it."""
    known = np.flatnonzero(values)
    return values[known[np.maximum(np.cumsum(values != 0) - 1, 0)]] if known.size else values


def _span(values: Array) -> float:
    return float(np.ptp(readings)) if (readings := valid(values)).size else 0.0


def _find_real_steps(values: Array, reach: float) -> Array:
    """Return the steps between neighbours, with zero for those that the meter's jitter explains."""
    steps = np.diff(values)
    jitter = np.nanmedian(np.abs(np.diff(steps))) if np.isfinite(np.diff(steps)).any() else 0.0
    return np.where(np.abs(steps) > min(4 * jitter, _MAX_JITTER * reach), steps, 0.0)


def number_sweeps(first: Array, second: Array | None = None) -> Array:
    """Return a number for each row, which goes up wherever a new sweep of either voltage begins."""
    second = np.zeros_like(first) if second is None else second
    if len(first) < 3:
        return np.zeros(len(first), dtype=int)
    reach = max(_span(first), _span(second))
    a, b = _find_real_steps(first, reach), _find_real_steps(second, reach)
    first_leads = np.abs(a) >= np.abs(b)
    step = np.where(first_leads, a, b)
    together = np.minimum(np.abs(a), np.abs(b)) > _TOGETHER * np.abs(step)
    moving = _fill_zeros(np.where(together, _BOTH, np.where(first_leads, _FIRST, _SECOND)) * (step != 0))

    starts, stops = runs(moving)
    lone = stops - starts == 1
    breaks = np.zeros(len(step), dtype=bool)
    breaks[starts[1:]] = lone[1:]
    # A jump back to the start goes against the sweep, and is longer than the steps around it.
    before, after = np.r_[0, _fill_zeros(step)[:-1]], np.r_[_fill_zeros(step[::-1])[::-1][1:], 0]
    is_long = np.abs(step) > _FLYBACK * np.maximum(np.abs(before), np.abs(after))
    is_long &= np.abs(step) > _MAX_JITTER * np.where(first_leads, _span(first), _span(second))
    breaks |= is_long & (step * before < 0) & ((step * after < 0) | (moving != np.r_[moving[1:], 0]))
    # The stepped voltage may move by far less than the swept one, if it is steady otherwise.
    held = np.where(first_leads, b, a) != 0
    breaks |= held & ~np.r_[True, held[:-1]] & ~np.r_[held[1:], True] & (np.minimum(np.abs(a), np.abs(b)) > _LEAST_STEP)
    # One sweep may also begin where another ended, with no jump at all.
    breaks[starts[1:]] |= ~breaks[starts[1:] - 1]
    return np.r_[0, np.cumsum(breaks)]


def _find_restarts(along: Array) -> list[int]:
    """Return the positions at which a voltage that goes back and forth begins another scan."""
    low, span = along.min(), np.ptp(along)
    ends = _fill_zeros((along > low + (1 - _SCAN_END) * span).astype(int) - (along < low + _SCAN_END * span))
    starts, stops = runs(ends)
    if len(starts) < 4 or len(along) < _FEWEST_PER_PASS * (len(starts) - 1):  # there and back is one dual sweep
        return []
    steps = np.abs(np.diff(along))
    same = np.quantile(steps, 0.75) / 4  # voltages this close are one set point, however they jitter
    if same > _SCAN_END * span / 2:
        return []
    heading = np.sign(along[np.argmax(np.abs(along - along[0]) > 2 * same)] - along[0])
    height, restarts = heading * (along - along[0]), []
    # A scan begins where the voltage leaves its first value again, in its first direction.
    for k in range(1, len(starts) - 1):
        if ends[starts[k]] == -heading:
            turn = starts[k] + np.argmin(height[starts[k] : stops[k]])
            onward = height[turn : stops[k + 1]]
            if (has_left := onward > max(onward[0], 0.0) + same).any():
                restarts.append(int(turn + np.argmax(has_left) - 1))
    return [at for at in restarts if np.ptp(along[at : at + len(along) // len(restarts)]) > span / 2]


def _holds_one_voltage(first: Array, second: Array) -> bool:
    narrow, wide = sorted((_span(first), _span(second)))
    return narrow <= _MAX_JITTER * wide


def _divide_shared_names(names: Array, first: Array, second: Array) -> Array:
    """Number the sweeps under each name that stands for several, such as "transfer" for all transfer curves."""
    parts = np.zeros(len(names), dtype=int)
    for at in positions(names):
        voltages = first[at], second[at]
        if _holds_one_voltage(*voltages):
            continue
        sweeps = number_sweeps(*voltages)
        long = (own for own in positions(sweeps) if len(own) >= _FEWEST_PER_SWEEP)
        plain = [own for own in long if _holds_one_voltage(voltages[0][own], voltages[1][own])]
        if len(plain) > 1 and sweeps[-1] < len(at) / _FEWEST_PER_SWEEP:
            parts[at] = sweeps
    return parts


def _number_curves(rows: pd.DataFrame, first: Array, second: Array) -> Array:
    """Return a number for each row that tells its curve: by its conditions, and by its name or else its voltages."""
    keys = {name: rows[name].to_numpy() for name in ("w", "l") if name in rows}
    for name, gap in (("temperature", SAME_TEMPERATURE), ("vbs", SAME_VOLTAGE)):
        if name in rows:
            keys[name] = clusters(rows[name].to_numpy(), gap)
    if "device" in rows:
        keys["device"] = pd.factorize(rows["device"])[0]
    if "curve" in rows:
        keys["curve"] = pd.factorize(rows["curve"])[0]
        keys["part"] = _divide_shared_names(keys["curve"], first, second)
    elif (in_order := number_sweeps(first, second))[-1] < len(rows) / _FEWEST_PER_SWEEP:
        keys["curve"] = in_order
    else:  # the rows are in no order, so go by the voltage that takes fewer values
        keys["curve"] = min(first, second, key=lambda values: len(np.unique(values)))
    return pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()


def label_curves(rows: pd.DataFrame, notes: list[str] | None = None) -> pd.DataFrame:
    """Add `sweep` (a number for each curve), `swept` (the column that it sweeps) and `backward`."""
    axes = list(terminals_of(rows).voltages)
    first, second = rows[axes[0]].to_numpy(), rows[axes[1]].to_numpy() if len(axes) > 1 else np.zeros(len(rows))
    sweep = _number_curves(rows, first, second)
    order = np.argsort(sweep, kind="stable")
    starts = runs(sweep[order])[0]
    spans = [np.fmax.reduceat(x[order], starts) - np.fmin.reduceat(x[order], starts) for x in (first, second)]
    widest = np.argmax(spans, axis=0)[sweep]
    along = np.where(widest == 0, first, second)
    is_real = np.r_[False, _find_real_steps(along, _span(along)) != 0]
    backward = np.zeros(len(rows), dtype=bool)
    counted = is_real if is_real.mean() > 0.5 else np.ones(len(rows), dtype=bool)
    numbers, count = np.empty_like(sweep), 0
    for whole in positions(sweep):
        volts = along[whole]
        is_one_way = np.all(volts[1:] >= volts[:-1]) or np.all(volts[1:] <= volts[:-1])
        scans = [whole] if is_one_way else np.split(whole, _find_restarts(volts))
        if len(scans) > 1 and notes is not None:
            notes.append(f"{rows['file'].iat[0]}: {len(scans)} scans in a row were read as a curve each.")
        for at in scans:
            numbers[at], count = count, count + 1
            if not is_one_way:
                backward[at] = _mark_way_back(np.sign(np.diff(along[at], prepend=along[at[0]])) * counted[at])
    return rows.assign(sweep=numbers, swept=pd.Categorical.from_codes(widest, axes), backward=backward)


def _mark_way_back(directions: Array) -> Array:
    """Mark a dual sweep's return. A turning point that is measured twice begins it; one measured once does not."""
    direction = _fill_zeros(np.nan_to_num(directions)[::-1])[::-1]
    backward = direction != direction[0]
    return backward & (np.count_nonzero(np.diff(backward)) <= _MAX_TURNS)


def prefix_names(device: str, names: Array | pd.Series) -> Array:
    """Return the names with the device's in front, but for those that begin with it already."""
    codes, distinct = pd.factorize(names)
    prefixed = [name if f"{name}_".startswith(f"{device}_") else f"{device}_{name}" for name in distinct]
    return np.asarray(np.array(prefixed, dtype=object)[codes])


def name_curves(rows: pd.DataFrame) -> Array:
    """Return each row's curve name. Among several devices, it begins with that of its device."""
    if "device" not in rows or rows["device"].nunique() < 2:
        return _name_own_curves(rows)
    names = np.empty(len(rows), dtype=object)
    for device, at in rows.groupby("device").indices.items():
        names[at] = prefix_names(str(device), _name_own_curves(rows.iloc[at]))
    return names


def _name_own_curves(rows: pd.DataFrame) -> Array:
    """Return each row's curve name: the file's own if it is unique, and otherwise "transfer_1" or the like."""
    _, firsts, sweep_of = np.unique(rows["sweep"].to_numpy(), return_index=True, return_inverse=True)
    given = rows["curve"].array[firsts] if "curve" in rows else [""] * len(firsts)
    own = ["" if pd.isna(name) else name for name in given]
    stems = [name or _STEMS[swept] for name, swept in zip(own, rows["swept"].array[firsts], strict=True)]
    total, so_far, names = Counter(stems), Counter[str](), np.empty(len(stems), dtype=object)
    for k in np.argsort(firsts):
        so_far[stem := stems[k]] += 1
        names[k] = stem if own[k] and total[stem] == 1 else f"{stem}_{so_far[stem]}"
    return names[sweep_of]
