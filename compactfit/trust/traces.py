"""Curves with their noise, so that only what stands clear of the noise counts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, means_at, median, spread
from ..measurements import Measurements
from ..measurements.measurements import Curve

_MOST_CURVES = 40
_MOST_POINTS = 400
_SURE = 4.5  # standard deviations of one reading, over the root of their number


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve with each voltage once, in rising order. `held` is the other voltage."""

    name: str
    swept: str
    held: float
    x: Array
    current: Array

    @classmethod
    def of(cls, data: Measurements, curve: Curve) -> "Trace":
        held = next(iter(curve.held.values()), 0.0)
        return cls(curve.name, curve.swept, held, *means_at(data.bias[curve.swept][curve.at], data.current[curve.at]))

    def __str__(self) -> str:
        held = {"vgs": "Vds", "vds": "Vgs"}.get(self.swept)
        return f"{self.name} at {held} = {self.held:.3g} V" if held else self.name

    def at(self, x: Array | float) -> Array:
        return np.atleast_1d(np.interp(x, self.x, self.current, left=np.nan, right=np.nan))

    def shared_with(self, other: "Trace") -> tuple[Array, Array]:
        """The currents of both where they have the same bias, and NaN elsewhere."""
        if self.swept != other.swept:
            return self.at(other.held), other.at(self.held)
        if abs(self.held - other.held) <= 1e-3 * abs(self.held):
            return self.current, other.at(self.x)
        return np.empty(0), np.empty(0)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of a reading in A, from how far each lies off the line through its neighbours."""
        if len(self.x) < 7:
            return 0.0
        x, y = self.x, self.current
        off = np.abs(y[1:-1] - y[:-2] - (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2]))
        levels = np.unique(y)
        last_digit = np.diff(levels).min() if 1 < len(levels) < len(y) / 2 else 0.0
        return float(max(1.21 * median(off), last_digit / 2))

    def knee(self, degree: int) -> tuple[float, float]:
        """How sure it is that the curve leaves a level (degree 0) or a line (1), and the RMS of that in A.

        The first is -log10 of the chance that noise would follow the best of some ramps so well.
        """
        from scipy.special import stdtr

        u, knees = np.interp(self.x, self.x[[0, -1]], [0, 1])[:, None], np.linspace(0.06, 1, 12)
        ramps = np.maximum(np.hstack([knees - u, knees - (1 - u)]), 0)
        columns = np.hstack([self.current[:, None], ramps, ramps**2])
        plain = np.linalg.qr(u ** np.arange(degree + 1))[0]
        current, *shapes = (columns - plain @ (plain.T @ columns)).T
        parts = [shape * (shape @ current) / (shape @ shape) for shape in shapes if shape @ shape > 1e-12]
        part = max(parts, key=lambda part: part @ part)
        rest, freedom = current - part, len(u) - degree - 2
        scatter = rest @ rest + 1e-200
        # Slow noise holds fewer independent readings.
        memory = np.clip(rest[1:] @ rest[:-1] / scatter + 2 / len(u), 0, 0.8)
        t = np.sqrt(freedom * (part @ part) / scatter * (1 - memory) / (1 + memory))
        return float(-np.log10(stdtr(freedom, -t) + 1e-300)), float(part.std())


def traces(data: Measurements) -> list[Trace]:
    """A sample of the curves. Of a dual sweep, the first way."""
    curves, backward = list(data.curves()), data.used["backward"].to_numpy()
    found = []
    for curve in (curves[k] for k in spread(len(curves), _MOST_CURVES)):
        one_way = curve.at if backward[curve.at].all() else curve.at[~backward[curve.at]]
        found.append(Trace.of(data, curve._replace(at=one_way[spread(len(one_way), _MOST_POINTS)])))
    return found


def smoothed(values: Array, width: int) -> Array:
    """The medians of each `width` neighbours."""
    return median(sliding_window_view(values, min(width, len(values))))


def surely_reached(values: Array, noise: Array | float) -> tuple[float, float]:
    """A low and a high level that the values pass, noise or not. Where they are flat, the low one is the higher."""
    noise, low, high = np.broadcast_to(noise, values.shape), np.inf, -np.inf
    for width in _widths(len(values)):
        middle, margin = smoothed(values, width), _SURE * smoothed(noise, width) / np.sqrt(width)
        low, high = min(low, (middle + margin).min()), max(high, (middle - margin).max())
    return float(low), float(high)


def _widths(count: int) -> Iterator[int]:
    width = 3 if count > 8 else 1
    yield width
    while (width := 3 * width) <= count / 3:
        yield width


def gate_sweeps(curves: list[Trace]) -> list[Trace]:
    """The transfer curves, and cuts across the far ends of the output curves."""
    found = [curve for curve in curves if curve.swept == "vgs" and len(curve.x) > 1]
    for sign in (1, -1):
        outputs = [curve for curve in curves if curve.swept == "vds" and np.mean(sign * curve.x[[0, -1]]) >= 0]
        if len({output.held for output in outputs}) > 1:
            drain = sign * min((sign * output.x).max() for output in outputs)
            across = [median(np.interp(drain * np.linspace(0.8, 1, 9), output.x, output.current)) for output in outputs]
            gates = np.array([output.held for output in outputs])
            found.append(Trace("the output curves", "vgs", drain, *means_at(gates, np.array(across))))
    return found
