"""Identify columns that nothing names by their behaviour, or refuse them with each possible meaning."""

import re

import numpy as np

from ...errors import InputError
from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from ..tables.cells import parse_cell
from . import behaviour
from .columns import Column
from .headings import Heading, Table
from .offers import Offer, UndecidedError
from .pairing import OTHER_TERMINAL, format_flag
from .statements import statements_in_name

_FEWEST_ROWS = 8  # fewer may step evenly by chance
TRANSISTOR_WORDS = r"(?i)tft|fet|oect|transistor|[np]mos"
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
    output = next((c for c in columns if c.name.is_output and not behaviour.is_source(c.raw)), None)
    if output and sum(column.name.could_be_voltage for column in columns) > 1:
        return InputError(
            f"{place}: {output} is the output of a circuit, such as an inverter, and not a terminal of one device. "
            "Measure each device by itself, or name one device's columns with --columns."
        )
    finding = f"{table.sheet.place(table.lines[0])}: no heading says what these columns are."
    if found & {*VOLTAGES, *READINGS}:
        lacking = "current" if found & {*VOLTAGES} else "voltage"
        finding = f"{place} has no column for the {lacking} among {', '.join(table.names[:12])[:150]}."
    return UndecidedError(finding, _offer_readings(table, columns))


def _offer_readings(table: Table, columns: list[Column]) -> list[Offer]:
    """Return the ways to read the table: its likeliest sweep against all the other columns, or against one of them."""
    free = [column for column in columns if len(columns) == 2 or not behaviour.is_counter(column.raw)] or columns
    swept = max(free, key=lambda c: (behaviour.is_source(c.raw) and behaviour.is_swept(c.raw), c.quantity in VOLTAGES))
    others = [column for column in free if column is not swept and column.quantity in (None, *READINGS)]
    held = [column for column in others if behaviour.is_source(column.raw) and behaviour.is_held(column.raw)]
    currents = [c for c in others if c.quantity] or [c for c in others if not behaviour.is_source(c.raw)] or others
    if not currents:
        return []
    steps = _find_steps_above(table, len(currents))
    largest = max(currents, key=lambda column: behaviour.peak(column.raw))
    sizes = sorted(behaviour.peak(column.raw) for column in currents)
    are_two_alike = len(currents) == 2 and sizes[1] < OTHER_TERMINAL * sizes[0]
    is_family = steps or are_two_alike or len(currents) > 2 and not held
    readings = currents if is_family else [largest]
    offers = []
    for voltage, bias, meaning in (
        ("v", "", "a diode"),
        ("vgs", "vds", "transfer curves"),
        ("vds", "vgs", "output curves"),
    ):
        changes: dict[Column, str | None] = {swept: voltage}
        changes |= dict.fromkeys(readings, "id" if bias else "i")
        changes |= dict.fromkeys([column for column in held[:1] if column not in readings], bias or None)
        if bias or not (steps or any(column.quantity in GATE | DRAIN for column in columns if column is not swept)):
            offers.append(Offer(format_flag(columns, changes), f"for {meaning}", bias, steps, len(readings)))
    return offers


def _find_steps_above(table: Table, count: int) -> tuple[float, ...]:
    """Return the numbers of the last line above the table that holds just one even step for each of `count` curves."""
    for line in reversed(table.above if count > 2 else []):
        cells = [parse_cell(cell) for cell in table.sheet.cells(line) if cell]
        steps = np.diff([cell.value for cell in cells])
        if len(cells) == count and steps[0] and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
            return tuple(float(f"{cell.value:.6g}") for cell in cells)
    return ()


def _find_candidates(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """Return the unnamed columns that could be the swept voltage, and those that could be the current."""
    free = [c for c in columns if not (c.quantity or c.name.measure or c.name.tags or c.name.strange_unit)]
    free = [c for c in free if not c.evidence and (len(columns) == 2 or not behaviour.is_counter(c.raw))]
    is_sweep = {column: behaviour.is_source(column.raw) and behaviour.is_swept(column.raw) for column in free}
    sources = [column for column in free if is_sweep[column]]
    return sources, [column for column in free if not is_sweep[column] and behaviour.spans_decades(column.raw)]
