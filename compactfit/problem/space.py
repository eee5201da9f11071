"""The map from an optimiser's unit cube to a model's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..models import Parameter, Range, Values


class Space:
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
        """New parameters come last."""
        return Space(self.ranges | dict(ranges), self.held)

    def decode(self, points: Array) -> dict[str, Any]:
        """Points shaped (P, D) to values by name: columns (P, 1) for the free ones, numbers for the held."""
        coordinates = np.minimum(self._low + self._knee * np.expm1(points * self._growth), self._high)
        values: dict[str, Any] = (
            self.held | self._pinned | dict(zip(self.names, coordinates.T[:, :, None], strict=True))
        )
        for name, link in self._links:
            values[name] = link(values[name], values)
        return values

    def values(self, point: Array) -> dict[str, float]:
        return {name: float(np.squeeze(value)) for name, value in self.decode(point[None]).items()}

    def encode(self, values: Values) -> Array:
        """The point of the cube that is nearest to `values`."""
        return self.moved(np.full(len(self), 0.5), {name: values[name] for name in self.names})

    def moved(self, start: Array, values: Values) -> Array:
        """`start`, with some parameters near these values. A link cannot be inverted, so it takes ever finer grids."""
        point, linked = start.copy(), [name for name, _ in self._links if name in values and name in self.names]
        for k, name in enumerate(self.names):
            if name in values and name not in linked:
                above = np.clip(values[name], self._low[k], self._high[k]) - self._low[k]
                point[k] = min(np.log1p(above / self._knee[k]) / self._growth[k], 1.0)
        for name in linked:
            k = self.names.index(name)
            trials, low, high = np.tile(point, (129, 1)), 0.0, 1.0
            for _ in range(7):
                trials[:, k] = np.linspace(low, high, len(trials))
                found = self.decode(trials)[name].ravel()
                beyond = found > values[name] if found[-1] >= found[0] else found < values[name]
                at = min(max(int((~beyond).sum()), 1), len(trials) - 1)
                low, high = trials[at - 1, k], trials[at, k]
            point[k] = (low + high) / 2
        return point


def bounded(parameter: Parameter, low: float, high: float) -> Range:
    """The user's bounds, cut to the values for which the equations hold."""
    if high <= parameter.low or low >= parameter.high:
        raise InputError(f"The bounds of {parameter.name} miss its valid range. {valid_range(parameter)}")
    knee = low if low > 0 else 1e-2 * high if parameter.low >= 1e-4 or parameter.unit == "ohm" else 1e-12 * high
    low, high = max(low, parameter.low), min(high, parameter.high)
    return Range(low, high, max(knee, low) if parameter.log else np.inf)


def valid_range(parameter: Parameter) -> str:
    return f"Keep {parameter.name} between {parameter.low:g} and {parameter.high:g}."
