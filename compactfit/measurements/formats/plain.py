"""Read any table that is in no instrument's own format: long, wide, or in groups of columns."""

import re
from bisect import bisect
from collections import Counter
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ...terminals import TRANSISTOR
from ..blocks.block import Block, Spare, Stated
from ..evidence import behaviour
from ..evidence.columns import Column, identify_columns, read_values
from ..evidence.headings import Heading, Table, find_tables, read_headings
from ..evidence.names import Name, parse_name
from ..evidence.pairing import Curve, format_flag, pair_columns
from ..evidence.statements import statements_in_name, swept_by_name
from ..evidence.surroundings import find_sheet_statements, state_for_rows
from ..evidence.unnamed import explain_refusal, name_by_behaviour
from ..options.layout import Layout
from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from ..tables.body import Body
from ..tables.cells import is_number
from ..tables.finding import is_summary, transpose
from ..tables.sheet import Sheet

_LEAST_BREAKDOWN = 2.0  # V; a current that rises steeply below this is a forward one
_DEVICE = r"(?i)\s*device([ _-]?(name|number))?\s*"  # and not "Device Id", which may be a current
_LAMP_OFF = r"(?i)dark|off|no(ne)?|false|disabled|closed"  # in a column of words under "Light"


def read(sheets: list[Sheet], layout: Layout, notes: list[str]) -> list[Block]:
    """Return the blocks of all sheets. What a sheet with no table states holds for the others."""
    found = [(sheet, read_sheet(sheet, layout, notes)) for sheet in sheets if layout.sheet in (None, sheet.name)]
    blocks = [block for _, some in found for block in some]
    if not blocks:
        raise explain_no_table(sheets, layout)
    for sheet in (sheet for sheet, some in found if sheet.lines and not some):
        notes.append(f"{sheet.place()} holds no I-V table and was passed over.")
        stated = [(-1, statement) for _, statement in find_sheet_statements(sheet, [], set(), 0)]
        state_for_rows([(block, np.arange(len(block))) for block in blocks], stated)
    return blocks


def read_sheet(sheet: Sheet, layout: Layout, notes: list[str]) -> list[Block]:
    """Return the blocks of one sheet, with what its text states. If there are none, try the sheet transposed."""
    tables, taken, blocks = [], set(), []
    passed = []
    for table in find_tables(sheet, layout):
        headings, heading_lines = read_headings(table)
        if some := _read_table(table, headings, layout, notes):
            tables.append(table)
            taken |= heading_lines
            blocks += [(block, table.lines) for block in some]
        elif len(table.lines) > 2:
            place = sheet.place(table.lines[0])
            passed.append(f"{place}: {len(table.lines)} rows here are no I-V table, and were passed over.")
    if not blocks:
        turned = transpose(sheet)
        return read_sheet(turned, layout, notes) if turned else []
    notes += passed
    if sheet.hidden:
        notes.append(f"{sheet.place()} is hidden, and was read too. Choose one sheet with --sheet.")
    stated = find_sheet_statements(sheet, tables, taken, layout.skip)
    state_for_rows(blocks, stated)
    for block, _ in blocks:
        block.state_from_name(statements_in_name(sheet.name), "the sheet's name")
    _note_passed_lines(sheet, tables, taken | {line for line, _ in stated}, notes)
    return [block for block, _ in blocks]


def explain_no_table(sheets: list[Sheet], layout: Layout) -> InputError:
    """Return the error for a file with no usable table, with the cause that its largest table shows."""
    tables = [table for sheet in sheets if layout.sheet in (None, sheet.name) for table in find_tables(sheet, layout)]
    if not tables:
        place = sheets[0].place()
        return InputError(f"{place} has no rows that hold a voltage and a current. Check that it is the right file.")
    table = max(tables, key=lambda table: len(table.lines))
    if layout.columns:
        place = table.sheet.place()
        return InputError(f"{place} has no table with the columns that were named. Check --columns and --skip.")
    headings, _ = read_headings(table)
    body = _parse_body(table, headings, Layout())
    for k, heading in enumerate(headings):
        if heading.name.quantity in (*VOLTAGES, *READINGS) and not heading.name.unknown:
            body.refuse_garbled(k, body.numbers(k))
    columns = identify_columns(body, headings, table.numeric, layout) or []
    return explain_refusal(table, headings, columns)


def _parse_body(table: Table, headings: list[Heading], layout: Layout) -> Body:
    labels = (*_label_columns(headings, layout), *_device_columns(headings, layout))
    return Body(table.sheet, table.lines, len(headings) + 1, labels)  # one column more, to see any surplus numbers


def _chosen_columns(label: str, headings: list[Heading], layout: Layout) -> list[int]:
    """Return the columns in which the user says that the names of the curves, or of the devices, stand."""
    named, texts = str(layout.named_columns.get(label)).lower(), [heading.name.text.lower() for heading in headings]
    return [k for k, text in enumerate(texts) if layout.positions.get(k) == label or named in (text, str(k + 1))]


def _label_columns(headings: list[Heading], layout: Layout) -> list[int]:
    """Return the columns of curve names: the user's choice, or else those that are headed so."""
    headed = [k for k, heading in enumerate(headings) if heading.name.measure == "curve" and not heading.name.unit]
    return _chosen_columns("curve", headings, layout) or ([] if layout.positions else headed)


def _device_columns(headings: list[Heading], layout: Layout) -> list[int]:
    """Return the columns of device names: the user's choice, or else those that are headed so."""
    taken = {k for quantity in layout.named_columns for k in _chosen_columns(quantity, headings, layout)}
    headed = [k for k, heading in enumerate(headings) if re.fullmatch(_DEVICE, heading.name.text) and k not in taken]
    return _chosen_columns("device", headings, layout) or ([] if layout.positions else headed)


def _read_devices(body: Body, headings: list[Heading], layout: Layout) -> dict[int, Array]:
    """Return each row's device, by the one column that names it. A name holds for the empty cells under it."""
    for k in _device_columns(headings, layout):
        names = body.texts(k)
        # Under "Device", a column that changes from row to row holds that device's readings.
        if (names != "").all() and names.nunique() <= len(names) / 2:
            return {k: names.to_numpy(dtype=object)}
    return {}


def _read_table(table: Table, headings: list[Heading], layout: Layout, notes: list[str]) -> list[Block]:
    """Return a block for each of the table's curves, or none if it lacks a voltage or a reading."""
    body, place = _parse_body(table, headings, layout), table.sheet.place()
    headings = _align_headings(table, body, headings, layout)
    labels, devices = _label_columns(headings, layout), _read_devices(body, headings, layout)
    columns = identify_columns(body, headings, [k for k in table.numeric if k not in (*labels, *devices)], layout)
    if not columns:
        return []
    name_by_behaviour(columns, f"{PurePath(table.sheet.file).stem} {table.sheet.name}")
    found = {column.quantity for column in columns}
    if not (found & {*VOLTAGES} and found & {*READINGS}):
        return []
    curves = pair_columns(columns, table.sheet.place(table.names_line))
    shared = {"part": np.repeat(np.arange(len(table.runs)), [len(run.lines) for run in table.runs])}
    for names in devices.values():
        shared["device"] = names
    lamps = [k for k in table.runs[0].worded if headings[k].name.tags == {"light"} and not headings[k].name.measure]
    if labels:
        shared["curve"] = body.texts(labels[0]).to_numpy(dtype=object)
    elif labels := lamps:
        is_dark = body.texts(labels[0]).str.fullmatch(_LAMP_OFF).to_numpy(dtype=bool)
        shared["curve"] = np.where(is_dark, "dark", "light").astype(object)
    clock = [] if "time" in found else _add_clock(body, headings, table, shared)
    has_forward = any("forward" in column.name.tags for column in columns)
    blocks = [_make_block(curve, columns, shared, body, layout, has_forward, notes) for curve in curves]

    used = {column for curve in curves for column in curve.values()}
    if inferred := [f"{c} as {c.quantity}, by {c.evidence}" for c in columns if c in used and c.evidence]:
        notes.append(f"{place}: read {'; '.join(inferred[:8])}.")
    unit_columns = {column.index + 1 for column in used if column.numbers.scaled.all()} - {*table.numeric}
    gone = {*labels[:1], *devices, *clock, *unit_columns, *(column.index for column in used)}
    by_index = {column.index: column for column in columns}
    spare = {}
    for k in sorted(set().union(*(run.numeric | run.worded for run in table.runs)) - gone):
        text = headings[k].name.text or f"column {k + 1}"
        if column := by_index.get(k):
            reason = "" if column.quantity else column.evidence
            spare[k] = Spare(replace(column.name, text=text), behaviour.hold_if_written_once(column.in_si()), reason)
        else:
            spare[k] = Spare(Name(text), pd.factorize(body.texts(k))[0].astype(float))
    _share_spare_columns(spare, curves, blocks)
    for column in set(columns) - used:  # so that no advice names it
        column.quantity = None
    return blocks


def _share_spare_columns(spare: dict[int, Spare], curves: list[Curve], blocks: list[Block]) -> None:
    """Give each unused column to the curve of its group, or else to the one among whose columns it stands.

    A voltage beside a sweep that all curves share belongs to them all.
    """
    uses = Counter(column for curve in curves for column in curve.values())
    starts = [min(c.index for c in curve.values() if uses[c] == 1) for curve in curves]
    groups = {block.group: block for block in blocks if block.group is not None}
    voltages = [k for k, column in spare.items() if column.name.could_be_voltage]
    for k, column in spare.items():
        if column.name.group in groups:
            groups[column.name.group].spare.append(column)
        elif voltages == [k] and max(uses.values()) > 1:
            for block in blocks:
                block.spare.append(column)
        elif column.name.side and len(voltages) == len(blocks):
            blocks[bisect(voltages, k) - 1].spare.append(column)
        else:
            blocks[max(bisect(starts, k) - 1, 0)].spare.append(column)


def _align_headings(table: Table, body: Body, headings: list[Heading], layout: Layout) -> list[Heading]:
    """Allow for an index that has no heading. Refuse any other table with more numbers in a row than headings."""
    count = len(table.names)
    if not count or layout.positions or count > table.width or not any(h.name.quantity for h in headings):
        return headings
    surplus = table.lines[~np.isnan(body.numbers(count).values)]
    if not surplus.size:
        return headings
    if count == table.width - 1 and behaviour.is_counter(body.numbers(0).values):  # an index has no heading
        return [Heading(parse_name("")), *headings[:-1]]
    raise InputError(
        f"{table.sheet.place(surplus[0])} has more numbers than there are headings. If commas are both separators and "
        "decimal marks, save the file with semicolons; otherwise name the columns in order, as in --columns vds,id."
    )


def _make_block(
    curve: Curve,
    columns: list[Column],
    shared: dict[str, Array],
    body: Body,
    layout: Layout,
    has_forward: bool,
    notes: list[str],
) -> Block:
    """Return one curve's columns as a block, with the `shared` columns and the steps in its heading."""
    reading = next(iter(curve.values()))
    block = Block(body.sheet.place(), {name: read_values(c, body, layout, notes) for name, c in curve.items()} | shared)
    block.group, block.chosen = reading.name.group, any(column.chosen for column in curve.values())
    block.by_position, block.title = bool(layout.positions), f"{PurePath(body.sheet.file).stem} {body.sheet.name}"
    block.names = {quantity: column.name for quantity, column in curve.items()}
    terminals = {name.terminal for name in block.names.values() if name.terminal != "a" or "spelled" in name.tags}
    block.oriented = bool(terminals & {"a", "k", "ak"})
    is_reverse = {"v", "i"} <= curve.keys() and "reverse" in curve["v"].name.tags
    if is_reverse and not has_forward and _is_reverse_as_magnitude(block.columns["v"], block.columns["i"]):
        notes.append(f"{block.place}: {curve['v']} is a reverse voltage, so it and the current were made negative.")
        block.columns |= {"v": -block.columns["v"], "i": -np.abs(block.columns["i"])}
        block.oriented = True
    block.unitless = {name for name, column in curve.items() if column.lacks_unit and not layout.unit(name)}
    block.flag = lambda new: format_flag(columns, {c: new[q] for q in new for c in columns if c.quantity == q})
    block.positions = {quantity: column.index for quantity, column in curve.items()}
    if (faulty := np.any([column.numbers.faulty for column in curve.values()], axis=0)).any():
        block.columns["faulty"] = faulty
    for light in reading.name.tags & {"dark", "light"}:
        block.columns.setdefault("curve", np.full(len(block), light, dtype=object))
    for statement in block.tell_gates_apart(reading.stated):
        quantity: str | None = statement.quantity
        if quantity == "v":  # a step with no name belongs to the bias that is not swept
            swept = "vgs" if GATE & curve.keys() else "vds" if DRAIN & curve.keys() else None
            swept = swept or swept_by_name(PurePath(body.sheet.file).stem)
            quantity = TRANSISTOR.held(swept)[0] if swept else None
        if quantity and not block.has(quantity):
            block.stated[quantity] = Stated(statement.value, "", statement.lacks_unit, binding=True)
    return block


def _is_reverse_as_magnitude(voltage: Array, current: Array) -> bool:
    """Return whether a "reverse" voltage is a reverse bias without its sign, not the way back of a forward sweep."""
    is_forward = behaviour.peak(voltage) < _LEAST_BREAKDOWN and behaviour.rises_like_a_diode(voltage, current)
    return not is_forward and not (voltage < 0).any()


def _add_clock(body: Body, headings: list[Heading], table: Table, shared: dict[str, Array]) -> list[int]:
    """Add the seconds since the first row to `shared`, from a column of times of day. Return the columns used."""
    for k in sorted(table.runs[0].worded):
        if re.search(r"\d:\d\d:\d\d", str(body.frame.iat[0, k])):
            codes, texts = pd.factorize(body.texts(k))
            parts = (re.search(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)", text) for text in texts)
            seconds = np.array([3600 * int(m[1]) + 60 * int(m[2]) + float(m[3]) if m else np.nan for m in parts])[codes]
            fractions = [j for j in table.numeric if headings[j].name.text.lower().startswith("fractional")][:1]
            seconds = seconds + sum(body.numbers(j).values for j in fractions)
            steps = np.diff(seconds, prepend=seconds[0])
            shared["time"] = np.cumsum(np.where(steps < -3600, steps % 43200, steps)).round(9)  # past noon or midnight
            return [k, *fractions]
    return []


def _note_passed_lines(sheet: Sheet, tables: list[Table], understood: set[int], notes: list[str]) -> None:
    """Note the lines that were not read but hold numbers, and so might have been rows."""
    is_text = np.ones(len(sheet.lines), dtype=bool)
    top = tables[0].lines[0] if tables[0].names_line is None else tables[0].names_line
    is_text[:top] = [is_summary(sheet.cells(line)) for line in range(top)]
    is_text[list(understood)] = False
    for table in tables:
        is_text[table.lines] = False
    passed = [line for line in np.flatnonzero(is_text).tolist() if any(map(is_number, sheet.cells(line)))]
    if passed:
        more = f", and {len(passed) - 1} more like it" if len(passed) > 1 else ""
        start = sheet.lines[passed[0]].strip()[:40]
        notes.append(f"{sheet.place(passed[0])}: passed over {start!r}{more}, as no row of readings.")
