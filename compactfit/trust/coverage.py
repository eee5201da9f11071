"""Where the data determine a card's current, which is more than where the card meets the data.

The parameters' uncertainty is carried through to the current on a grid of the biases that a circuit would reach. It is
that of a linearised Bayesian fit. Each parameter starts with a prior as wide as its search range suggests, also one
whose term is switched off, as data that cannot see a term do not show that it is absent. So do three tilts of the
current, which stand for what the model lacks. Each curve then narrows the priors as some two dozen readings would, and
no further, since neither drift nor a model's small faults average out along a curve.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spread
from ..display import Reason
from ..measurements import Measurements
from ..models import Model, Values
from ..units import engineering

_READINGS_PER_CURVE, _MOST_CURVES = 24, 60
_SAMPLED_PER_CURVE = 100  # These share the weight of those readings, so that a sharp knee is not passed over.
_SIDEWAYS = 0.003  # of the largest voltage. On a steep flank, a curve that is moved by this much is still right.
_LEAST_ERROR = 0.015  # relative; no compact model is truer than this to a real curve
_STEP = 1e-5  # of a finite difference, as a share of the prior's width
_DISCREPANCY = 0.3  # the prior share by which the true current tilts away from the model's, over a voltage's range
_SIGMAS = 2.0
# What a designer can bear: 10 % of the current, a decade while that is below 1 % of the on-current, and anything
# below a hundred-thousandth of the on-current.
_TOLERANCE, _WEAK, _NEGLIGIBLE = 0.1, 0.01, 1e-5
_GATE_STEPS, _DRAIN_SHARES = (
    11,
    np.array([0.03, 0.1, 0.25, 0.5, 0.75, 1.0]),
)  # of the grid; the shares are of the supply
_MOST_ADVISED = 3  # curves
_ADVICE_MARGIN = 0.4  # Advice aims this far below the tolerance, as it rests on the very card that is in doubt.


class Coverage(NamedTuple):
    """The range of each bias in which the current is determined, and a reason if a circuit would go beyond."""

    covers: dict[str, list[float]]
    reasons: list[Reason]


def find_coverage(model: Model, values: Values, data: Measurements, fixed: Collection[str]) -> Coverage:
    """Find where the data determine the current.

    Args:
        model: The parametric model, which for a network is its core.
        values: Its fitted values, for the n-type mirror image.
        data: The measurements, with any drift taken out.
        fixed: The parameters that the user knows.
    """
    covers = {name: [float(column.min()), float(column.max())] for name, column in data.bias.items()}
    with np.errstate(all="ignore"):
        grid = _Grid.of(model, data)
        spread_of = _Spread.of(model, values, data, grid, fixed)
        excess = spread_of.excess()
    for name, axis, kept in zip(grid.names, grid.axes, _best_box(excess > 1, grid.count_readings(data)), strict=True):
        if name:
            # The grid's lowest drain voltage stands for all below it, and nothing is claimed beyond what was measured.
            measured = np.append(data.sign * data.bias[name], [0.0] if name == grid.names[1] and grid.names[0] else [])
            ends = np.clip([axis[kept][0] if kept.start else -np.inf, axis[kept][-1]], measured.min(), measured.max())
            covers[name] = sorted(float(f"{end:.4g}") + 0.0 for end in data.sign * ends)
    if excess.max() <= 1:
        return Coverage(covers, [])
    return Coverage(covers, [Reason("fair", f"{_describe(spread_of, grid, data)} {_advise(spread_of, grid, data)}")])


class _Grid(NamedTuple):
    """Biases of the n-type mirror image at the reference size and temperature: gate voltages by drive voltages.

    A diode's grid has one row, and None for the gate's name.
    """

    names: tuple[str | None, str]
    axes: tuple[Array, Array]
    bias: dict[str, Array]

    @classmethod
    def of(cls, model: Model, data: Measurements) -> "_Grid":
        gate, drive, measured = data.terminals.gate, data.terminals.drive, model.bias_of(data)
        top = measured[drive].max()
        if gate:
            # A circuit's supply drives the gate from 0 V to the highest that was measured, and the drain as far.
            highest = measured[gate].max()
            supply = max(highest, np.ptp(measured[gate]) / 2) or np.abs(measured[drive]).max()
            gates = np.linspace(min(measured[gate].min(), highest - supply), highest, _GATE_STEPS)
            held = {name: [data.sign * c.held[name] for c in data.curves() if name in c.held] for name in (gate, drive)}
            drains = np.r_[supply * _DRAIN_SHARES, top, min(held[drive], default=top)]
            axes = np.unique([*gates, min(held[gate], default=highest)]), np.unique(drains[drains > 0])
        else:
            axes = np.zeros(1), np.linspace(min(measured[drive].min(), 0.0), top, 4 * _GATE_STEPS)
        rows, columns = (mesh.ravel() for mesh in np.meshgrid(*axes, indexing="ij"))
        bias = {name: np.full(len(rows), data.reference.get(name, 0.0)) for name in measured}
        return cls((gate, drive), axes, bias | {drive: columns} | ({gate: rows} if gate else {}))

    def count_readings(self, data: Measurements) -> Array:
        """Return the number of readings that lie nearest to each point of the grid."""
        gate, drive = (data.sign * data.bias[name] if name else 0 * data.current for name in self.names)
        return np.histogram2d(gate, drive, [np.r_[-np.inf, (axis[1:] + axis[:-1]) / 2, np.inf] for axis in self.axes])[
            0
        ]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.axes[0]), len(self.axes[1])


@dataclass(frozen=True)
class _Spread:
    """The uncertainty of the current on a grid. Each parameter is in units of its prior's width.

    Attributes:
        precision: The inverse of the parameters' covariance, shaped (D, D).
        derivatives: Those of the current by each parameter, in A, shaped (gates, drives, D).
        current: The card's current in A, shaped (gates, drives), as are the next two.
        tolerance: The error in A that a designer can bear.
        noise: The error in A that a new reading would have.
    """

    precision: Array
    derivatives: Array
    current: Array
    tolerance: Array
    noise: Array

    @classmethod
    def of(cls, model: Model, values: Values, data: Measurements, grid: _Grid, fixed: Collection[str]) -> "_Spread":
        curves = list(data.curves())
        whole = [curves[k].at for k in spread(len(curves), _MOST_CURVES)]
        sampled = [curve[spread(len(curve), _SAMPLED_PER_CURVE)] for curve in whole]
        at, counts = np.concatenate(sampled), np.array([*map(len, sampled)])
        dilution = np.repeat(np.sqrt(np.maximum(counts / _READINGS_PER_CURVE, 1.0)), counts)
        bias = {name: np.r_[column[at], grid.bias[name]] for name, column in model.bias_of(data).items()}
        current = model.current(values, **bias).ravel()
        widths = {name: x for name, x in _prior_widths(model, values, bias, current).items() if name not in fixed}
        steps = _STEP * np.eye(len(widths))[:, :, None]
        moved = {name: values[name] + width * step for (name, width), step in zip(widths.items(), steps, strict=True)}
        changes = model.current({**values, **moved}, **bias) - current if moved else np.empty((0, len(current)))
        gate, drive = (
            bias[name] / np.abs(axis).max() if name else 0 * current
            for name, axis in zip(grid.names, grid.axes, strict=True)
        )
        discrepancy = _DISCREPANCY * current * np.array([gate, drive, gate * drive])
        derivatives = np.nan_to_num(np.vstack([changes / _STEP, discrepancy]).T, posinf=0.0, neginf=0.0)

        measured, size = data.sign * data.current[at], np.abs(current[len(at) :]).reshape(grid.shape)
        main = grid.names[0] or grid.names[1]
        beside = [
            grid.bias | {main: grid.bias[main] + side * _SIDEWAYS * np.abs(grid.bias[main]).max()} for side in (1, -1)
        ]
        sideways = np.max(
            [np.abs(np.abs(model.current(values, **each)).reshape(grid.shape) - size) for each in beside], axis=0
        )
        bearable = _TOLERANCE * size + sideways + _NEGLIGIBLE * size.max()
        on_current = size.max(axis=0 if grid.names[0] else None)
        floor = 3 * data.noise_floor + _LEAST_ERROR * _NEGLIGIBLE * size.max() + 1e-300
        miss, scale = np.abs(current[: len(at)] - measured), np.abs(measured) + floor
        relative = max(_LEAST_ERROR, float(np.sqrt(np.sum(miss**2) / np.sum(scale**2))))
        weighted = derivatives[: len(at)] / ((np.maximum(relative * scale, miss) + floor) * dilution)[:, None]
        return cls(
            precision=np.eye(derivatives.shape[1]) + weighted.T @ weighted,
            derivatives=derivatives[len(at) :].reshape(*grid.shape, -1),
            current=size,
            tolerance=bearable + np.minimum(10 * size, _WEAK * on_current) + 3 * floor,
            noise=relative * size + floor,
        )

    def excess(self, *added: tuple[int, int]) -> Array:
        """Return the 95 % uncertainty over the tolerance, were the `added` lines (axis, index) measured too."""
        precision = self.precision
        for axis, index in added:
            rows = np.take(self.derivatives / self.noise[:, :, None], index, axis)
            precision = precision + rows.T @ rows
        strengths, directions = np.linalg.eigh(np.nan_to_num(precision))
        variance = np.sum((self.derivatives @ directions) ** 2 / np.maximum(strengths, 1.0), axis=-1)
        return np.nan_to_num(_SIGMAS * np.sqrt(variance) / self.tolerance, nan=np.inf)


def _prior_widths(model: Model, values: Values, bias: dict[str, Array], current: Array) -> dict[str, float]:
    """Return each parameter's standard deviation before any data: half of the middle 40 % of its search range.

    The ranges are those for data that cover the grid, so they include the parameters that the real data could not give.
    A late term that is off is left out: it has a shape of its own, which its defaults do not describe.
    """
    widths, rejected = {}, set[str]()
    for term in model.strategy.terms.values():
        if term.is_size_law:
            rejected.update(name for name in term.names if not values[name])
        elif term.is_late and values[term.switch] == model.table[term.switch].default:
            rejected.update(term.names)
    for name, span in model.strategy.ranges(bias, current).items():
        low, high = (span.value_at(coordinate, values) for coordinate in (0.3, 0.7))
        is_factor = span.low > 0 and model.table[name].log and min(values[name], low, high) > 0
        widths[name] = abs(values[name] * np.log(high / low) if is_factor else high - low) / 2
    return {name: width for name, width in widths.items() if 0 < width < np.inf and name not in rejected}


def _best_box(is_wide: Array, readings: Array) -> list[slice]:
    """Return the box of the grid that has the fewest wide cells, then the most readings, then the most cells."""
    scores = np.where(is_wide, -2.0 * readings.sum() - is_wide.size, 0.0) + readings + 1 / is_wide.size
    sums = np.pad(scores.cumsum(axis=0).cumsum(axis=1), (1, 0))
    (tops, bottoms), (lefts, rights) = (np.triu_indices(count, 1) for count in sums.shape)
    bands = sums[bottoms] - sums[tops]
    row, column = np.unravel_index(np.argmax(bands[:, rights] - bands[:, lefts]), (len(tops), len(lefts)))
    return [slice(tops[row], bottoms[row]), slice(lefts[column], rights[column])]


def _volts(name: str | None, value: float) -> str:
    return f"{str(name).capitalize()} = {value + 0.0:.3g} V"


def _describe(spread_of: _Spread, grid: _Grid, data: Measurements) -> str:
    excess = spread_of.excess()
    worst = np.unravel_index(np.argmax(excess), grid.shape)
    place = [
        _volts(name, data.sign * axis[k]) for name, axis, k in zip(grid.names, grid.axes, worst, strict=True) if name
    ]
    current, doubt = spread_of.current[worst], excess[worst] * spread_of.tolerance[worst]
    how_far = f"{100 * doubt / current:.0f} %" if doubt < current else "more than that"
    return (
        f"The data do not determine the current at every bias that a circuit would reach. At {' and '.join(place)} the "
        f"card gives {engineering(float(f'{current:.2g}'), 'A')}, and may be off by {how_far}."
    )


def _is_measured(line: tuple[int, int], grid: _Grid, data: Measurements) -> bool:
    """Tell whether some curve runs along this line of the grid, to within a tenth of each voltage's range."""
    (axis, index), near = line, [0.1 * np.abs(axis).max() for axis in grid.axes]
    for curve in data.curves(swept := str(grid.names[1 - axis])):
        x, held = data.sign * data.bias[swept][curve.at], data.sign * curve.held[str(grid.names[axis])]
        lacking = max(x.min() - grid.axes[1 - axis][0], grid.axes[1 - axis][-1] - x.max())
        if lacking < near[1 - axis] and abs(held - grid.axes[axis][index]) < near[axis]:
            return True
    return False


def _advise(spread_of: _Spread, grid: _Grid, data: Measurements) -> str:
    """Name the fewest curves that would settle it, choosing each time the one that leaves the least in doubt."""
    gates, drives = (data.sign * axis for axis in grid.axes)
    if not grid.names[0]:
        return f"Add a sweep from {drives[0]:.3g} V to {drives[-1]:.3g} V."
    # A lab would measure at the ends or the middle of the range, and would not repeat a curve.
    lines = [(1, len(drives) - 1), (1, 0), (0, len(gates) - 1), (0, 2 * len(gates) // 3), (0, len(gates) // 2)]
    lines = [line for line in lines if not _is_measured(line, grid, data)] or lines
    added: list[tuple[int, int]] = []
    while lines and len(added) < _MOST_ADVISED and spread_of.excess(*added).max() > _ADVICE_MARGIN:
        added.append(
            min(lines, key=lambda line: np.log(np.maximum(spread_of.excess(*added, line), _ADVICE_MARGIN)).sum())
        )
        lines.remove(added[-1])
    sweep = f"from {gates[0] + 0.0:.3g} V to {gates[-1]:.3g} V"
    curves = [f"a transfer curve {sweep} at {_volts(grid.names[1], drives[k])}" for axis, k in added if axis]
    curves += [
        f"an output curve to {drives[-1]:.3g} V at {_volts(grid.names[0], gates[k])}" for axis, k in added if not axis
    ]
    return f"Add {', and '.join(curves)}."
