"""What a family of models says of its charges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Array
from ..measurements import Measurements
from .figures import Derived
from .parameters import Parameter, Range, Values


class Part(NamedTuple):
    label: str
    file: str  # in veriloga/


@dataclass(frozen=True)
class Charges:
    parameters: tuple[Parameter, ...]
    parts: Mapping[str, Part]  # by the parameter that switches each on
    options: tuple[str, ...]  # those of `fit` that apply
    advice: str  # the flags that give a card some
    # The card's charges, from the data's facts and those options.
    stated: Callable[[Measurements, Mapping[str, str | float]], dict[str, float]]
    # From C-V curves and the polarity's sign: where to look for the parameters, and those that must earn their place.
    ranges: Callable[[Measurements, float], tuple[dict[str, Range], tuple[str, ...]]]
    # What such curves tell besides, given the fitted values.
    describe: Callable[[Values, Measurements, Derived], None]
    # Coulombs on each terminal, from a card's values and the biases.
    on_terminals: Callable[..., dict[str, Array]] | None = None
    # For a part, the model's own parameters that it follows. Where the model lacks one, it is "q" and that name.
    follows: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    stand_in: str = ""  # the model that is fitted for those that it lacks

    def followed(self, charges: Mapping[str, float]) -> list[str]:
        return [name for part, names in self.follows.items() if charges.get(part) for name in names]
