"""The map from an optimiser's unit cube to a model's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..models import Range, Values

_GRID = np.linspace(0.0, 1.0, 257)  # Three such grids and a straight line find a coordinate to rounding.


class Space:
    """The free parameters of a problem, each a coordinate from 0 to 1 along its `Range`, and the values of the rest.

    A range may have a link, a function that turns its coordinate's number into the parameter, given the parameters that
    come before it. A resistance is searched as a multiple of the channel's in this way.

    Attributes:
        ranges: Where each fitted parameter is searched.
        held: The value of every parameter and constant while it has no range.
        names: The parameter of each coordinate.
    """

    def __init__(self, ranges: Mapping[str, Range], held: Values) -> None:
        self.ranges, self.held = dict(ranges), dict(held)
        # A range of no width takes no coordinate, but its link still applies.
        self._pinned = {name: r.low for name, r in ranges.items() if r.low == r.high}
        self.names = [name for name in ranges if name not in self._pinned]
        spans = [(ranges[name].low, ranges[name].high, ranges[name].knee) for name in self.names]
        self._low, self._high, knee = np.array(spans).reshape(-1, 3).T
        # A knee far beyond the range makes it linear, so one formula serves every coordinate.
        self._knee = np.minimum(knee, 1e12 * (self._high - self._low))
        self._growth = np.log1p((self._high - self._low) / self._knee)
        self._links = [(name, r.link) for name, r in ranges.items() if r.link]

    def __len__(self) -> int:
        return len(self.names)

    def changed(self, ranges: Mapping[str, Range]) -> "Space":
        """Return the space with these ranges replaced or added. New coordinates come last."""
        return Space(self.ranges | dict(ranges), self.held)

    def decode(self, points: Array) -> dict[str, Any]:
        """Return the values at points shaped (P, D): columns (P, 1) for the free parameters, numbers for the rest."""
        coordinates = np.minimum(self._low + self._knee * np.expm1(points * self._growth), self._high)
        free = dict(zip(self.names, coordinates.T.copy()[:, :, None], strict=True))
        values: dict[str, Any] = self.held | self._pinned | free
        for name, link in self._links:
            values[name] = link(values[name], values)
        return values

    def values(self, point: Array) -> dict[str, float]:
        values = self.decode(point[None])
        return {name: value.item() if isinstance(value, np.ndarray) else float(value) for name, value in values.items()}

    def encode(self, values: Values) -> Array:
        """Return the point of the cube that is nearest to `values`."""
        return self.moved(np.full(len(self), 0.5), {name: values[name] for name in self.names})

    def moved(self, start: Array, values: Values) -> Array:
        """Return `start` with some parameters moved as near to these values as their ranges allow."""
        point, linked = start.copy(), [name for name, _ in self._links if name in values and name in self.names]
        for k, name in enumerate(self.names):
            if name in values and name not in linked:
                above = min(max(values[name], self._low[k]), self._high[k]) - self._low[k]
                point[k] = min(np.log1p(above / self._knee[k]) / self._growth[k], 1.0)
        for name in linked:  # A link has no inverse, but is monotonic, so ever finer grids close in on the value.
            k = self.names.index(name)
            trials, low, high = np.tile(point, (len(_GRID), 1)), 0.0, 1.0
            for _ in range(3):
                trials[:, k] = low + (high - low) * _GRID
                misses = self.decode(trials)[name].ravel() - values[name]
                misses *= 1 if misses[-1] >= misses[0] else -1
                at = min(max(int(np.sum(~(misses > 0))), 1), len(trials) - 1)
                low, high = trials[at - 1, k], trials[at, k]
            point[k] = np.interp(0.0, misses[at - 1 : at + 1], (low, high))
        return point
