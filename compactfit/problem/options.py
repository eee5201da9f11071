"""What the user asks of a fit, and the checks on the values and bounds that they give."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, require_known
from ..models import Model, Parameter, Range
from ..units import parse_quantity, parse_span
from .losses import LOSSES

Fixed = Mapping[str, str | float]
Bounds = Mapping[str, str | tuple[float, float]]


@dataclass(frozen=True)
class Options:
    """The arguments of `compactfit.fit` that shape the problem. They are described there."""

    loss: str = "balanced"
    fix: Fixed = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    shunt: bool = False
    terms: str | Iterable[str] | None = None

    def __post_init__(self) -> None:
        require_known(self.loss, LOSSES, "loss")

    @property
    def term_words(self) -> list[str]:
        """Each term that the user names, with its sign."""
        lists = [self.terms] if isinstance(self.terms, str) else self.terms or ()
        return [word.strip() for part in lists for word in part.split(",")]

    @property
    def asked_for(self) -> set[str]:
        """The terms that are switched on, and the parameters that are fixed or bounded."""
        return {word.lstrip("+").lower() for word in self.term_words}.union(self.fix, self.bounds)

    def constraints(self, model: Model, sign: float) -> tuple[dict[str, float], dict[str, Range]]:
        """Return the fixed values and the bounds, checked, for the n-type mirror image of a device of this sign."""
        table = model.table
        for name in (*self.fix, *self.bounds):
            require_known(name, table, f"{model.name} parameter")
            if name in self.fix and name in self.bounds:
                raise InputError(f"{name} is both fixed and bounded. Choose one.")
        fixed = model.oriented({name: parse_quantity(x, table[name].unit, name) for name, x in self.fix.items()}, sign)
        for name, value in fixed.items():
            if not table[name].low <= value <= table[name].high:
                raise InputError(f"{name} = {self.fix[name]} is outside the model's valid range. {_mend(table[name])}")
        spans = {name: np.array(parse_span(span, table[name].unit, name)) for name, span in self.bounds.items()}
        return fixed, {name: _range(table[name], *np.sort(span)) for name, span in model.oriented(spans, sign).items()}


def _range(parameter: Parameter, low: float, high: float) -> Range:
    """Cut the user's bounds to the values for which the equations hold."""
    if high <= parameter.low or low >= parameter.high:
        raise InputError(f"The bounds of {parameter.name} miss its valid range. {_mend(parameter)}")
    # Above a bound of zero, a current may lie anywhere in twelve decades. A resistance, or a parameter with a least
    # value of ordinary size, such as a voltage, is searched over two.
    decades = 2 if parameter.low >= 1e-4 or parameter.unit == "ohm" else 12
    knee = low if low > 0 else high * 10.0**-decades
    low, high = max(low, parameter.low), min(high, parameter.high)
    return Range(low, high, max(knee, low) if parameter.log else np.inf)


def _mend(parameter: Parameter) -> str:
    return f"Keep {parameter.name} between {parameter.low:g} and {parameter.high:g}."
