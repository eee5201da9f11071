"""A model's parameters, and the ranges in which a fit looks for them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array

# Parameter values by name: numbers, or columns shaped (P, 1) for a whole population.
Values = Mapping[str, Any]
# Columns shaped (N,): vgs, vds, w, l for a transistor; v, temperature for a diode.
Bias = Mapping[str, Array]
Link = Callable[[Array, Values], Array]


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model, in SI units.

    Attributes:
        low: The least value for which the equations hold. The range that is searched is narrower.
        high: The greatest such value.
        log: Whether it is known by its order of magnitude.
        signed: Whether it is a voltage that changes sign with the polarity.
        scale_power: The current grows c-fold if every parameter is multiplied by c to this power.
        squared: Whether data that show it only faintly show its square.
        optional: Whether a card may leave it out. The default then switches its term off.
    """

    name: str
    default: float
    unit: str = ""
    description: str = ""
    low: float = -math.inf
    high: float = math.inf
    log: bool = False
    signed: bool = False
    scale_power: int = 0
    squared: bool = False
    optional: bool = False


optional = partial(Parameter, optional=True)


@dataclass(frozen=True)
class Term:
    """An optional part of a model, whose parameters a fit leaves at their defaults unless the data ask for them.

    Attributes:
        label: What a message calls it.
        names: Its parameters. The first one, its `switch`, turns it on.
        worth: The share by which it must lower the loss in order to be kept.
        is_late: Whether the first search goes without it, so that it cannot take over what other terms explain.
        needs: Parameters of other terms, without which it means nothing.
        starts: How many local searches try it, when it is tried late.
        is_size_law: Whether its parameters are chosen one by one, by leaving sizes out, and not by their worth.
    """

    label: str
    names: tuple[str, ...]
    worth: float = 0.004
    is_late: bool = False
    needs: tuple[str, ...] = ()
    starts: int = 2
    is_size_law: bool = False

    @property
    def switch(self) -> str:
        return self.names[0]


@dataclass(frozen=True)
class Range:
    """Where one coordinate of a search runs.

    It is spaced linearly within `knee` of `low` and logarithmically beyond, so that a range can span
    decades and still reach zero. `link` turns the coordinate into the parameter, given the parameters
    listed before it. That straightens valleys such as the one between k0 and gamma.
    """

    low: float
    high: float
    knee: float = math.inf
    link: Link | None = None

    @classmethod
    def log(cls, low: float, high: float, link: Link | None = None) -> "Range":
        return cls(low, high, low, link)

    def value_at(self, coordinate: float, values: Values) -> float:
        """Return the parameter at a coordinate from 0 to 1, given the `values` of the others."""
        knee = min(self.knee, 1e12 * (self.high - self.low)) or 1.0
        number = self.low + knee * math.expm1(coordinate * math.log1p((self.high - self.low) / knee))
        return float(np.squeeze(self.link(np.array(number), values))) if self.link else number

    @property
    def decades(self) -> float:
        """How many decades it spans beyond its knee."""
        return math.log10(1 + (self.high - self.low) / self.knee)

    def coordinate_of(self, value: Any) -> Any:
        """Return the coordinate of a value, in a range that has no link."""
        knee = min(self.knee, 1e12 * (self.high - self.low))
        return np.log1p(np.maximum(value - self.low, -knee / 2) / knee) / math.log1p((self.high - self.low) / knee)

    def within(self, parameter: Parameter) -> "Range":
        """Return this range cut to the values for which the equations hold, as odd data can suggest others."""
        least, most, link = parameter.low, parameter.high, self.link
        if not link:
            low, high = (min(max(end, least), most) for end in (self.low, self.high))
            return replace(self, low=low, high=high, knee=max(self.knee, low - self.low))
        if least <= 0 and most == math.inf:  # No link changes a sign.
            return self
        return replace(self, link=lambda x, p: np.minimum(np.maximum(link(x, p), least), most))
