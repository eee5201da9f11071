"""A model's parameters, and the ranges in which a fit looks for them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..arrays import Array

# Parameter values by name: numbers, or columns shaped (P, 1) for a whole population.
Values = Mapping[str, Any]
# Columns shaped (N,): vgs, vds, w, l for a transistor; v, temperature for a diode.
Bias = Mapping[str, Array]


@dataclass(frozen=True)
class Parameter:
    """`low` and `high` are the limits within which the equations hold, not the range that is searched."""

    name: str
    default: float
    unit: str = ""
    description: str = ""
    low: float = -math.inf
    high: float = math.inf
    log: bool = False  # known by its order of magnitude
    signed: bool = False  # a voltage that changes sign with the polarity
    amperes: int = 0  # the current grows c-fold if every parameter is multiplied by c to this power
    squared: bool = False  # where the data show it only faintly, they show its square
    optional: bool = False  # a card may leave it out; the default then switches its term off


@dataclass(frozen=True)
class Term:
    """Parameters that a fit leaves at their defaults, unless the data ask for them."""

    label: str
    names: tuple[str, ...]
    worth: float = 0.004  # the share by which it must lower the loss
    is_late: bool = False  # the search goes without it, so that it cannot take over what other terms explain
    needs: tuple[str, ...] = ()  # parameters of other terms
    starts: int = 2  # local searches, when it is tried late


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
    link: Callable[[Array, Values], Array] | None = None

    @classmethod
    def log(cls, low: float, high: float, link: Callable[[Array, Values], Array] | None = None) -> "Range":
        return cls(low, high, low, link)
