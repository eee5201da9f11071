"""What a model is given to derive its figures from, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..display import Findings, Label
from ..measurements import Measurements
from .parameters import Values


@dataclass(frozen=True)
class Fitted:
    """A finished fit, from which a model derives its figures."""

    values: Values  # those of the n-type mirror image
    data: Measurements
    steady: Measurements  # the data, with any drift taken out
    refit: Callable[[Measurements], Values | None]  # the same fit to other data; None after Ctrl-C
    mu0: float | None = None  # the user's band mobility


@dataclass
class Derived(Findings):
    """The figures that follow from a fit, with the notes, tables and charts that go with them."""

    figures: dict[str, float] = field(default_factory=dict)  # in SI
    labels: dict[str, Label] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)  # parameters that follow from the fitted ones

    def state(self, name: str, value: float, label: Label) -> None:
        """Record a figure in SI units, with the label under which people read it."""
        if math.isfinite(value):  # Odd data can give a ratio of zeros, which is no figure.
            self.figures[name], self.labels[name] = float(value), label


Figures = Callable[[Fitted, Derived], None]
