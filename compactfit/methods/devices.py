"""A device is not the process: each gets a threshold offset and a scale of its own, which stay out of the card.

Devices of one size differ, and laws in the size would fit that scatter. So each device's curves are moved onto the mean
device of its size before the card is fitted. The scatter of the offsets and scales is the process's statistics.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, positions, spread
from ..measurements import Measurements
from ..measurements.analysis.conditions import number_sizes
from ..models import Model, Values
from ..problem.options import Options
from ..problem.problem import Problem
from .search import MEDIUM_POINTS, descend, search

_POINTS_PER_DEVICE = 200
_DEVICES_PER_SIZE = 4  # whose curves are fitted. All devices count towards the mean on which those are moved.
_ON = 0.05  # Below this share of a device's largest current, a miss counts by its size and not by its ratio.
_STEPS, _LONGEST_STEP = 12, 0.1  # of Gauss-Newton; the longest is a share of the gate's range
_ROUNDS = 3  # of fitting and aligning, as the first fit is smeared by the scatter
_SIGNIFICANT = 0.05  # the chance below which the sizes' means differ by more than the devices' scatter explains


class Offsets(NamedTuple):
    """For each device: the rise of its mirror image's threshold in V, the logarithm of its scale, and its NRMSE."""

    shift: Array
    log_scale: Array
    nrmse: Array


def fit_offsets(model: Model, values: Values, data: Measurements) -> Offsets:
    """Fit every device's offset and scale against the model's `values`, all at once. A diode has only a scale."""
    rows = [at[spread(len(at), _POINTS_PER_DEVICE)] for at in data.devices().values()]
    at, device = np.concatenate(rows), np.repeat(np.arange(len(rows)), [*map(len, rows)])
    bias = {name: column[at] for name, column in model.bias_of(data).items()}
    measured, gate = data.sign * data.current[at], data.terminals.gate
    largest = np.array([np.abs(data.current[own]).max() for own in rows])[device]
    weights, span = 1 / (np.abs(measured) + _ON * largest + 1e-300), np.abs(bias[gate]).max() if gate else 1.0

    def total(column: Array) -> Array:
        return np.bincount(device, np.nan_to_num(column))

    def scaled_current(shift: Array) -> tuple[Array, Array]:
        current = model.current(values, **bias | ({gate: bias[gate] - shift[device]} if gate else {})).ravel()
        scale = total(weights**2 * current * measured) / (total((weights * current) ** 2) + 1e-300)
        return scale[device] * current, np.maximum(scale, 1e-30)

    shift = np.zeros(len(rows))
    for _ in range(_STEPS if gate else 0):
        current = scaled_current(shift)[0]
        slope = weights * (scaled_current(shift + 1e-6 * span)[0] - current) / 1e-6
        step = total(slope * weights * (measured - current)) / (total(slope**2) + 1e-3)
        shift += span * step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    current, scale = scaled_current(shift)
    deviations = measured - (total(measured) / np.bincount(device))[device]
    return Offsets(shift, np.log(scale), np.sqrt(total((current - measured) ** 2) / (total(deviations**2) + 1e-300)))


def sizes_of_devices(data: Measurements) -> Array:
    """Return the number of each device's size."""
    return number_sizes(data.bias)[[at[0] for at in data.devices().values()]]


def representatives(data: Measurements) -> Measurements:
    """Return a few devices of each size, so that the search does not grow with their number."""
    if "device" not in data.rows:
        return data
    rows = [*data.devices().values()]
    chosen = [own[k] for own in positions(sizes_of_devices(data)) for k in spread(len(own), _DEVICES_PER_SIZE)]
    return data.only(np.sort(np.concatenate([rows[k] for k in chosen]))) if len(chosen) < len(rows) else data


@np.errstate(all="ignore")
def align_devices(data: Measurements, model: Model, options: Options, rng: np.random.Generator) -> Measurements:
    """Return the data with each device moved onto the mean one. Without two of one size, no scatter can be told."""
    if "device" not in data.rows or len(sizes := sizes_of_devices(data)) == len(np.unique(sizes)):
        return data
    aligned, values = data, dict[str, float]()
    for _ in range(_ROUNDS):
        problem = Problem.pose(representatives(aligned), model, options)
        by_size = [name for name, trend in model.strategy.trends.items() if trend.condition in data.terminals.sizes]
        problem = problem.without(by_size).with_solved_scale().thinned(MEDIUM_POINTS)
        values = problem.values(
            descend(problem, problem.point_of(values), 1e-4, 30) if values else search(problem, rng)
        )
        offsets = fit_offsets(model, values, data)
        aligned = _move(data, _own_part(offsets.shift, sizes), _own_part(offsets.log_scale, sizes))
    return aligned


def _own_part(offsets: Array, sizes: Array) -> Array:
    """Return each device's offset from the mean of its size, or from that of all if the sizes do not really differ.

    The test is a one-way analysis of variance.
    """
    from scipy.special import fdtrc

    counts = np.bincount(sizes)
    means = (np.bincount(sizes, offsets) / counts)[sizes]
    between, within = len(counts) - 1, len(sizes) - len(counts)
    ratio = np.sum((means - offsets.mean()) ** 2) / between / (np.sum((offsets - means) ** 2) / within)
    return offsets - (means if fdtrc(between, within, ratio) < _SIGNIFICANT else offsets.mean())


def _move(data: Measurements, shift: Array, log_scale: Array) -> Measurements:
    device = np.empty(len(data.used), dtype=int)
    for k, at in enumerate(data.devices().values()):
        device[at] = k
    columns = {data.reading: data.current * np.exp(-log_scale[device])}
    if gate := data.terminals.gate:
        columns[gate] = data.bias[gate] - data.sign * shift[device]
    return replace(data, rows=data.used.assign(**columns))
