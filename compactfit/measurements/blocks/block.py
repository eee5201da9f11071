"""`Block`, the value that every format's reader returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..evidence.names import Name
from ..evidence.statements import Statement
from ..quantities import GATE, spellings


class Stated(NamedTuple):
    """A quantity that a file gives outside its columns.

    Attributes:
        value: One value, or one for each row.
        evidence: Where it was found, for the note. It is "" for a format's own field, which needs no note.
        lacks_unit: Whether it is a bare number, and so perhaps not in SI.
        binding: Whether it heads the column, and so ranks with a column, above the user's value.
        in_name: Whether it comes from a file's or sheet's name, which may leave out a sign.
        doubt: Why it is too weak to rely on by itself, or "".
    """

    value: float | Array
    evidence: str = ""
    lacks_unit: bool = False
    binding: bool = False
    in_name: bool = False
    doubt: str = ""


class Spare(NamedTuple):
    """A column that was not read, with the `reason` if its numbers showed one."""

    name: Name
    values: Array
    reason: str = ""

    def __str__(self) -> str:
        return self.name.text + (f" ({self.reason})" if self.reason else "")


@dataclass
class Block:
    """Columns of one length, with what the file says about them.

    A format needs to fill in only the first two attributes. The last six record how the columns were read, for the
    checks against physics and their advice.

    Attributes:
        place: The file and sheet, for messages.
        columns: Values in SI units, under the names of `quantities.SI_UNITS`.
        stated: Quantities that are given outside the columns. The first statement of each holds.
        steps: Quantities that are given as a list, with one value for each sweep.
        group: The 2 of "DrainI(2)".
        oriented: Whether the file says which end is the anode.
        title: The names of the file, the sheet and the test.
        spare: The columns that were not read.
        names: Each quantity's parsed heading.
        positions: Each quantity's column, counted from 0. The reading comes first.
        unitless: The quantities whose columns have no unit.
        chosen: Whether the user named the columns.
        by_position: Whether the user listed them in order, and so passed over the others.
        flag: A function that formats the value of --columns with some quantities changed.
    """

    place: str
    columns: dict[str, Array]
    stated: dict[str, Stated] = field(default_factory=dict)
    steps: dict[str, Stated] = field(default_factory=dict)
    group: int | None = None
    oriented: bool = False
    title: str = ""
    spare: list[Spare] = field(default_factory=list)
    names: dict[str, Name] = field(default_factory=dict)
    positions: dict[str, int] = field(default_factory=dict)
    unitless: set[str] = field(default_factory=set)
    chosen: bool = False
    by_position: bool = False
    flag: Callable[[Mapping[str, str | None]], str] | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def gate_names(self) -> list[Name]:
        """The heading of the gate's voltage, if it has a column."""
        return [name for quantity, name in self.names.items() if quantity in GATE][:1]

    def has(self, quantity: str) -> bool:
        """Return whether a column holds the quantity. `vgs` and `vg` stand for each other, and so on."""
        return not self.columns.keys().isdisjoint(spellings(quantity))

    def first_of(self, *quantities: str) -> Array | None:
        """Return the column of the first of these quantities that has one, or None."""
        return next((self.columns[name] for name in quantities if name in self.columns), None)

    def fill(self, name: str, value: float | Array) -> None:
        """Add a column with this value, unless there is one."""
        self.columns.setdefault(name, np.broadcast_to(np.asarray(value, dtype=float), len(self)))

    def advice(self, **changes: str | None) -> str:
        """Return the value of --columns that reads the same table with these quantities changed."""
        if self.flag:
            return self.flag(changes)
        named = ((changes.get(quantity, quantity), name.text) for quantity, name in self.names.items())
        return ",".join(f"{quantity}={text}" for quantity, text in named if quantity)

    def advice_alone(self, **changes: str | None) -> str:
        """Return the value of --columns that reads only this block's columns, with these quantities changed."""
        quantities = {at: changes.get(quantity, quantity) for quantity, at in self.positions.items()}
        return ",".join(quantities.get(at) or "_" for at in range(max(quantities) + 1))

    def tell_gates_apart(self, found: Sequence[Statement]) -> list[Statement]:
        """Return the statements, with those about a second gate given to the fourth terminal."""
        sides = {statement.side for statement in found if statement.quantity in GATE}
        second: set[str] = set()
        if self.gate_names:
            second = sides - {self.gate_names[0].side, ""}
        elif len(sides) > 1:
            second = {"back"}
        return [replace(said, quantity="vb") if said.side in second and not said.role else said for said in found]

    def state_from_name(self, found: list[Statement], source: str) -> None:
        """Record each quantity to which a file's or sheet's name gives just one value."""
        found = self.tell_gates_apart(found)
        for said in found:
            if len({other.value for other in found if other.quantity == said.quantity}) == 1:
                self.stated.setdefault(said.quantity, Stated(said.value, source, in_name=True, doubt=said.doubt))
