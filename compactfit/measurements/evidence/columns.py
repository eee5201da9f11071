"""Decide each column's quantity: by the user's word first, then its name, then its unit, then its behaviour."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ...units import Unit, unit_named
from ..options.layout import Layout
from ..quantities import CURRENTS, DRAIN, GATE, LABELS, READINGS, SI_UNITS, VOLTAGES
from ..tables.body import Body, Numbers
from . import behaviour
from .headings import Heading, column_key
from .names import Name, parse_name
from .statements import Statement

_MEASURE_OF = dict.fromkeys(VOLTAGES, "v") | dict.fromkeys((*CURRENTS, "ig"), "i") | {"j": "j"}
_MOST_STEADY_CURRENT = 0.04  # a steady column of larger numbers is a bias, such as a Vds of 50 mV


@dataclass(eq=False)
class Column:
    """A column of numbers, and the quantity that it is so far taken to hold.

    Attributes:
        index: Its position in the table, from 0.
        name: Its parsed heading.
        stated: The biases and facts that its heading states, such as "Vg = -20 V".
        numbers: Its cells.
        quantity: One of `quantities.SI_UNITS`, or None if it is not used.
        evidence: What decided the quantity, where the name alone did not.
        chosen: Whether the user gave the quantity.
    """

    index: int
    name: Name
    stated: list[Statement]
    numbers: Numbers
    quantity: str | None = None
    evidence: str = ""
    chosen: bool = False

    def __str__(self) -> str:
        return repr(self.name.text) if self.name.text else f"column {self.index + 1}"

    @property
    def raw(self) -> Array:
        return self.numbers.values

    @property
    def lacks_unit(self) -> bool:
        return self.name.unit is None and not self.numbers.scaled.any()

    def in_si(self, unit: Unit | None = None) -> Array:
        return np.where(self.numbers.scaled, self.raw, (unit or self.name.unit or Unit()).to_si(self.raw))

    def take_as(self, quantity: str | None, evidence: str) -> None:
        self.quantity, self.evidence = quantity, evidence


def identify_variables(variables: Sequence[str], layout: Layout, place: str) -> dict[str, str | None]:
    """Return the quantity of each variable in an instrument's own format, or None for one that is not understood."""
    wanted = layout.named_columns or {quantity: k + 1 for k, quantity in layout.positions.items()}
    found: dict[str, str | None] = {}
    for name in map(parse_name, variables):
        is_clear = not name.unknown or name.measure == "c"
        found[name.text] = name.quantity if is_clear and name.quantity not in _with_rivals(wanted) else None
    for quantity, heading in wanted.items():
        if not (at := _find_heading(heading, variables)):
            raise InputError(f"{place} holds {', '.join(variables)}, and not all that --columns names. Correct it.")
        found[variables[at[0]]] = quantity
    return found


def _find_heading(heading: str | int, texts: Sequence[str]) -> list[int]:
    """Return the columns that the user means by a heading, or by a number that counts from 1."""
    return [k for k, text in enumerate(texts) if heading == k + 1 or column_key(text) == column_key(str(heading))]


def identify_columns(body: Body, headings: list[Heading], numeric: list[int], layout: Layout) -> list[Column] | None:
    """Return the `numeric` columns with their quantities, or None if the table lacks one that the user named."""
    columns = [Column(k, headings[k].name, headings[k].stated, body.numbers(k)) for k in numeric]
    numbered, texts = set(numeric), {column.name.text for column in columns}
    measures = Counter(column.name.measure for column in columns)
    for column in columns:
        _add_units(column, body, headings, numbered)
        column.quantity = column.name.quantity
        if column.quantity and (column.name.by_unit or column.name.unknown):
            column.evidence = "its unit" if column.name.by_unit else "a word in its name"
        _resolve_ambiguous_name(column, texts, measures)
    _read_steps_as_currents(columns)
    _settle_lone_terminals(columns)
    if any(column.quantity in VOLTAGES and not column.name.is_output for column in columns):
        for column in (column for column in columns if column.name.is_output):
            column.take_as(None, "")
    return columns if _apply_layout(columns, headings, layout) else None


def _add_units(column: Column, body: Body, headings: list[Heading], numeric: set[int]) -> None:
    """Take the column's unit from its own cells, or from a column of units after it."""
    after = column.index + 1
    if after not in numeric and after not in body.labels and after < body.frame.shape[1] and not column.numbers.units:
        codes, texts = pd.factorize(body.texts(after))
        units = [unit for text in texts[:30] if (unit := unit_named(text))]
        has_title = after < len(headings) and headings[after].name.text and "unit" not in headings[after].name.unknown
        is_status = has_title and set(texts) <= {"F", "T", "C", "N", "V", "K"}
        if len(units) == len(texts) and not is_status:
            scales, offsets = np.array([(unit.to_si(1.0) - unit.offset, unit.offset) for _, unit in units])[codes].T
            values, found = column.raw * scales + offsets, frozenset(si for si, _ in units)
            column.numbers = replace(column.numbers, values=values, scaled=codes >= 0, units=found)
    if len(column.numbers.units) > 1:
        column.name = replace(column.name, strange_unit=" and ".join(sorted(column.numbers.units)))
    elif column.numbers.units:
        column.name = replace(column.name.with_unit(*column.numbers.units), unit=column.name.unit)


def _resolve_ambiguous_name(column: Column, texts: set[str], measures: Counter[str | None]) -> None:
    """Let the numbers decide for a name with two meanings, such as "ID", "T" or "Gate".

    `texts` holds the table's headings, and `measures` counts its columns of each measure.
    """
    name, values = column.name, behaviour.valid(column.raw)
    is_too_large = behaviour.peak(values) > behaviour.MAX_CAPACITANCE
    if not values.size:
        column.take_as(None, "idle")
    elif name.text.strip() in ("ID", "Id", "id", "i", "I", "j") and behaviour.is_counter(column.raw):
        column.take_as(None, "a counter")
    elif name.terminal == "sd" and name.text[:-3] in texts:
        column.take_as(None, "a deviation")
    elif "step" in name.tags and not name.terminal and measures[name.measure] > 1:
        column.take_as(None, "a setting")
    elif column.quantity == "c" and column.lacks_unit and is_too_large and len(name.text) < 3:
        column.take_as(None, "too large for farads")
    elif "t" in name.tags and column.lacks_unit:
        counts_up = len(values) > 2 and (np.diff(values) > 0).all() and values[0] < 0.5 * values[-1]
        column.take_as("time" if counts_up else column.quantity if name.measure != "time" else None, "its numbers")
    elif name.terminal and not (name.measure or name.unknown or name.strange_unit):  # "Gate", "Drain"
        measure = "v" if behaviour.is_source(column.raw) or not values.any() else "i"
        column.take_as(replace(name, measure=measure).quantity, "its name and its numbers")
    elif name.strange_unit and column.quantity not in (*VOLTAGES, *READINGS):
        column.take_as(None, "")


def _read_steps_as_currents(columns: list[Column]) -> None:
    """Take a column of a wide table as a current if only its step heads it: "-20 V", or "Vgate 5"."""
    unit = next((c.name.unit for c in columns if c.name.measure == "i" and c.stated), None)
    has_current = any(column.name.measure == "i" for column in columns)
    is_long = any(column.quantity == "id" and not column.stated for column in columns)
    for column in columns:
        name, is_numbered = column.name, any(not statement.firm for statement in column.stated)
        is_bare_step = column.stated and not (name.measure or name.strange_unit or "derived" in name.tags)
        # "Vg2" may be just the second Vg.
        if is_numbered and (name.measure != "v" or is_long or _holds_voltages(column, has_current)):
            column.stated = [statement for statement in column.stated if statement.firm]
        elif is_numbered or is_bare_step and column is not columns[0]:
            column.name = Name(name.text, "i", unknown=() if is_numbered else name.unknown, unit=unit)
            column.take_as("i" if behaviour.valid(column.raw).size else None, "")
            has_current = True


def _holds_voltages(column: Column, has_current: bool) -> bool:
    if not column.raw.any():
        return has_current
    return behaviour.peak(column.raw) > _MOST_STEADY_CURRENT and (
        behaviour.is_held(column.raw) or behaviour.is_source(column.raw)
    )


def _settle_lone_terminals(columns: list[Column]) -> None:
    """Reinterpret terminals' names in a table that has no gate or drain.

    "Source Voltage" is then the sourced voltage, "Vb" the bias, and "leakage" the device's current.
    """
    found = {column.quantity for column in columns}
    if found & {*GATE, *DRAIN, "id"}:
        return
    for column in columns:
        is_leakage = "leakage" in column.name.tags and "spelled" not in column.name.tags and not found & {*CURRENTS}
        is_bias = column.quantity == "vb" and not found & {"v", "va"}
        is_bias_current = (column.name.measure, column.name.terminal) == ("i", "b") and not found & {*CURRENTS}
        if column.quantity in ("vs", "is") or is_leakage or is_bias or is_bias_current:
            column.name = replace(column.name, terminal="", tags=column.name.tags | {"set"})
            column.take_as(column.name.quantity, "there being no gate or drain")


def _apply_layout(columns: list[Column], headings: list[Heading], layout: Layout) -> bool:
    """Give the columns the user's quantities, and return whether all of those were found.

    If they are given by position, no other column is used.
    """
    wanted = layout.positions
    for quantity, heading in layout.named_columns.items():
        if not (at := _find_heading(heading, [own.name.text for own in headings])):
            return False
        wanted |= dict.fromkeys(at, quantity)
    if not {k for k, quantity in wanted.items() if quantity not in LABELS} <= {column.index for column in columns}:
        return False
    if wanted and not layout.named_columns and wanted[max(wanted)] in CURRENTS:
        # One name for the current stands for as many columns as there are steps.
        rest = [column for column in columns if column.index >= max(wanted)]
        if len(rest) in map(len, layout.biases.values()) or all(column.stated for column in rest):
            wanted |= {column.index: wanted[max(wanted)] for column in rest}
    rivals = _with_rivals(wanted.values())
    for column in columns:
        if column.index in wanted:
            quantity = wanted[column.index]
            if _MEASURE_OF.get(quantity, quantity) != column.name.measure:  # its own unit may still fit
                column.name = _as_measure(column.name, quantity)
            column.quantity, column.evidence, column.chosen = "j" if column.name.measure == "j" else quantity, "", True
        elif wanted and (not layout.named_columns or column.quantity in rivals):
            column.take_as(None, "")
    return True


def _with_rivals(quantities: Iterable[str]) -> set[str]:
    """Return the quantities, and the others that would play the same part, such as vg for vgs."""
    wanted = set(quantities)
    return wanted.union(*(kind for kind in (GATE, DRAIN, {"id", "i"}) if kind & wanted))


def _as_measure(name: Name, quantity: str) -> Name:
    """Return the name as one of this quantity, with its unit if that fits."""
    if name.measure == "j" and quantity in ("i", "id"):
        return name
    blank = Name(name.text, _MEASURE_OF.get(quantity, quantity))
    own = blank.with_unit(name.strange_unit) if name.strange_unit else blank
    return blank if own.strange_unit else own


def read_values(column: Column, body: Body, layout: Layout, notes: list[str]) -> Array:
    """Return the column in SI. A value that is written once holds for the rows under it."""
    quantity, place = column.quantity or "", body.sheet.place()
    unit = layout.unit(quantity)
    if unit is None and (column.name.strange_unit or quantity == "j" and column.lacks_unit):
        raise InputError(
            f"{place}: the unit of the column {column} is not one of {quantity}. "
            f"If it is a multiple of {SI_UNITS[quantity]}, give it with --unit {quantity}=UNIT."
        )
    if quantity not in ("time", "ig"):
        body.refuse_garbled(column.index, column.numbers)
    values = column.in_si(unit)
    if quantity not in (*READINGS, "ig", "time", "v") and behaviour.is_written_once(values):
        notes.append(f"{place}: {column} is written once for each sweep, and was taken to hold for the rows under it.")
        return behaviour.hold_if_written_once(values)
    return values
