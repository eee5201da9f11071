"""What a computation wants shown, as plain data. The terminal and the page decide how it looks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:  # the command line starts without NumPy
    from .arrays import Array

# Told what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, float, float], None]


def no_progress(task: str, done: float, total: float) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True)
class Table:
    """A titled table of texts and numbers. None is an empty cell."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]

    def cells(self) -> list[list[str]]:
        """Return the rows as text, with numbers to five digits."""
        return [[_cell(value) for value in row] for row in self.rows]

    def records(self) -> list[dict[str, str | float | None]]:
        """Return each row as a dictionary by column, for JSON."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    return f"{value:.5g}" if isinstance(value, float) else str(value)


class Label(NamedTuple):
    """What people read for a figure. `size` is the SI value of its `unit`."""

    text: str
    unit: str = ""
    size: float = 1.0


GRADES = ("good", "fair", "poor", "rejected")


class Reason(NamedTuple):
    """Something that a user must know of a fit, and the best grade that it allows."""

    grade: str
    text: str


@dataclass(frozen=True)
class Series:
    """Series of one `group` share a colour, and one legend entry unless the group begins with "_".

    `name` tells the series from the others of its group in a table of the plotted numbers. `devices` names the device
    of each point, or the one of them all.
    """

    x: "Array"
    y: "Array"
    group: str = "_"
    style: Literal["points", "dots", "line", "dashed", "crosses", "faint", "thin", "steps"] = "line"
    name: str = ""
    devices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chart:
    """Series on one pair of axes. The labels name the units. `categories` name the places x = 0, 1, 2..."""

    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False
    categories: tuple[str, ...] = ()


@dataclass(kw_only=True)
class Findings:
    """The notes, warnings, tables, charts and files that a step has for the user."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)  # texts to save beside the card, by name

    def add(self, more: "Findings") -> None:
        """Append all that `more` holds."""
        self.notes += more.notes
        self.warnings += more.warnings
        self.tables += more.tables
        self.charts += more.charts
        self.files |= more.files


def listing(names: Sequence[str], most: int) -> str:
    """Join the first `most` names with commas, and count the rest."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
