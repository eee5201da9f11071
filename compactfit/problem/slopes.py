"""The slopes of output curves in saturation. They set an amplifier's gain, and a fit of currents hardly sees them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, spread
from ..measurements import Measurements

FLAT = 0.05  # A normalised slope that counts as none. It is added to both sides of each ratio.
_LAST_QUARTER = 0.75  # of a curve's largest |Vds|
_LEAST_CURRENT = 0.1  # of the device's largest; a weaker curve has no part in the gain error
_MOST_SEGMENTS = 60  # More would only cost time.
_LEAST_POINTS, _LEAST_SPAN = 3, 0.05  # of a segment that has a slope; the span is a share of the largest |Vds|
_LEAST_DOUBT = 0.02  # A relative miss below this is ignored even in clean data.
_SIGNIFICANT = 3  # standard errors

# A device that saturates flat is also held to its slopes where an inverter works, near half the supply.
_EDGES = (0.3, 0.5, _LAST_QUARTER)  # where its segments begin
_LEAST_INVERTER_CURRENT = 0.02  # of the largest; by the square law, with a threshold of 0.4 times the supply
_HIDDEN = 0.25  # A steeper slope shows in the currents themselves.
_MOST_NOISE = FLAT / 7  # A fit that is held to slopes with a larger standard error follows their noise.
_IN_THE_KNEE = 2  # A segment that is this many times as steep as the end of its curve has not saturated.
_FLAT_SHARE, _LEAST_FLAT = 0.3, 1e-4  # What counts as no slope is this share of the device's usual one, or more.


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
        flat: The slope that counts as none.
        emphasis: A factor on all residuals, so that further segments take no weight from the last quarters.
        scatter: The least relative noise of a point, as a short segment may look smooth by chance.
    """

    rows: Array
    projection: Array
    measured: Array
    noise: Array
    labels: Array
    x: Array
    current: Array
    flat: float = FLAT
    emphasis: float = 1.0
    scatter: float = 0.0

    @classmethod
    def of(cls, data: Measurements) -> "Slopes | None":
        """Return the last quarters of the strong curves, which define a card's gain error."""
        return cls._between(data, (_LAST_QUARTER,), _LEAST_CURRENT)

    @classmethod
    def to_fit(cls, data: Measurements) -> "Slopes | None":
        """Return the segments that a fit holds: those `of` the data, and all saturated ones if the curves are flat.

        The slope of a flat curve is lost in the misses of the currents, so that a fit could give any gain at half the
        supply. Curves that fall, as they do under drift or self-heating, have no slope that a card could follow.
        """
        last = cls.of(data)
        if not last or (last.of_currents(last.current) < -_SIGNIFICANT * last.noise).any():
            return last
        every = cls._between(data, _EDGES, _LEAST_INVERTER_CURRENT)
        if not every:
            return last
        labels = every.labels[every.rows[every.members.argmax(axis=1)]]
        curves, places = np.divmod(labels, len(_EDGES))
        slopes, doubts = np.full((2, curves.max() + 1, len(_EDGES)), np.inf)
        slopes[curves, places], doubts[curves, places] = every.of_currents(every.current), _SIGNIFICANT * every.noise
        is_last = np.isin(labels, every.labels[last.rows])
        if not is_last.any() or np.median(slopes[curves[is_last]].min(axis=1)) > _HIDDEN:
            return last
        is_saturated = slopes < _IN_THE_KNEE * (slopes + doubts)[:, -1:] + doubts
        is_hidden = (is_saturated & (slopes > -doubts) & (slopes < _HIDDEN))[curves, places]
        scatter = float(np.median(every.noise / every._leverage))
        is_kept = is_last | (is_hidden & (np.maximum(every.noise, scatter * every._leverage) < _MOST_NOISE))
        if (is_kept == is_last).all():
            return last
        kept = cls._regress(np.where(np.isin(every.labels, labels[is_kept]), every.labels, -1), every.x, every.current)
        assert kept
        flat = np.clip(_FLAT_SHARE * np.median(kept.measured + kept.noise), _LEAST_FLAT, FLAT)
        emphasis = np.sqrt(is_kept.sum() / is_last.sum())
        return replace(kept, flat=float(flat), emphasis=float(emphasis), scatter=scatter)

    @classmethod
    def _between(cls, data: Measurements, edges: tuple[float, ...], least_current: float) -> "Slopes | None":
        """Find the segments, which run from each of the `edges` to the next, as shares of the largest |Vds|."""
        if not data.terminals.gate:
            return None
        drain, current = data.sign * data.bias[data.terminals.drive], data.sign * data.current
        labels, x, largest = np.full(len(drain), -1), np.zeros(len(drain)), np.zeros(len(drain))
        for at in data.groups():
            largest[at] = current[at].max()
        curves = [curve.at for curve in data.curves(data.terminals.drive)]
        curves = [at for at in curves if current[at].max() >= least_current * largest[at[0]] and drain[at].max() > 0]
        for k, at in enumerate(curves[j] for j in spread(len(curves), _MOST_SEGMENTS // len(edges))):
            x[at] = drain[at] / drain[at].max()
            segment = np.searchsorted(edges, x[at] + 1e-9) - 1
            labels[at] = np.where(segment < 0, -1, k * len(edges) + segment)
        return cls._regress(labels, x, current)

    @classmethod
    def _regress(cls, labels: Array, x: Array, current: Array) -> "Slopes | None":
        """Fit a straight line to each segment. Its slope and mean are linear in the currents, and so form a matrix."""
        rows = np.flatnonzero(labels >= 0)
        inside = labels[rows] == np.unique(labels[rows])[:, None]
        spans = np.where(inside, x[rows], 0).max(axis=1, initial=0) - np.where(inside, x[rows], 1).min(
            axis=1, initial=1
        )
        inside = inside[(inside.sum(axis=1) >= _LEAST_POINTS) & (spans > _LEAST_SPAN) & (inside @ current[rows] > 0)]
        if not len(inside):
            return None
        counts = inside.sum(axis=1)
        means = inside / counts[:, None]
        centred = (x[rows] - (means @ x[rows])[:, None]) * inside
        squares = np.vecdot(centred, centred)
        rises = centred / squares[:, None]
        # The noise is read from the steps between neighbours, which a bend of the curve hardly touches.
        segments, points = np.nonzero(inside)
        off_line = current[rows][points] - centred[inside] * (rises @ current[rows])[segments]
        steps = np.bincount(segments[1:], np.diff(off_line) ** 2 * (np.diff(segments) == 0))
        noise = np.sqrt(steps / (2 * counts - 4) / squares) / (means @ current[rows])
        slopes = cls(rows, np.vstack([rises, means]).T, np.empty(0), noise, labels, x, current)
        return replace(slopes, measured=np.maximum(slopes.of_currents(current), 0.0))

    @property
    def members(self) -> Array:
        """For each segment, a mask of which of the `rows` lie in it."""
        return self.projection[:, len(self.noise) :].T > 0

    def at(self, points: Array) -> "Slopes | None":
        """Return the segments that remain when only the points with these indices are kept."""
        kept = self._regress(self.labels[points], self.x[points], self.current[points])
        return kept and replace(kept, flat=self.flat, emphasis=self.emphasis, scatter=self.scatter)

    def of_currents(self, current: Array) -> Array:
        """Return each segment's normalised slope, given a current at every point."""
        rises, means = self._rises_and_means(current)
        return rises / (np.abs(means) + 1e-300)

    def misses(self, current: Array) -> Array:
        """Return the logarithm of the factor by which each slope, and so an amplifier's gain, is off."""
        return self._misses_of(self.of_currents(current))

    def significant_misses(self, current: Array) -> Array:
        """Return the misses, shrunk towards zero where noise explains them. So they leave a good fit where it is."""
        misses = self.misses(current)
        return misses**3 / (misses**2 + self._doubt**2)

    def linearise(self, rows: Array) -> Array:
        """Apply the chain rule of `significant_misses` to currents and their derivatives, shaped (P, 1 + D, N)."""
        rises, means = self._rises_and_means(rows)
        size = np.abs(means[:, :1]) + 1e-300
        slopes = rises[:, :1] / size
        misses = self._misses_of(slopes)
        share = misses**2 / (misses**2 + self._doubt**2)
        by_miss = share * (3 - 2 * share)
        by_slope = np.where(slopes > 0, by_miss / (np.abs(slopes) + self.flat), 0.0)
        chained = by_slope / size * (rises - slopes * np.sign(means[:, :1]) * means)
        chained[:, :1] = misses * share
        return chained

    def _misses_of(self, slopes: Array) -> Array:
        return np.log((np.maximum(slopes, 0.0) + self.flat) / (self.measured + self.flat))

    def _rises_and_means(self, current: Array) -> tuple[Array, Array]:
        both, count = current[..., self.rows] @ self.projection, len(self.noise)
        return both[..., :count], both[..., count:]

    @property
    def _leverage(self) -> Array:
        """The standard error of each slope, for a relative noise of 1 in its points."""
        return np.linalg.norm(self.projection[:, : len(self.noise)], axis=0)

    @cached_property
    def _doubt(self) -> Array:
        noise = np.maximum(self.noise, self.scatter * self._leverage)
        return _SIGNIFICANT * noise / (self.measured + self.flat) + _LEAST_DOUBT
