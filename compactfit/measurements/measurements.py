"""`Measurements`, the value that reading ends with and that fitting begins with."""

from collections import Counter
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
from ..units import ASSUMED_KELVIN
from .analysis.conditions import TEMPERATURE_DRIFT, choose_reference, group_rows
from .options.layout import FACT_UNITS
from .quantities import terminals_of
from .rows.selection import OTHER_BODY_BIAS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ASSUMED = {"w": 1e-4, "l": 1e-4, "temperature": ASSUMED_KELVIN}
_MOST_LISTED = 100
_KINDS = {TRANSISTOR.gate: "transfer", TRANSISTOR.drive: "output", DIODE.drive: "diode"}
_TIDY = {
    "id": ("curve", "vgs", "vds", "id", "w", "l", "temperature", "ig", "vbs", "time", "device"),
    "i": ("v", "i", "curve", "temperature", "time", "device"),
    "c": ("v", "vgs", "c", "curve", "w", "l", "temperature", "time", "device"),
}


class Curve(NamedTuple):
    """One sweep of one voltage.

    Attributes:
        name: The name that `inspect` shows and `--leave-out` takes.
        swept: The swept voltage: "vgs" for a transfer curve, "vds" for an output curve, "v" for a diode.
        at: The positions of its rows in `Measurements.used`.
        held: The value of each of the other voltages, in V.
    """

    name: str
    swept: str
    at: Array
    held: dict[str, float]


@dataclass(frozen=True, eq=False)
class Measurements:
    """The measured curves of one device or several, what is known of them, and notes on how the files were read.

    Make one with `read`. Values are in SI units and kelvin, and voltages are referred to the source or the cathode.

    Attributes:
        rows: Every row that was read. It has the columns of `readings`, and also `file`, `sweep` (a number for each
            curve), `swept` (the voltage that the curve sweeps), `backward` (true on the way back of a dual sweep) and
            `left_out` (why the row is not fitted, or "").
        polarity: "n" or "p" for a transistor's I-V curves, and otherwise None.
        facts: The known values that hold for all rows, among `w` and `l` (m), `area` (m2), `temperature` (K), `ci`
            (F/m2) and `richardson` (A/(m2 K2)).
        noise_floor: The typical noise of the meter in A, or 0 if no current is small enough to show it.
        inputs: The `name` and `sha256` of each file.
        notes: A sentence for each thing that was inferred, changed or left out.
        capacitance: The C-V curves, if the device has I-V curves too. C-V curves alone are in `rows`.
    """

    rows: pd.DataFrame
    polarity: str | None = None
    facts: dict[str, float] = field(default_factory=dict)
    noise_floor: float = 0.0
    inputs: tuple[dict[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    capacitance: "Measurements | None" = None
    _terminals: Terminals | None = None

    @property
    def terminals(self) -> Terminals:
        """The pins whose voltages are in `bias`: those of a plain diode or transistor, until `with_terminals`."""
        return self._terminals or terminals_of(self.rows)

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
        """The kind of device: "diode" or "transistor"."""
        return self.terminals.kind

    @property
    def reading(self) -> str:
        """The column that was measured: the current, or "c" if there are only C-V curves."""
        return "c" if "c" in self.rows else self.terminals.current

    @property
    def sign(self) -> float:
        """The factor that makes the device n-type: -1 for a p-type transistor, and otherwise 1."""
        return -1.0 if self.polarity == "p" else 1.0

    @property
    def table(self) -> pd.DataFrame:
        """Every row that was read, in SI units.

        A transistor has the columns `curve`, `vgs`, `vds` (V) and `id` (A), and a diode `v` (V), `i` (A) and `curve`.
        C-V curves have `c` (F) in place of the current. Where they are known, `w` and `l` (m), `temperature` (K),
        `ig` (A), `vbs` (V), `time` (s) and `device` follow. Last come `used`, which is true for the rows that a fit
        uses, and `direction`, which is "backward" on the way back of a dual sweep and otherwise "forward".
        """
        direction = np.where(self.rows["backward"], "backward", "forward")
        return self.readings.assign(used=self.rows["left_out"] == "", direction=direction)

    @property
    def readings(self) -> pd.DataFrame:
        """The columns of `table` that come from the files, as the commands print them."""
        return self.rows[[name for name in _TIDY[self.reading] if name in self.rows]]

    @cached_property
    def used(self) -> pd.DataFrame:
        """The rows that a fit uses, numbered from 0."""
        is_used = self.rows["left_out"].to_numpy() == ""
        return (self.rows if is_used.all() else self.rows[is_used]).reset_index(drop=True)

    @cached_property
    def current(self) -> Array:
        """The reading of each used row: the current in A, or the capacitance in F if there are only C-V curves."""
        return self.used[self.reading].to_numpy()

    @cached_property
    def conditions(self) -> tuple[str, ...]:
        """The names of the conditions in `bias`. A transistor's temperature is among them only if it varies."""
        kelvin = self.rows["temperature"].to_numpy() if "temperature" in self.rows else np.zeros(1)
        if len(kelvin) and np.ptp(kelvin) > TEMPERATURE_DRIFT:
            return tuple(dict.fromkeys([*self.terminals.conditions, "temperature"]))
        return tuple(self.terminals.conditions)

    @cached_property
    def bias(self) -> dict[str, Array]:
        """A model's arguments for each used row, in V, m and K. Unknown sizes and temperatures are `ASSUMED`."""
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
        """Yield the used curves in the order of their files.

        Args:
            swept: Yield only the curves that sweep this voltage, such as "vgs" for transfer curves.
        """
        return (curve for curve in self._curves if swept in (None, curve.swept))

    def devices(self) -> dict[str, Array]:
        """Return the positions in `used` of each device's rows, by its name, in the order of the files.

        Without a `device` column, each size is one device, with a name such as "W10um_L5um". A name that the column
        gives to several sizes stands for one device of each.
        """
        sizes = {name: self.used[name].to_numpy() for name in self.terminals.sizes if name in self.used}
        found = group_rows({"device": self._device_numbers} | sizes)
        found.sort(key=lambda at: at[0])
        given = self.used["device"].array[[at[0] for at in found]] if "device" in self.used else [""] * len(found)
        counts, devices = Counter(given), {}
        for name, at in zip(given, found, strict=True):
            words = [name] if name else []
            if not name or counts[name] > 1:
                words += [f"{letter.upper()}{size[at[0]] * 1e6:.12g}um" for letter, size in sizes.items()]
            devices["_".join(words) or "device"] = at
        return devices

    @cached_property
    def _device_numbers(self) -> Array:
        return pd.factorize(self.used["device"])[0] if "device" in self.used else np.zeros(len(self.used), dtype=int)

    def temperatures(self) -> list[Array]:
        """Return the positions in `used` of the rows of each temperature, whatever their device."""
        return group_rows({"temperature": self.bias.get("temperature", np.zeros(len(self.used)))})

    def groups(self) -> list[Array]:
        """Return the positions in `used` of the rows of each size, temperature, body bias and device."""
        return list(self._groups)

    @cached_property
    def _groups(self) -> list[Array]:
        conditions = {name: self.bias[name] for name in (*self.conditions, *self.terminals.extra_voltages)}
        return group_rows(conditions | {"device": self._device_numbers})

    @cached_property
    def reference(self) -> dict[str, float]:
        """The measured size (m) or temperature (K) at which a card's parameters hold."""
        return choose_reference({name: self.bias[name] for name in self.conditions})

    def at_reference(self) -> "Measurements":
        """Return only the curves of one device that were measured at the `reference` size and temperature."""

        def distance(at: Array) -> float:
            off_zero = sum(abs(self.bias[name][at[0]]) for name in self.terminals.extra_voltages)
            return off_zero + sum(abs(np.log(self.bias[name][at[0]] / x)) for name, x in self.reference.items())

        return self.only(min(groups, key=distance)) if len(groups := self.groups()) > 1 else self

    def only(self, at: Array) -> "Measurements":
        """Return the same device with only some of its used rows.

        Args:
            at: Positions in `used`, or a boolean mask over it.
        """
        return replace(self, rows=self.used.iloc[at] if at.dtype != bool else self.used[at])

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Return a matplotlib figure of the curves, on linear and logarithmic axes.

        Args:
            path: A .png, .svg or .pdf file in which to save the figure too.
        """
        from ..reports import notebook

        return notebook.plot(self, None, path)

    def _repr_html_(self) -> str:
        from ..reports import notebook

        return notebook.html(str(self), self.summary(), self.notes, self, None)

    def summary(self) -> list[Table]:
        """Return the tables that `inspect` prints: the device's facts, and a line for each curve."""
        facts = [(name, value, FACT_UNITS[name]) for name, value in self.facts.items()]
        floor = ("noise floor", self.noise_floor, "A") if self.noise_floor else ("noise floor", "not reached", "")
        unlisted = ("curve", "device", "ig", "time", *self.facts)
        columns = [name for name in _TIDY[self.reading] if name in self.rows and name not in unlisted]
        lines = []
        for _, curve in islice(self.rows.groupby("sweep"), _MOST_LISTED):
            spans = (dict.fromkeys(f"{end + 0.0:.4g}" for end in curve[name].agg(["min", "max"])) for name in columns)
            kind = "C-V" if self.reading == "c" else _KINDS[curve["swept"].iat[0]]
            if curve["backward"].any():
                kind += ", dual"
            unused = int((curve["left_out"] != "").sum())
            lines.append((curve["curve"].iat[0], kind, len(curve), unused, *map(" to ".join, spans)))
        title = "Curves" if self.rows["sweep"].nunique() <= _MOST_LISTED else f"The first {_MOST_LISTED} curves"
        device = Table("Device", ("fact", "value", "unit"), [*facts, floor])
        curves = Table(title, ("curve", "kind", "points", "left out", *columns), lines)
        return [device, curves, *(self.capacitance.summary()[1:] if self.capacitance else ())]

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        curves = self.rows["sweep"].nunique()
        return (
            f"{self.terminals.called(self.polarity)}: {len(self)} points in {curves} curve{'' if curves == 1 else 's'}"
        )
