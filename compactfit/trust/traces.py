"""Curves with an estimate of their noise, so that only what stands clear of the noise counts."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array, means_at, median, spread
from ..measurements import Measurements
from ..measurements.measurements import Curve
from ..terminals import Terminals

POINTS_FOR_NOISE = 7  # on fewer, a curve's bends cannot be told from its noise
POINTS_TO_SMOOTH = 9  # on fewer, a running median would flatten the curve itself
_MOST_CURVES, _MOST_POINTS = 40, 400  # curves are compared in pairs, so these bound the time
_LEAST_REACH = 0.25  # of the second longest output curve; a shorter one is left out of a cut across them
_SAME_BIAS = 1e-3  # relative; measured voltages differ a little from those that were set
_MEDIAN_TO_SIGMA = 1.21  # 1.4826 / sqrt(1.5): a reading less its neighbours' mean has 1.5 times its variance
_MOST_CORRELATION = 0.8  # of neighbouring residuals; more is a misfit of the ramp, and not noise
_CONFIDENT = 4.5  # standard errors, which the extreme of some hundred noisy values rarely reaches


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve with each voltage once, in rising order.

    Attributes:
        name: The curve's file, or its own name too where the file holds others like it.
        terminals: The device's terminals.
        swept: The name of the swept voltage.
        held: A transistor's other voltage in V, or 0 for a diode.
        x: The swept voltage in V.
        current: The mean current in A at each `x`.
    """

    name: str
    terminals: Terminals
    swept: str
    held: float
    x: Array
    current: Array

    @classmethod
    def of(cls, data: Measurements, curve: Curve) -> "Trace":
        """Build the trace of one curve of `data`, averaging the readings at each voltage."""
        x, current = means_at(data.bias[curve.swept][curve.at], data.current[curve.at])
        return cls(
            Path(data.used["file"].array[curve.at[0]]).name,
            data.terminals,
            curve.swept,
            next(iter(curve.held.values()), 0.0),
            x,
            current,
        )

    def __str__(self) -> str:
        held = self.terminals.held(self.swept)
        return f"the curve at {held[0].capitalize()} = {self.held:.3g} V in {self.name}" if held else self.name

    def at(self, x: Array | float) -> Array:
        """Interpolate the current in A at the voltages `x`. It is NaN outside the sweep."""
        return np.atleast_1d(np.interp(x, self.x, self.current, left=np.nan, right=np.nan))

    def currents_at_shared_bias(self, other: "Trace") -> tuple[Array, Array]:
        """Return both curves' currents where they cross or overlap. Other points are NaN, or absent."""
        if self.swept != other.swept:
            return self.at(other.held), other.at(self.held)
        if abs(self.held - other.held) <= _SAME_BIAS * abs(self.held):
            return self.current, other.at(self.x)
        return np.empty(0), np.empty(0)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of a reading in A, from how far each lies off the line through its neighbours.

        It is at least half of the meter's resolution, and 0 for a curve that is too short to tell.
        """
        if len(self.x) < POINTS_FOR_NOISE:
            return 0.0
        x, y, levels = self.x, self.current, np.unique(self.current)
        deviations = np.abs(y[1:-1] - y[:-2] - (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2]))
        resolution = np.diff(levels).min() if 1 < len(levels) < len(y) / 2 else 0.0
        return float(max(_MEDIAN_TO_SIGMA * median(deviations), resolution / 2))

    def detect_knee(self, degree: int) -> tuple[float, float]:
        """Test whether the curve leaves a polynomial, with a t-test on the best of some linear and quadratic ramps.

        Args:
            degree: 0 to test against a constant, 1 against a straight line.

        Returns:
            The significance, as -log10 of the one-sided p-value, and the RMS of the fitted ramp in A.
        """
        from scipy.special import stdtr

        u, knees = np.interp(self.x, self.x[[0, -1]], [0, 1])[:, None], np.linspace(0.06, 1, 12)
        ramps = np.maximum(np.hstack([knees - u, knees - (1 - u)]), 0)
        columns = np.hstack([self.current[:, None], ramps, ramps**2])
        polynomials = np.linalg.qr(u ** np.arange(degree + 1))[0]
        detrended, *shapes = (columns - polynomials @ (polynomials.T @ columns)).T
        fits = [shape * (shape @ detrended) / (shape @ shape) for shape in shapes if shape @ shape > 1e-12]
        best = max(fits, key=lambda fit: fit @ fit)
        residuals, freedom = detrended - best, len(u) - degree - 2
        squares = residuals @ residuals + 1e-200
        # Autocorrelated noise holds fewer independent readings.
        correlation = np.clip(residuals[1:] @ residuals[:-1] / squares + 2 / len(u), 0, _MOST_CORRELATION)
        t = np.sqrt(freedom * (best @ best) / squares * (1 - correlation) / (1 + correlation))
        return float(-np.log10(stdtr(freedom, -t) + 1e-300)), float(best.std())


# Three checks ask for the same traces and their noise.
_KNOWN = WeakKeyDictionary[Measurements, list[Trace]]()


def traces(data: Measurements) -> list[Trace]:
    """Return an even sample of the curves of `data`, and of their points. A dual sweep gives its forward part."""
    if data not in _KNOWN:
        _KNOWN[data] = _sample_traces(data)
    return _KNOWN[data]


def _sample_traces(data: Measurements) -> list[Trace]:
    curves, backward = list(data.curves()), data.used["backward"].to_numpy()
    curves, sample = [curves[k] for k in spread(len(curves), _MOST_CURVES)], []
    for curve in curves:
        one_way = curve.at if backward[curve.at].all() else curve.at[~backward[curve.at]]
        sample.append(Trace.of(data, curve._replace(at=one_way[spread(len(one_way), _MOST_POINTS)])))
    alike = Counter(map(str, sample))
    return [
        replace(t, name=f"{t.name} ({c.name})") if alike[str(t)] > 1 else t for t, c in zip(sample, curves, strict=True)
    ]


def smoothed(values: Array, width: int) -> Array:
    """Return the running median over `width` neighbours, which is `width - 1` shorter than `values`."""
    return median(sliding_window_view(values, min(width, len(values))))


def confident_range(values: Array, noise: Array | float) -> tuple[float, float]:
    """Return a low and a high level that `values` pass even after allowing for their standard deviation `noise`.

    Ever wider running medians are tried, as they have less noise. For flat values, the low level is the higher one.
    """
    noise, low, high = np.broadcast_to(noise, values.shape), np.inf, -np.inf
    widths = [3 if len(values) >= POINTS_TO_SMOOTH else 1]
    while 3 * widths[-1] <= len(values) / 3:
        widths.append(3 * widths[-1])
    for width in widths:
        middle, margin = smoothed(values, width), _CONFIDENT * smoothed(noise, width) / np.sqrt(width)
        low, high = min(low, (middle + margin).min()), max(high, (middle - margin).max())
    return float(low), float(high)


def gate_sweeps(curves: list[Trace]) -> list[Trace]:
    """Return the transfer curves, and for each sign of Vds one more that is cut across the output curves' far ends."""
    sweeps = [curve for curve in curves if curve.swept == curve.terminals.gate and len(curve.x) > 1]
    for sign in (1, -1):
        outputs = [c for c in curves if c.swept == c.terminals.drive and np.mean(sign * c.x[[0, -1]]) >= 0]
        # Where most of a curve was left out, its stub must not pull the cut down to where no current flows.
        reaches = sorted((sign * output.x).max() for output in outputs)
        outputs = [c for c in outputs if (sign * c.x).max() >= _LEAST_REACH * reaches[-2:][0]]
        if len({output.held for output in outputs}) > 1 and (gate := outputs[0].terminals.gate):
            drain = sign * min((sign * output.x).max() for output in outputs)
            across = [median(np.interp(drain * np.linspace(0.8, 1, 9), output.x, output.current)) for output in outputs]
            x, current = means_at(np.array([output.held for output in outputs]), np.array(across))
            sweeps.append(replace(outputs[0], swept=gate, held=drain, x=x, current=current))
    return sweeps
