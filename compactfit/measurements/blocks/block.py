"""What a reader hands over."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..evidence.names import Name
from ..evidence.statements import Statement
from ..quantities import TERMINAL_OF


class Stated(NamedTuple):
    """What a file says outside its columns: one value, or one for each row."""

    value: float | Array
    evidence: str = ""  # for the note; a format's own field needs none
    lacks_unit: bool = False
    binding: bool = False  # it heads the column, and so is as good as a column
    in_name: bool = False  # a name may leave out a sign


@dataclass
class Block:
    """Columns of one length in SI units, under the names of `quantities.SI_UNITS`."""

    place: str
    columns: dict[str, Array]
    stated: dict[str, Stated] = field(default_factory=dict)  # the first word on a quantity holds
    steps: dict[str, Stated] = field(default_factory=dict)  # one value for each sweep
    group: int | None = None  # the 2 of "DrainI(2)"
    oriented: bool = False  # the file says which end is the anode

    # How a plain table was read, for the checks against physics and their advice.
    names: dict[str, Name] = field(default_factory=dict)
    unitless: set[str] = field(default_factory=set)
    chosen: bool = False  # the user named the columns
    flag: Callable[[Mapping[str, str | None]], str] | None = None  # the --columns that changes these quantities

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def has(self, quantity: str) -> bool:
        """vgs and vg stand for each other, and so on."""
        return not self.columns.keys().isdisjoint(spellings(quantity))

    def fill(self, name: str, value: float | Array) -> None:
        self.columns.setdefault(name, np.broadcast_to(np.asarray(value, dtype=float), len(self)))

    def advice(self, **changes: str | None) -> str:
        """The --columns that reads the same table with these quantities changed."""
        return self.flag(changes) if self.flag else "--columns " + ",".join(f"{q}=NAME" for q in changes.values())

    def state_from_name(self, found: list[Statement], source: str) -> None:
        for statement in found:
            if len({other.value for other in found if other.quantity == statement.quantity}) == 1:
                self.stated.setdefault(statement.quantity, Stated(statement.value, source, in_name=True))


def spellings(quantity: str) -> tuple[str, ...]:
    return next((pair for pair in TERMINAL_OF.items() if quantity in pair), (quantity,))
