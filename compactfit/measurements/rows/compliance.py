"""Readings that the instrument held at its current limit.

A limit cuts off a curve that was still rising. A channel that saturates by itself slows down first.
"""

import numpy as np

from ...arrays import Array, median, positions, runs
from .trace import Trace

_AT_STATED = (0.995, 1.06)  # of a stated limit; meters overshoot it by a few percent
_BAND = 0.03  # of the limit; how far a source meter's limit slopes or wanders, besides its noise
_NOISE_MARGIN = 4.0  # standard deviations
_MAX_NOISE = 0.02  # of the current; no limit is noisier
_TOO_ROUGH = 0.06  # of the largest current; with more noise, two readings at the top are alike by chance
_LEAST_OVERSHOOT = 0.04  # of the limit; how far above it the curve must have been heading
_APPROACH = 0.6  # of the limit; the curve's heading is taken from the readings above this
_STEADY_FIT = 10  # readings; with fewer, the approach is taken from half as high
_MOST_BEYOND = 0.3  # of the readings at a limit; so many may lie above it, as glitches that were not found
_MOST_FALLS = 0.1  # of the steps; a tunnel diode, or a few glitches, have fewer against the voltage
_MAD = 0.6745  # the median size of normal noise, in standard deviations
_MOST_TRIED = 6  # plateaus, the longest first
_CLEAR_OF_NOISE = 100.0  # times the noise floor


def find_stated_limit(current: Array, limit: Array) -> Array:
    """Return a mask of the readings at the limit that their file states."""
    return np.asarray((np.abs(current) >= _AT_STATED[0] * limit) & (np.abs(current) <= _AT_STATED[1] * limit))


def find_plateaus(trace: Trace, files: Array, floor: float, is_diode: bool) -> Array:
    """Return a mask of the readings at a limit that shows in the curves.

    Each of the `files`, which are numbers, may have its own limit for each sign and each kind of sweep.
    """
    is_limited = np.zeros(len(trace), dtype=bool)
    for in_file in positions(files):
        kinds = [in_file[at] for at in positions(trace.is_transfer[in_file])]
        parts = [trace.only(at) for at in kinds]
        for sign in (1.0, -1.0):
            sizes = [sign * part.current for part in parts]
            limits = [_find_limit(part, sign, floor, is_diode) for part in parts]
            for limit in filter(None, limits):
                for at, size in zip(kinds, sizes, strict=True):
                    is_limited[at] |= _is_at_limit(size, *limit)
    return is_limited


def _is_at_limit(size: Array, centre: float, band: float) -> Array:
    """Return a mask of the readings that scatter about a limit, unless their curves go on beyond it."""
    near = size[np.abs(size - centre) <= band]
    if np.count_nonzero(size > centre + band) >= _MOST_BEYOND * len(near):
        return np.zeros(len(size), dtype=bool)
    middle = median(near)
    noise = min(float(median(np.abs(near - middle))) / _MAD, _MAX_NOISE * centre)
    return np.asarray(size >= middle - max(_NOISE_MARGIN * noise, 1e-3 * centre))


def _find_limit(trace: Trace, sign: float, floor: float, is_diode: bool) -> tuple[float, float] | None:
    """Return the size of the limit of the currents of this sign and how far it wanders, if there is one."""
    size = sign * trace.current
    is_driven = sign * trace.drive > 0
    if size.max() <= _CLEAR_OF_NOISE * floor or not (plateau := _find_cut_top(trace, size, is_driven, is_diode)).size:
        return None
    centre = float(median(plateau))
    if not is_diode and not trace.is_transfer[0]:
        # If a lower output curve has as sharp a corner, that is how this device saturates.
        tops = np.maximum.reduceat(size, trace.legs[0])
        is_lower = (tops < (1 - 3 * _BAND) * centre) & (tops > 0.1 * centre)
        if is_lower.any() and _find_cut_top(trace, size, is_driven & is_lower[trace.leg], is_diode).size:
            return None
    return centre, _BAND * centre + _NOISE_MARGIN * min(_estimate_noise(plateau), _MAX_NOISE * centre)


def _find_cut_top(trace: Trace, size: Array, allowed: Array, is_diode: bool) -> Array:
    """Return the `allowed` readings on the highest plateau if a curve runs into it at a corner, or else none."""
    pairs = np.minimum(size[1:], size[:-1])[allowed[1:] & allowed[:-1] & (np.diff(trace.leg) == 0)]
    if (top := pairs.max(initial=0.0)) <= 0:
        return size[:0]
    upper = size[allowed & (size > top / 2)]
    if len(upper) > 2 * _STEADY_FIT and _estimate_noise(upper) > _TOO_ROUGH * top:
        return size[:0]
    if is_diode and _wanders(trace, top * (_BAND + _NOISE_MARGIN * _MAX_NOISE)):
        return size[:0]
    noise = min(_estimate_noise(size[allowed & (size > 0.9 * top)]) / top, _MAX_NOISE)
    band = top * (_BAND + _NOISE_MARGIN * noise)
    is_flat = allowed & (np.abs(size - top) <= band)
    starts, stops = runs(np.where(is_flat, trace.leg, -1))
    is_plateau = is_flat[starts] & (stops - starts > 1)
    starts, stops = starts[is_plateau], stops[is_plateau]
    for k in np.argsort(starts - stops, kind="stable")[:_MOST_TRIED]:
        first, stop = (ends[trace.leg[starts[k]]] for ends in trace.legs)
        plateau = np.arange(starts[k], stops[k])
        sides = (np.arange(first, starts[k]), plateau), (np.arange(stop - 1, stops[k] - 1, -1), plateau[::-1])
        if any(_is_cut_off(trace, size / top, approach, flat, is_diode) for approach, flat in sides):
            return size[is_flat]
    return size[:0]


def _wanders(trace: Trace, band: float) -> bool:
    """Return whether the current often moves against the voltage by more than `band`, as noise does and no diode."""
    against = -np.sign(np.diff(trace.along)) * np.diff(trace.current)
    falls = int(np.count_nonzero((against > band) & (np.diff(trace.leg) == 0)))
    return falls > max(_MOST_FALLS * len(trace), 1)  # one may be a glitch that was not found


def _is_cut_off(trace: Trace, size: Array, approach: Array, plateau: Array, is_diode: bool) -> bool:
    """Return whether the readings of `approach` head well above the `plateau`, whose `size` is about 1."""
    below = np.flatnonzero(size[approach] < _APPROACH)
    if below.size and len(approach) - below[-1] < _STEADY_FIT:
        below = np.flatnonzero(size[approach] < _APPROACH / 2) if size[approach].min() < _APPROACH / 2 else below
    if len(approach) < 3 or not below.size or size[approach[-1]] > 1:
        return False
    approach = approach[min(below[-1], len(approach) - 3) :]
    x, y = trace.along[approach], size[approach]
    if y.min() < -0.01 or len(np.unique(x)) < 3 or x[0] == x[-1]:
        return False
    # Away from 0 V, nothing but a limit stops a diode's breakdown or turn-on within one step.
    if is_diode and len(plateau) > 2 and y[-1] < _APPROACH and (x * trace.along[plateau[0]] > 0).all():
        return True
    # A parabola is the square law's own way into saturation. It is trusted about as far as it was fitted.
    ahead = (trace.along[plateau] - x[-1]) / (x[-1] - x[0])
    ahead, x = np.clip(ahead, 0, 2), (x - x[-1]) / (x[-1] - x[0])
    terms = np.vander(x, 3)
    weights = np.vander(ahead, 3) @ np.linalg.pinv(terms)
    doubt = _NOISE_MARGIN / 2 * _estimate_noise(y) * np.sqrt(1 + np.sum(weights**2, axis=1))
    return bool(np.any(weights @ y - doubt > size[plateau].max() + _LEAST_OVERSHOOT))


def _estimate_noise(values: Array) -> float:
    """Return the standard deviation of white noise on a smooth curve, from its third differences."""
    return float(median(np.abs(np.diff(values, 3)))) / (_MAD * np.sqrt(20)) if len(values) > 4 else 0.0
