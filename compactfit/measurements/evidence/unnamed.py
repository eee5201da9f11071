"""Identify columns that nothing names by their behaviour, or refuse them with each possible meaning."""

import re

from ...errors import InputError
from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from . import behaviour
from .columns import Column
from .headings import Heading, Table
from .pairing import format_flag
from .statements import statements_in_name

_FEWEST_ROWS = 8  # fewer may step evenly by chance
DIODE_WORDS = r"(?i)diod|schottky|zener|junction|solar|(?<![a-z])(o?led|pn|sbd|cell)(?![a-z])"


def name_by_behaviour(columns: list[Column], title: str) -> None:
    """Name the voltage and the current where no other column could be meant. `title` is the file's and sheet's name."""
    found = {column.quantity for column in columns}
    if any(column.chosen for column in columns) or len(columns[0].raw) < _FEWEST_ROWS:
        return
    sources, readings = _find_candidates(columns)
    has_voltage, has_reading = bool(found & {*VOLTAGES}), bool(found & {*READINGS})
    if has_voltage and not has_reading and len(readings) == 1:
        readings[0].take_as("i", "its being the only column that could be a current")
    elif has_reading and not has_voltage and len(sources) == 1:
        sources[0].take_as("v", "its even steps")
    elif not (has_voltage or has_reading) and len(columns) == 2 and len(sources) == len(readings) == 1:
        is_diode = re.search(DIODE_WORDS, title) and behaviour.rises_like_a_diode(sources[0].raw, readings[0].raw)
        if is_diode or sum(said.quantity in GATE | DRAIN for said in statements_in_name(title)) == 1:
            sources[0].take_as("v", "its even steps and the file's name")
            readings[0].take_as("i", "its spanning decades")


def explain_refusal(table: Table, headings: list[Heading], columns: list[Column]) -> InputError:
    """Return the error for a table that lacks a voltage or a reading, with the options that would read it."""
    found, place = {column.quantity for column in columns}, table.sheet.place(table.names_line)
    named = {heading.name.quantity for heading in headings}
    if named & {*VOLTAGES} and named & {*READINGS} and named & {*VOLTAGES, *READINGS} - found:
        return InputError(f"{place}: a column under these headings is empty. Check that the measurement ran.")
    if len(columns) < 2:
        return InputError(f"{place} has one column of numbers, and a curve needs two. Check that the measurement ran.")
    if found & {*VOLTAGES, *READINGS}:
        lacking, flag = ("current", "id") if found & {*VOLTAGES} else ("voltage", "vds")
        flag = {"id": "i", "vds": "v"}[flag] if found & {"v", "i"} and not found & {"vg", "vgs", "vd", "vds"} else flag
        gate = " If it is the gate's, write vgs for vds." if flag == "vds" else ""
        return InputError(
            f"{place} has no column for the {lacking} ({flag}) among {', '.join(table.names[:12])[:150]}. "
            f"Name it with --columns {flag}=HEADING, or with its number.{gate}"
        )
    sources, _ = _find_candidates(columns)
    swept = next(iter(sources or columns))
    others = [column for column in columns[columns.index(swept) :] + columns if column not in (swept, *sources)]
    reading = next((column for column in others if not behaviour.is_counter(column.raw)), columns[-1])
    meanings = (("v", "i"), ("vgs", "id"), ("vds", "id"))
    diode, transfer, output = (format_flag(columns, {swept: v, reading: i}) for v, i in meanings)
    return InputError(
        f"{table.sheet.place(table.lines[0])}: no heading says what these columns are. Give {diode} for a diode, "
        f"{transfer} with --vds for a transfer curve, or {output} with --vgs for output curves."
    )


def _find_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """Return the unnamed columns that could be the swept voltage, and those that could be the current."""
    free = [c for c in columns if not (c.quantity or c.name.measure or c.name.tags or c.name.strange_unit)]
    free = [c for c in free if not c.evidence and (len(columns) == 2 or not behaviour.is_counter(c.raw))]
    sources = [column for column in free if behaviour.is_source(column.raw) and behaviour.is_swept(column.raw)]
    return sources, [column for column in free if column not in sources and behaviour.spans_decades(column.raw)]
