"""`Block`, the value that every format's reader returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..evidence.names import Name
from ..evidence.statements import Statement
from ..quantities import spellings


class Stated(NamedTuple):
    """A quantity that a file gives outside its columns.

    Attributes:
        value: One value, or one for each row.
        evidence: Where it was found, for the note. It is "" for a format's own field, which needs no note.
        lacks_unit: Whether it is a bare number, and so perhaps not in SI.
        binding: Whether it heads the column, and so ranks with a column, above the user's value.
        in_name: Whether it comes from a file's or sheet's name, which may leave out a sign.
    """

    value: float | Array
    evidence: str = ""
    lacks_unit: bool = False
    binding: bool = False
    in_name: bool = False


@dataclass
class Block:
    """Columns of one length, with what the file says about them.

    A format needs to fill in only the first two attributes. The last four record how a plain table was read, for the
    checks against physics and their advice.

    Attributes:
        place: The file and sheet, for messages.
        columns: Values in SI units, under the names of `quantities.SI_UNITS`.
        stated: Quantities that are given outside the columns. The first statement of each holds.
        steps: Quantities that are given as a list, with one value for each sweep.
        group: The 2 of "DrainI(2)".
        oriented: Whether the file says which end is the anode.
        names: Each quantity's parsed heading.
        unitless: The quantities whose columns have no unit.
        chosen: Whether the user named the columns.
        flag: A function that formats the --columns option with some quantities changed.
    """

    place: str
    columns: dict[str, Array]
    stated: dict[str, Stated] = field(default_factory=dict)
    steps: dict[str, Stated] = field(default_factory=dict)
    group: int | None = None
    oriented: bool = False
    names: dict[str, Name] = field(default_factory=dict)
    unitless: set[str] = field(default_factory=set)
    chosen: bool = False
    flag: Callable[[Mapping[str, str | None]], str] | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def has(self, quantity: str) -> bool:
        """Return whether a column holds the quantity. `vgs` and `vg` stand for each other, and so on."""
        return not self.columns.keys().isdisjoint(spellings(quantity))

    def fill(self, name: str, value: float | Array) -> None:
        """Add a column with this value, unless there is one."""
        self.columns.setdefault(name, np.broadcast_to(np.asarray(value, dtype=float), len(self)))

    def advice(self, **changes: str | None) -> str:
        """Return the --columns option that reads the same table with these quantities changed."""
        return self.flag(changes) if self.flag else "--columns " + ",".join(f"{q}=NAME" for q in changes.values())

    def state_from_name(self, found: list[Statement], source: str) -> None:
        """Record each quantity to which a file's or sheet's name gives just one value."""
        for statement in found:
            if len({other.value for other in found if other.quantity == statement.quantity}) == 1:
                self.stated.setdefault(statement.quantity, Stated(statement.value, source, in_name=True))
