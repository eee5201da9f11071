"""The slopes of output curves in saturation. They set an amplifier's gain, and a fit of currents hardly sees them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, spread
from ..measurements import Measurements

FLAT = 0.05  # a slope that counts as none
_LEAST_CURRENT = 0.1  # of the device's largest
_MOST_CURVES = 60


@dataclass(frozen=True)
class Slopes:
    """Stretches of output curves. A stretch's slope is that of its straight line, times Vmax, over its mean current.

    `labels` gives each used row its stretch, or -1; `x` is its |Vds| over its curve's largest.
    """

    rows: Array
    sums: Array  # from the currents of those rows to each stretch's rise, and then to each one's mean
    measured: Array
    noise: Array  # of each measured slope
    labels: Array
    x: Array
    current: Array

    @classmethod
    def of(cls, data: Measurements, edges: tuple[float, ...] = (0.75,)) -> "Slopes | None":
        """A stretch runs from each of the `edges` to the next, as shares of the largest |Vds|."""
        if not data.terminals.gate:
            return None
        drain, current = data.sign * data.bias["vds"], data.sign * data.current
        labels, x, top = np.full(len(drain), -1), np.zeros(len(drain)), np.zeros(len(drain))
        for at in data.groups():
            top[at] = current[at].max()
        curves = [c.at for c in data.curves("vds") if current[c.at].max() >= _LEAST_CURRENT * top[c.at[0]]]
        curves = [at for at in curves if drain[at].max() > 0]
        for k, at in enumerate(curves[j] for j in spread(len(curves), _MOST_CURVES)):
            x[at] = drain[at] / drain[at].max()
            stretch = np.searchsorted(edges, x[at] + 1e-9) - 1
            labels[at] = np.where(stretch < 0, -1, k * len(edges) + stretch)
        return cls._build(labels, x, current)

    @classmethod
    def _build(cls, labels: Array, x: Array, current: Array) -> "Slopes | None":
        rows, rises, means, noises = np.flatnonzero(labels >= 0), [], [], []
        for inside in (labels[rows] == label for label in np.unique(labels[rows])):
            here, flow = x[rows][inside], current[rows][inside]
            if len(here) >= 3 and np.ptp(here) > 0.05 and flow.mean() > 0:
                centred = (x[rows] - here.mean()) * inside
                rises.append(centred / (centred @ centred))
                means.append(inside / inside.sum())
                off_line = flow - flow.mean() - centred[inside] * (rises[-1][inside] @ flow)
                scatter = np.sqrt(np.sum(np.diff(off_line) ** 2) / (2 * len(here) - 4))
                noises.append(scatter / np.linalg.norm(centred) / flow.mean())
        if not rises:
            return None
        found = cls(rows, np.array(rises + means).T, np.empty(0), np.array(noises), labels, x, current)
        return replace(found, measured=np.maximum(found.of_currents(current), 0.0))

    def at(self, points: Array) -> "Slopes | None":
        return self._build(self.labels[points], self.x[points], self.current[points])

    def of_currents(self, current: Array) -> Array:
        sums, count = current[..., self.rows] @ self.sums, len(self.noise)
        return sums[..., :count] / (np.abs(sums[..., count:]) + 1e-300)

    def misses(self, current: Array) -> Array:
        """The logarithms of the factors by which the gain is off."""
        return np.log((np.maximum(self.of_currents(current), 0.0) + FLAT) / (self.measured + FLAT))

    def sure_misses(self, current: Array) -> Array:
        """Those that noise cannot explain. So on data that a model meets, they do not move its fit."""
        misses, doubt = self.misses(current), 3 * self.noise / (self.measured + FLAT) + 0.02
        return misses * (squares := misses * misses) / (squares + doubt * doubt)
