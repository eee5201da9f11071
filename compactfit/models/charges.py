"""What a family of models says of its charges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Array
from ..measurements import Measurements
from .figures import Derived
from .parameters import Parameter, Range, Values


class Part(NamedTuple):
    """One part of a charge model: what a message calls it, and its Verilog-A include file."""

    label: str
    file: str  # in veriloga/


@dataclass(frozen=True)
class Charges:
    """A family's charge model.

    Attributes:
        parameters: Those that a card's `charges` may hold.
        parts: The parts of the model, each by the parameter that switches it on.
        options: The arguments of `fit` that apply.
        advice: The flags that give a card some charges.
        stated: Returns the card's charges, from the data's facts and those arguments.
        ranges: From C-V curves and the polarity's sign, returns where to search, and which parameters are optional.
        describe: Adds what such curves tell besides, given the fitted values.
        on_terminals: Returns the coulombs on each terminal, from a card's values and the biases.
        follows: For a part, the DC parameters that it follows. Where a model lacks one, it is "q" and that name.
        stand_in: The model that is fitted for those that it lacks.
    """

    parameters: tuple[Parameter, ...]
    parts: Mapping[str, Part]
    options: tuple[str, ...]
    advice: str
    stated: Callable[[Measurements, Mapping[str, str | float]], dict[str, float]]
    ranges: Callable[[Measurements, float], tuple[dict[str, Range], tuple[str, ...]]]
    describe: Callable[[Values, Measurements, Derived], None]
    on_terminals: Callable[..., dict[str, Array]] | None = None
    follows: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    stand_in: str = ""

    def followed(self, charges: Mapping[str, float]) -> list[str]:
        """Return the names of the DC parameters on which the parts that are on in these `charges` depend."""
        return [name for part, names in self.follows.items() if charges.get(part) for name in names]
