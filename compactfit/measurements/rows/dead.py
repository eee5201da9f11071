"""Readings in which no device took part: zeros that were never measured, and sweeps with a lifted probe."""

import numpy as np
import pandas as pd

from ...arrays import Array, runs
from ..analysis.conditions import SAME_TEMPERATURE, SAME_VOLTAGE, group_rows
from .signs import find_polarity
from .trace import Trace, mark_runs

_CLEAR_OF_ZERO = 30.0  # times the meter's last digit; a smaller current may be rounded to zero next
_STEPS_FROM_ZERO = 3.0  # a falling current that is fewer steps than this from zero may reach it
_QUIET = 1e-3  # of the largest current; an open circuit passes less
_DEAD = 300.0  # times less than the device is known to conduct; drift between sweeps explains less
_ALIKE = 30.0  # a live sweep that comes this close shows that the device can be as quiet
_DRIFTED = 10.0  # times less than the others conduct; saturation alone explains a few times
_ON = 3e-3  # of the largest conductance; below this a shifted threshold can change the current by decades
_TREND = 0.7  # a current whose correlation with the swept voltage is higher responds to it
_FEWEST_POINTS = 3


def find_unmeasured(trace: Trace) -> Array:
    """Return a mask of the runs of exact zeros that the curve beside them does not lead to."""
    is_zero = trace.current == 0
    if np.count_nonzero(is_zero) < 2:
        return np.zeros(len(trace), dtype=bool)
    starts, stops = runs(np.where(is_zero, trace.sweep, -1))
    is_run = is_zero[starts] & (stops - starts > 1)
    starts, stops = starts[is_run], stops[is_run]
    size, is_cut = np.abs(trace.current), np.zeros(len(starts), dtype=bool)
    for edge, outward in ((starts, -1), (stops - 1, 1)):
        near, far = (trace.shifted(size, by * outward)[edge] for by in (1, 2))
        drive = trace.shifted(trace.drive, outward)[edge]
        is_steady = (near > _STEPS_FROM_ZERO * (far - near)) & (far > 0) & (drive * trace.drive[edge] > 0)
        is_cut |= is_steady & (near > max(_CLEAR_OF_ZERO * trace.resolution, _QUIET * trace.top))
    # A buffer that was not filled has zeros for its voltages too.
    moved = np.r_[0, np.cumsum(trace.along != 0)]
    is_padding = (moved[stops] == moved[starts]) & (stops - starts >= _FEWEST_POINTS)
    return mark_runs(starts[is_cut | is_padding], stops[is_cut | is_padding], len(trace))


def find_lost_contact(trace: Trace) -> Array:
    """Return a mask of the stretches in which a current that was growing with its bias falls to nothing at once."""
    size = np.abs(trace.current)
    is_quiet = size <= _QUIET * trace.top
    starts, stops = runs(np.where(is_quiet, trace.leg, -1))
    loudest = np.maximum.reduceat(size, starts)
    is_lost = np.zeros(len(starts), dtype=bool)
    for edge, outward in ((starts, -1), (stops - 1, 1)):
        near, next_out, far = (np.clip(edge + by * outward, 0, len(trace) - 1) for by in (1, 2, 2 * _FEWEST_POINTS))
        is_driven_harder = (trace.drive[edge] - trace.drive[near]) * trace.drive[near] > 0
        was_rising = (size[near] > size[next_out]) & (size[next_out] > size[far]) & ~is_quiet[far]
        is_onward = np.where(trace.is_transfer[edge], was_rising, is_driven_harder & ~is_quiet[far])
        is_lost |= is_onward & (trace.leg[far] == trace.leg[edge]) & (loudest < _QUIET * size[near])
    is_lost &= is_quiet[starts] & (stops - starts > 1)
    return mark_runs(starts[is_lost], stops[is_lost], len(trace))


def find_dead_sweeps(trace: Trace, rows: pd.DataFrame) -> Array:
    """Return a mask of the sweeps that carry nothing at a bias at which the others show that the device conducts."""
    starts, stops = runs(trace.sweep)
    is_diode = "vgs" not in rows
    is_quiet = np.maximum.reduceat(np.abs(trace.current), starts) < _QUIET * trace.top
    is_quiet &= stops - starts >= _FEWEST_POINTS
    is_dead = np.zeros(len(trace), dtype=bool)
    if not is_quiet.any():
        return is_dead
    # A sweep of the gate, or of a diode, that follows its voltage is alive however small it is.
    is_alive = (np.abs(_correlate(trace.along, np.abs(trace.current), starts)) > _TREND) & (
        trace.is_transfer[starts] | is_diode
    )
    is_suspect = np.repeat(is_quiet & ~is_alive, stops - starts)
    conditions = {
        name: np.nan_to_num(rows[name].to_numpy()[trace.row])
        for name in ("w", "l", "vbs", "temperature")
        if name in rows
    }
    if is_diode:
        if "temperature" in conditions and not is_suspect.all():  # a colder diode conducts less, by any factor
            kelvin = conditions["temperature"]
            is_colder = np.maximum.reduceat(kelvin, starts) < kelvin[~is_suspect].min() - SAME_TEMPERATURE
            is_suspect &= ~np.repeat(is_colder, stops - starts)
        return _is_contradicted(trace, trace.drive, is_suspect, trace.drive > 0)
    gate = rows["vgs"].to_numpy()[trace.row]
    for at in group_rows(conditions) if conditions else [np.arange(len(trace))]:
        live = at[~is_suspect[at]]
        if 1 < len(live) < len(at) and trace.drive[live].any():
            sign = 1.0 if find_polarity(gate[live], trace.drive[live], trace.current[live], []) == "n" else -1.0
            is_dead[at] = _is_contradicted(trace.only(at), sign * gate[at], is_suspect[at], sign * trace.drive[at] > 0)
    return is_dead


def _is_contradicted(trace: Trace, control: Array, is_suspect: Array, is_forward: Array) -> Array:
    """Return a mask of the suspect sweeps that conduct far less than the others do at a lower `control` voltage."""
    size, drive = np.abs(trace.current), np.abs(trace.drive)
    live = np.flatnonzero(~is_suspect & is_forward & (drive > SAME_VOLTAGE))
    if not live.size:
        return np.zeros(len(trace), dtype=bool)
    live = live[np.argsort(control[live], kind="stable")]
    conductance = size[live] / drive[live]
    starts, stops = runs(trace.sweep)
    reach, volts = np.maximum.reduceat(control, starts), np.maximum.reduceat(drive * is_forward, starts)
    own = np.maximum.reduceat(size, starts) / np.maximum(volts, SAME_VOLTAGE)
    up_to, onward = (np.searchsorted(control[live], reach + by) for by in (SAME_VOLTAGE, -SAME_VOLTAGE))
    best_below = np.r_[0.0, np.maximum.accumulate(conductance)][up_to]
    # Hysteresis, or the gap between an ambipolar device's branches, shows as a quiet part of a live sweep.
    telling = np.where(drive[live] >= 0.5 * np.repeat(volts, stops - starts)[live], conductance, np.inf)
    worst_above = np.r_[np.minimum.accumulate(telling[::-1])[::-1], np.inf][onward]
    is_dead = (best_below > np.maximum(_DEAD * own, _ON * conductance.max())) & (worst_above > _ALIKE * own)
    # So does a live output curve that lies far below the rest: then the threshold drifted between the sweeps.
    best = np.zeros(len(trace))
    best[live] = conductance
    best = np.maximum.reduceat(best, starts)
    has_drifted = (best > 0) & (best_below > _DRIFTED * best) & ~trace.is_transfer[starts]
    is_dead &= reach > reach[has_drifted].max(initial=-np.inf)
    return np.repeat(is_dead & (volts > SAME_VOLTAGE), stops - starts) & is_suspect


def _correlate(x: Array, y: Array, starts: Array) -> Array:
    """Return the correlation of `x` and `y` in each run that begins at one of `starts`, or 0 if either is constant."""
    counts = np.diff(np.r_[starts, len(x)])
    x, y = (values - np.repeat(np.add.reduceat(values, starts) / counts, counts) for values in (x, y))
    xy, xx, yy = (np.add.reduceat(product, starts) for product in (x * y, x * x, y * y))
    return np.asarray(xy / np.maximum(np.sqrt(xx * yy), 1e-300))
