"""What the user tells us about a file because the file does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError, require_known
from ...units import Unit, parse_quantity, parse_unit
from ..evidence.names import quantity_named
from ..quantities import SI_UNITS, TERMINAL_OF, spellings

FACT_UNITS = {"w": "m", "l": "m", "area": "m2", "temperature": "K", "ci": "F/m2", "richardson": "A/m2K2"}
SAME_FACT = 1e-3  # relative; two statements of one size may be rounded this far apart
_BIASES = (*TERMINAL_OF, "vs")
LAYOUT_KEYS = ("columns", "units", "skip", "sheet", "runs", *_BIASES, *FACT_UNITS)
_MAX_STEPS = 10_000  # more steps of a held bias than this come from a mistyped step
Facts = dict[str, float]  # in the units of `FACT_UNITS`


def parse_facts(given: Mapping[str, Any]) -> Facts:
    """Return the given facts as positive SI numbers, without those that are None."""
    facts = {name: parse_quantity(value, FACT_UNITS[name], name) for name, value in given.items() if value is not None}
    for name, value in facts.items():
        if value <= 0:
            raise InputError(f"{name} = {given[name]} is not above zero. Give its real value, or leave it out.")
    return facts


@dataclass(frozen=True)
class Layout:
    """What the user says about one file.

    Attributes:
        columns: The quantity in each column, with None for one to pass over; or each quantity's heading or number.
        units: The unit of each quantity whose column has none, or a wrong one.
        biases: The steps in V of each voltage that has no column.
        skip: The count of lines to pass over at the top.
        sheet: The one sheet to read.
        runs: "all" to read a Keithley workbook's repeated runs too.
        device: The name of the device that the file belongs to.
        facts: The size, temperature and so on of this file, in SI units.
        overruled: The facts that the user gave for the whole device.
        neighbours: The names of all of the device's files, without their extensions.
        hints: What the names of its folders say, in SI units. It holds only where nothing else gives a value.
    """

    columns: Sequence[str | None] | Mapping[str, str | int] = ()
    units: Mapping[str, Unit] = field(default_factory=dict)
    biases: Mapping[str, Sequence[float]] = field(default_factory=dict)
    skip: int = 0
    sheet: str | None = None
    runs: str = "new"
    device: str | None = None
    facts: Mapping[str, float] = field(default_factory=dict)
    overruled: frozenset[str] = frozenset()
    neighbours: tuple[str, ...] = ()
    hints: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> "Layout":
        """Build a layout from the keys of a device file, which are also the flags and the arguments of `read`."""
        options = {key: value for key, value in options.items() if value is not None}
        for key in options:
            require_known(key, (*LAYOUT_KEYS, "device"), "key")
        skip, units = options.get("skip", 0), options.get("units", {})
        if not isinstance(skip, int) or skip < 0:
            raise InputError(f"skip = {skip!r} is not a count of lines. Give a whole number, 0 or more.")
        if not isinstance(units, Mapping):
            raise InputError(f'Cannot read units = {units!r}. Write units = {{ id = "uA" }}.')
        require_known(str(options.get("runs", "new")), ("new", "all"), "choice of runs")
        return cls(
            _parse_columns(options.get("columns", ())),
            dict(_parse_column_unit(name, str(text)) for name, text in units.items()),
            {name: _parse_steps(options[name], name) for name in _BIASES if name in options},
            skip,
            str(options["sheet"]) if "sheet" in options else None,
            options.get("runs", "new"),
            _parse_device(options["device"]) if "device" in options else None,
            parse_facts({name: options.get(name) for name in FACT_UNITS}),
        )

    @property
    def named_columns(self) -> dict[str, str | int]:
        """Each quantity's heading or number, if any was given by its heading. The file's other names still count."""
        is_named = isinstance(self.columns, Mapping) and str in map(type, self.columns.values())
        return dict(self.columns) if isinstance(self.columns, Mapping) and is_named else {}

    @property
    def positions(self) -> dict[int, str]:
        """The quantity in each column, counted from 0, if they were all given by position."""
        if not isinstance(self.columns, Mapping):
            return {k: quantity for k, quantity in enumerate(self.columns) if quantity}
        return {} if self.named_columns else {int(number) - 1: quantity for quantity, number in self.columns.items()}

    def unit(self, quantity: str) -> Unit | None:
        """Return the unit that the user gave for a quantity. `--unit id=uA` also covers a column that is headed "I"."""
        synonyms = ("id", "i") if quantity in ("id", "i") else spellings(quantity)
        return next((self.units[name] for name in (quantity, *synonyms) if name in self.units), None)


def _parse_device(name: object) -> str:
    if not isinstance(name, str | int | float) or not str(name).strip():
        raise InputError(f'Cannot read device = {name!r}. Give one name, as in device = "A1".')
    return str(name).strip()


def _parse_quantity_name(name: object) -> str:
    quantity = str(name) if name in SI_UNITS else quantity_named(str(name)) or str(name)
    require_known(quantity, SI_UNITS, "quantity")
    return quantity


def _parse_columns(columns: Any) -> Sequence[str | None] | Mapping[str, str | int]:
    if isinstance(columns, str):
        items = [item.strip() for item in columns.split(",")]
        columns = dict(item.split("=", 1) for item in items) if all("=" in item for item in items) else items
    if isinstance(columns, Mapping):
        return {_parse_quantity_name(name): int(at) if str(at).isdecimal() else str(at) for name, at in columns.items()}
    if not isinstance(columns, Sequence):
        raise InputError(f'Cannot read columns = {columns!r}. Write columns = ["vds", "id"].')
    return [None if name in ("", "-", "_", None) else _parse_quantity_name(name) for name in columns]


def _parse_column_unit(name: str, text: str) -> tuple[str, Unit]:
    quantity = _parse_quantity_name(name)
    unit = parse_unit(text, SI_UNITS[quantity] or "?")
    if unit is None:
        raise InputError(f"{text!r} is not a unit of {name}. Give {SI_UNITS[quantity]}, with or without a prefix.")
    return quantity, unit


def _parse_steps(steps: Any, name: str) -> list[float]:
    """Parse one voltage, a list, "a,b,c" or "start:stop:step"."""
    if isinstance(steps, str) and steps.count(":") == 2:
        start, stop, step = (parse_quantity(part, "V", name) for part in steps.split(":"))
        if not step or not 0 <= (stop - start) / step <= _MAX_STEPS:
            raise InputError(f"{name} = {steps} does not step from its start to its stop. Check the step's sign.")
        return (start + step * np.arange(round((stop - start) / step) + 1)).round(12).tolist()
    items = steps.split(",") if isinstance(steps, str) else list(steps) if np.iterable(steps) else [steps]
    return [parse_quantity(item, "V", name) for item in items]
