"""The slopes of output curves in saturation. They set an amplifier's gain, and a fit of currents hardly sees them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, spread
from ..measurements import Measurements

FLAT = 0.05  # A normalised slope that counts as none. It is added to both sides of each ratio.
_LEAST_CURRENT = 0.1  # of the device's largest; a weaker curve is too noisy to have a slope
_MOST_CURVES = 60  # More would only cost time.
_LEAST_POINTS, _LEAST_SPAN = 3, 0.05  # of a segment that has a slope; the span is a share of the largest |Vds|
_LEAST_DOUBT = 0.02  # A relative miss below this is ignored even in clean data.


@dataclass(frozen=True)
class Slopes:
    """Segments of output curves, each with its normalised slope: gds times the curve's largest |Vds|, over its mean Id.

    Attributes:
        rows: The indices of the points that lie in some segment.
        projection: A matrix from the currents of those points to each segment's rise, and then to each one's mean.
        measured: The normalised slope of each segment in the data.
        noise: The standard error of each of those.
        labels: For each point, the number of its segment, or -1.
        x: For each point, its |Vds| over the largest of its curve.
        current: For each point, the measured current.
    """

    rows: Array
    projection: Array
    measured: Array
    noise: Array
    labels: Array
    x: Array
    current: Array

    @classmethod
    def of(cls, data: Measurements, edges: tuple[float, ...] = (0.75,)) -> "Slopes | None":
        """Find the segments, which run from each of the `edges` to the next, as shares of the largest |Vds|."""
        if not data.terminals.gate:
            return None
        drain, current = data.sign * data.bias[data.terminals.drive], data.sign * data.current
        labels, x, largest = np.full(len(drain), -1), np.zeros(len(drain)), np.zeros(len(drain))
        for at in data.groups():
            largest[at] = current[at].max()
        curves = [curve.at for curve in data.curves(data.terminals.drive)]
        curves = [at for at in curves if current[at].max() >= _LEAST_CURRENT * largest[at[0]] and drain[at].max() > 0]
        for k, at in enumerate(curves[j] for j in spread(len(curves), _MOST_CURVES)):
            x[at] = drain[at] / drain[at].max()
            segment = np.searchsorted(edges, x[at] + 1e-9) - 1
            labels[at] = np.where(segment < 0, -1, k * len(edges) + segment)
        return cls._regress(labels, x, current)

    @classmethod
    def _regress(cls, labels: Array, x: Array, current: Array) -> "Slopes | None":
        """Fit a straight line to each segment. Its slope and mean are linear in the currents, and so form a matrix."""
        rows, rises, means, noises = np.flatnonzero(labels >= 0), [], [], []
        for inside in (labels[rows] == label for label in np.unique(labels[rows])):
            here, flow = x[rows][inside], current[rows][inside]
            if len(here) >= _LEAST_POINTS and np.ptp(here) > _LEAST_SPAN and flow.mean() > 0:
                centred = (x[rows] - here.mean()) * inside
                rises.append(centred / (centred @ centred))
                means.append(inside / inside.sum())
                off_line = flow - flow.mean() - centred[inside] * (rises[-1][inside] @ flow)
                scatter = np.sqrt(np.sum(np.diff(off_line) ** 2) / (2 * len(here) - 4))
                noises.append(scatter / np.linalg.norm(centred) / flow.mean())
        if not rises:
            return None
        slopes = cls(rows, np.array(rises + means).T, np.empty(0), np.array(noises), labels, x, current)
        return replace(slopes, measured=np.maximum(slopes.of_currents(current), 0.0))

    @property
    def members(self) -> Array:
        """For each segment, a mask of which of the `rows` lie in it."""
        return self.projection[:, len(self.noise) :].T > 0

    def at(self, points: Array) -> "Slopes | None":
        """Return the segments that remain when only the points with these indices are kept."""
        return self._regress(self.labels[points], self.x[points], self.current[points])

    def of_currents(self, current: Array) -> Array:
        """Return each segment's normalised slope, given a current at every point."""
        rises, means = self._rises_and_means(current)
        return rises / (np.abs(means) + 1e-300)

    def misses(self, current: Array) -> Array:
        """Return the logarithm of the factor by which each slope, and so an amplifier's gain, is off."""
        return np.log((np.maximum(self.of_currents(current), 0.0) + FLAT) / (self.measured + FLAT))

    def significant_misses(self, current: Array) -> Array:
        """Return the misses, shrunk towards zero where noise explains them. So they leave a good fit where it is."""
        misses = self.misses(current)
        return misses**3 / (misses**2 + self._doubt**2)

    def linearise(self, rows: Array) -> Array:
        """Apply the chain rule of `significant_misses` to currents and their derivatives, shaped (P, 1 + D, N)."""
        rises, means = self._rises_and_means(rows)
        size = np.abs(means[:, :1]) + 1e-300
        slopes, misses = rises[:, :1] / size, self.misses(rows[:, :1])
        squares, total = misses**2, misses**2 + self._doubt**2
        by_slope = np.where(slopes > 0, squares * (3 * total - 2 * squares) / (total**2 * (slopes + FLAT)), 0.0)
        chained = by_slope / size * (rises - slopes * np.sign(means[:, :1]) * means)
        chained[:, :1] = misses * squares / total
        return chained

    def _rises_and_means(self, current: Array) -> list[Array]:
        return np.split(current[..., self.rows] @ self.projection, 2, axis=-1)

    @property
    def _doubt(self) -> Array:
        return 3 * self.noise / (self.measured + FLAT) + _LEAST_DOUBT
