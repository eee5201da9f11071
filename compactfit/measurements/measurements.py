"""One device's measurements."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, median, positions
from ..display import Table
from ..files import PathLike
from ..terminals import DIODE, TRANSISTOR, Terminals
from .analysis.conditions import SAME_TEMPERATURE, grouped, typical
from .options.layout import FACT_UNITS
from .rows.selection import OTHER_BODY_BIAS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ASSUMED = {"w": 1e-4, "l": 1e-4, "temperature": 300.0}
_MOST_LISTED = 100
_KINDS = {"vgs": "transfer", "vds": "output", "v": "diode"}
_TIDY = {
    "id": ("curve", "vgs", "vds", "id", "w", "l", "temperature", "ig", "vbs", "time"),
    "i": ("v", "i", "curve", "temperature", "time"),
    "c": ("v", "vgs", "c", "curve", "w", "l", "temperature", "time"),
}


class Curve(NamedTuple):
    """One swept voltage, and the value in V at which each of the other voltages was `held`."""

    name: str
    swept: str  # "vgs" for a transfer curve, "vds" for an output curve, "v" for a diode
    at: Array  # its positions in `Measurements.used`
    held: dict[str, float]


@dataclass(frozen=True, eq=False)
class Measurements:
    """The tidy table, what is known of the device, and notes on all that was inferred or left out.

    `rows` has the tidy columns and these: `file`, `sweep` (a number for each curve), `swept`,
    `backward` (the way back of a dual sweep) and `left_out` (why a row is not fitted, or "").
    """

    rows: pd.DataFrame
    polarity: str | None = None
    facts: dict[str, float] = field(default_factory=dict)
    noise_floor: float = 0.0
    inputs: tuple[dict[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    capacitance: "Measurements | None" = None  # the C-V curves, where there are I-V curves too
    _terminals: Terminals | None = None

    @property
    def terminals(self) -> Terminals:
        """The pins whose voltages are in `bias`: those of a plain diode or transistor, until `with_terminals`."""
        return self._terminals or (DIODE if DIODE.drive in self.rows else TRANSISTOR)

    def with_terminals(self, terminals: Terminals) -> "Measurements":
        """Return the data as a model with these terminals sees them. One with a body pin gets every body bias."""
        if terminals == self.terminals:
            return self
        rows, notes = self.rows, self.notes
        if "vbs" in terminals.voltages:
            rows = rows.assign(left_out=rows["left_out"].replace("body bias", ""))
            notes = tuple(note for note in notes if OTHER_BODY_BIAS not in note)
        return replace(self, rows=rows, notes=notes, _terminals=terminals)

    @property
    def kind(self) -> str:
        return self.terminals.kind

    @property
    def reading(self) -> str:
        """The column that was measured: the current, or "c" if there are only C-V curves."""
        return "c" if "c" in self.rows else self.terminals.current

    @property
    def sign(self) -> float:
        return -1.0 if self.polarity == "p" else 1.0

    @property
    def table(self) -> pd.DataFrame:
        """Every row that was read, in SI units."""
        return self.rows[[name for name in _TIDY[self.reading] if name in self.rows]]

    @cached_property
    def used(self) -> pd.DataFrame:
        """The rows that a fit sees."""
        is_used = self.rows["left_out"].to_numpy() == ""
        return (self.rows if is_used.all() else self.rows[is_used]).reset_index(drop=True)

    @cached_property
    def current(self) -> Array:
        return self.used[self.reading].to_numpy()

    @cached_property
    def conditions(self) -> tuple[str, ...]:
        """What each curve was measured at. A transistor's temperature counts only where it varies."""
        kelvin = self.rows["temperature"].to_numpy() if "temperature" in self.rows else np.zeros(1)
        varies = len(kelvin) and np.ptp(kelvin) > 2 * SAME_TEMPERATURE
        return tuple(dict.fromkeys([*self.terminals.conditions, *["temperature"] * bool(varies)]))

    @cached_property
    def bias(self) -> dict[str, Array]:
        """The arguments of a model for the used rows, with assumed values for the unknown ones."""
        known = {name: self.used[name].to_numpy() for name in (*ASSUMED, *self.terminals.voltages) if name in self.used}
        known |= {name: np.nan_to_num(known[name]) for name in self.terminals.extra_voltages if name in known}
        size = known.get("w", known.get("l", ASSUMED["w"]))
        assumed = ASSUMED | {"w": size, "l": size} | dict.fromkeys(self.terminals.extra_voltages, 0.0)
        names = (*self.terminals.voltages, *self.conditions)
        return {name: known[name] if name in known else np.full(len(self.used), assumed[name]) for name in names}

    @cached_property
    def _curves(self) -> list[Curve]:
        sweeps = positions(self.used["sweep"].to_numpy())
        names, axes = (self.used[name].array[[at[0] for at in sweeps]] for name in ("curve", "swept"))
        return [
            Curve(name, swept, at, {other: float(median(self.bias[other][at])) for other in self.terminals.held(swept)})
            for name, swept, at in zip(names, axes, sweeps, strict=True)
        ]

    def curves(self, swept: str | None = None) -> Iterator[Curve]:
        return (curve for curve in self._curves if swept in (None, curve.swept))

    def groups(self) -> list[Array]:
        """The used rows of each size, temperature and body bias."""
        return grouped({name: self.bias[name] for name in (*self.conditions, *self.terminals.extra_voltages)})

    @cached_property
    def reference(self) -> dict[str, float]:
        """The measured size or temperature at which a card's parameters hold."""
        return typical({name: self.bias[name] for name in self.conditions})

    def at_reference(self) -> "Measurements":
        """The curves of the size and temperature at which a card's parameters hold."""

        def distance(at: Array) -> float:
            off_zero = sum(abs(self.bias[name][at[0]]) for name in self.terminals.extra_voltages)
            return off_zero + sum(abs(np.log(self.bias[name][at[0]] / x)) for name, x in self.reference.items())

        return self.only(min(groups, key=distance)) if len(groups := self.groups()) > 1 else self

    def only(self, at: Array) -> "Measurements":
        """The same device with just these of the used rows."""
        return replace(self, rows=self.used.iloc[at] if at.dtype != bool else self.used[at])

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The curves on linear and log axes; also saved, given a .png, .svg or .pdf file."""
        from ..reports import notebook

        return notebook.plot(self, None, path)

    def _repr_html_(self) -> str:
        from ..reports import notebook

        return notebook.html(str(self), self.summary(), self.notes, self, None)

    def summary(self) -> list[Table]:
        """The device's facts, and a line for each curve."""
        facts = [(name, value, FACT_UNITS[name]) for name, value in self.facts.items()]
        floor = ("noise floor", self.noise_floor, "A") if self.noise_floor else ("noise floor", "not reached", "")
        columns = [
            name
            for name in _TIDY[self.reading]
            if name in self.rows and name not in ("curve", "ig", "time", *self.facts)
        ]
        lines = []
        for _, curve in islice(self.rows.groupby("sweep"), _MOST_LISTED):
            spans = (dict.fromkeys(f"{end + 0.0:.4g}" for end in curve[name].agg(["min", "max"])) for name in columns)
            kind = ("C-V" if self.reading == "c" else _KINDS[curve["swept"].iat[0]]) + ", dual" * bool(
                curve["backward"].any()
            )
            lines.append(
                (
                    curve["curve"].iat[0],
                    kind,
                    len(curve),
                    int((curve["left_out"] != "").sum()),
                    *map(" to ".join, spans),
                )
            )
        title = "Curves" if self.rows["sweep"].nunique() <= _MOST_LISTED else f"The first {_MOST_LISTED} curves"
        return [
            Table("Device", ("fact", "value", "unit"), [*facts, floor]),
            Table(title, ("curve", "kind", "points", "left out", *columns), lines),
            *(self.capacitance.summary()[1:] if self.capacitance else ()),
        ]

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        curves = self.rows["sweep"].nunique()
        return f"{self.terminals.called(self.polarity)}: {len(self)} points in {curves} curve{'s' * (curves != 1)}"
