"""Any table: long, wide, or in groups of columns. This ties the finding of cells to the weighing of evidence."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from ...arrays import Array
from ...display import listing
from ...errors import InputError
from ..blocks.block import Block, Stated
from ..evidence import behaviour
from ..evidence.columns import Column, read_values, weighed
from ..evidence.headings import Heading, Table, find_tables, headings_of
from ..evidence.names import name_of
from ..evidence.pairing import Curve, curves_of, flag_for
from ..evidence.statements import statements_in_name, swept_by_name
from ..evidence.surroundings import sheet_statements, state_for_rows
from ..evidence.unnamed import name_by_behaviour, refusal
from ..options.layout import Layout
from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from ..tables.body import Body
from ..tables.cells import is_number
from ..tables.finding import is_summary, transposed
from ..tables.sheet import Sheet


def read(sheets: list[Sheet], layout: Layout, notes: list[str]) -> list[Block]:
    found = [read_sheet(sheet, layout, notes) if layout.sheet in (None, sheet.name) else [] for sheet in sheets]
    blocks = [block for some in found for block in some]
    if not blocks:
        raise no_table(sheets, layout)
    for sheet in (sheet for sheet, some in zip(sheets, found, strict=True) if sheet.lines and not some):
        if layout.sheet is not None:
            continue
        notes.append(f"{sheet.place()} holds no I-V table and was passed over.")
        stated = [(-1, statement) for _, statement in sheet_statements(sheet, [], set(), 0)]
        state_for_rows([(block, np.arange(len(block))) for block in blocks], stated)
    return blocks


def read_sheet(sheet: Sheet, layout: Layout, notes: list[str]) -> list[Block]:
    tables, taken, blocks = [], set(), []
    passed = []
    for table in find_tables(sheet, layout):
        headings, heading_lines = headings_of(table)
        if some := _blocks(table, headings, layout, notes):
            tables.append(table)
            taken |= heading_lines
            blocks += [(block, table.lines) for block in some]
        elif len(table.lines) > 2:
            passed.append(
                f"{sheet.place(table.lines[0])}: {len(table.lines)} rows here are no I-V table, and were passed over."
            )
    if not blocks:
        turned = transposed(sheet)
        return read_sheet(turned, layout, notes) if turned else []
    notes += passed + [f"{sheet.place()} is hidden, and was read too. Choose one sheet with --sheet."] * sheet.hidden
    stated = sheet_statements(sheet, tables, taken, layout.skip)
    state_for_rows(blocks, stated)
    for block, _ in blocks:
        block.state_from_name(statements_in_name(sheet.name), "the sheet's name")
    _note_passed_lines(sheet, tables, taken | {line for line, _ in stated}, notes)
    return [block for block, _ in blocks]


def no_table(sheets: list[Sheet], layout: Layout) -> InputError:
    """Why nothing was found, as nearly as can be told from the largest table."""
    tables = [table for sheet in sheets if layout.sheet in (None, sheet.name) for table in find_tables(sheet, layout)]
    if not tables:
        return InputError(
            f"{sheets[0].place()} has no rows that hold a voltage and a current. Check that it is the right file."
        )
    table = max(tables, key=lambda table: len(table.lines))
    if layout.columns:
        return InputError(
            f"{table.sheet.place()} has no table with the columns that were named. Check --columns and --skip."
        )
    headings, _ = headings_of(table)
    columns = weighed(_body(table, headings), headings, table.numeric, layout) or []
    return refusal(table, headings, columns)


def _body(table: Table, headings: list[Heading], layout: Layout | None = None) -> Body:
    labels = _label_columns(headings, layout or Layout())
    return Body(table.sheet, table.lines, len(headings) + 1, tuple(labels))


def _label_columns(headings: list[Heading], layout: Layout) -> list[int]:
    named = str(layout.named_columns.get("curve")).lower()
    chosen = [
        k
        for k, h in enumerate(headings)
        if layout.positions.get(k) == "curve" or named in (h.name.text.lower(), str(k + 1))
    ]
    own = [k for k, h in enumerate(headings) if h.name.measure == "curve" and not h.name.unit and not layout.positions]
    return chosen or own


def _lamp_column(table: Table, headings: list[Heading]) -> list[int]:
    """A column of words under "Light"."""
    return [k for k in table.runs[0].worded if headings[k].name.tags == {"light"} and not headings[k].name.measure]


def _blocks(table: Table, headings: list[Heading], layout: Layout, notes: list[str]) -> list[Block]:
    body, place = _body(table, headings, layout), table.sheet.place()
    headings = _lined_up(table, body, headings, layout)
    labels = _label_columns(headings, layout)
    columns = weighed(body, headings, [k for k in table.numeric if k not in labels], layout)
    if not columns:
        return []
    name_by_behaviour(columns, f"{PurePath(table.sheet.file).stem} {table.sheet.name}")
    found = {column.quantity for column in columns}
    if not (found & {*VOLTAGES} and found & {*READINGS}):
        return []
    curves = curves_of(columns, table.sheet.place(table.names_line))
    shared = {"part": np.repeat(np.arange(len(table.runs)), [len(run.lines) for run in table.runs])}
    if labels:
        shared["curve"] = body.texts(labels[0]).to_numpy(dtype=object)
    elif labels := _lamp_column(table, headings):
        is_dark = (
            body.texts(labels[0]).str.fullmatch(r"(?i)dark|off|no(ne)?|false|disabled|closed").to_numpy(dtype=bool)
        )
        shared["curve"] = np.where(is_dark, "dark", "light").astype(object)
    clock = [] if "time" in found else _clock(body, headings, table, shared)
    blocks = [_block(curve, columns, shared, body, layout, notes) for curve in curves]

    used = {column for curve in curves for column in curve.values()}
    if inferred := [f"{c} as {c.quantity}, by {c.evidence}" for c in columns if c in used and c.evidence]:
        notes.append(f"{place}: read {'; '.join(inferred[:8])}.")
    gone = {*labels[:1], *clock, *(column.index for column in used)}
    gone |= {
        column.index + 1 for column in used if column.numbers.scaled.all() and column.index + 1 not in table.numeric
    }
    reasons = {column.index: f" ({column.evidence})" for column in columns if column.evidence and not column.quantity}
    filled = sorted(set().union(*(run.numeric | run.worded for run in table.runs)) - gone)
    if unused := list(dict.fromkeys((headings[k].name.text or f"column {k + 1}") + reasons.get(k, "") for k in filled)):
        notes.append(f"{place}: did not use the column{'s' * (len(unused) > 1)} {listing(unused, 8)}.")
    if len(blocks) > 1 and not any(block.has("vgs") and block.has("vds") for block in blocks):
        notes.append(f"{place}: {len(blocks)} columns of readings were taken as curves of one device.")
    return blocks


def _lined_up(table: Table, body: Body, headings: list[Heading], layout: Layout) -> list[Heading]:
    """More numbers than headings means that the columns are not what their headings say."""
    count = len(table.names)
    if not count or layout.positions or count > table.width or not any(h.name.quantity for h in headings):
        return headings
    surplus = table.lines[~np.isnan(body.numbers(count).values)]
    if not surplus.size:
        return headings
    if count == table.width - 1 and behaviour.is_counter(body.numbers(0).values):  # an index has no heading
        return [Heading(name_of("")), *headings[:-1]]
    raise InputError(
        f"{table.sheet.place(surplus[0])} has more numbers than there are headings. If commas are both separators and "
        "decimal marks, save the file with semicolons; otherwise name the columns in order, as in --columns vds,id."
    )


def _block(
    curve: Curve, columns: list[Column], shared: dict[str, Array], body: Body, layout: Layout, notes: list[str]
) -> Block:
    leader = next(iter(curve.values()))
    block = Block(body.sheet.place(), {name: read_values(c, body, layout, notes) for name, c in curve.items()} | shared)
    block.group, block.chosen = leader.name.group, any(column.chosen for column in curve.values())
    block.names = {quantity: column.name for quantity, column in curve.items()}
    block.oriented = any(
        name.terminal in ("a", "k", "ak") and (name.terminal != "a" or "spelled" in name.tags)
        for name in block.names.values()
    )
    is_reverse = {"v", "i"} <= curve.keys() and "reverse" in curve["v"].name.tags
    if is_reverse and not any("forward" in c.name.tags for c in columns) and not (block.columns["v"] < 0).any():
        notes.append(f"{block.place}: {curve['v']} is a reverse voltage, so it and the current were made negative.")
        block.columns |= {"v": -block.columns["v"], "i": -np.abs(block.columns["i"])}
        block.oriented = True
    block.unitless = {name for name, column in curve.items() if column.lacks_unit and not layout.unit(name)}
    block.flag = lambda changes: flag_for(columns, {c: changes[q] for q in changes for c in columns if c.quantity == q})
    faulty = np.any([column.numbers.faulty for column in curve.values()], axis=0)
    block.columns |= {"faulty": faulty} if faulty.any() else {}
    for light in leader.name.tags & {"dark", "light"}:
        block.columns.setdefault("curve", np.full(len(block), light, dtype=object))
    for statement in leader.stated:
        quantity: str | None = statement.quantity
        if quantity == "v":  # a step with no name belongs to the bias that is not swept
            quantity = "vds" if GATE & curve.keys() else "vgs" if DRAIN & curve.keys() else None
            quantity = (
                quantity or {"vgs": "vds", "vds": "vgs", None: None}[swept_by_name(PurePath(body.sheet.file).stem)]
            )
        if quantity and not block.has(quantity):
            block.stated[quantity] = Stated(statement.value, "", statement.lacks_unit, binding=True)
    return block


def _clock(body: Body, headings: list[Heading], table: Table, shared: dict[str, Array]) -> list[int]:
    """Add the seconds since the first row, from a column of times of day. Returns the columns that this took."""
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
    """Lines among or around the rows that hold numbers, and so might have been rows."""
    is_text = np.ones(len(sheet.lines), dtype=bool)
    top = tables[0].lines[0] if tables[0].names_line is None else tables[0].names_line
    is_text[:top] = [is_summary(sheet.cells(line)) for line in range(top)]
    is_text[list(understood)] = False
    for table in tables:
        is_text[table.lines] = False
    passed = [line for line in np.flatnonzero(is_text).tolist() if any(map(is_number, sheet.cells(line)))]
    if passed:
        more = f", and {len(passed) - 1} more like it" * (len(passed) > 1)
        start = sheet.lines[passed[0]].strip()[:40]
        notes.append(f"{sheet.place(passed[0])}: passed over {start!r}{more}, as no row of readings.")
