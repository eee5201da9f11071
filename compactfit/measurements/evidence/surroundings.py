"""Read what the text around a sheet's tables states, and decide for which rows it holds."""

from itertools import groupby

import numpy as np

from ...arrays import Array
from ..analysis.conditions import TEMPERATURE_DRIFT
from ..blocks.block import Block, Stated
from ..quantities import SI_UNITS
from ..tables.cells import is_number, parse_cell
from ..tables.sheet import Sheet
from .headings import Table
from .names import parse_name
from .statements import STATED, Statement, find_statements

_MOST_LINES = 20_000  # of text; parsing is slow, and no header is longer
_BESIDE = 60  # rows whose remarks are read

Placed = tuple[int, Statement]  # with its line; -1 beside a table


def find_sheet_statements(sheet: Sheet, tables: list[Table], taken: set[int], skip: int) -> list[Placed]:
    """Return all that the sheet states outside the rows of `tables` and the lines that headings have `taken`."""
    is_text = np.ones(len(sheet.lines), dtype=bool)
    is_text[:skip] = is_text[list(taken)] = False
    found: list[Placed] = []
    for table in tables:
        is_text[table.lines] = False
        found += [(-1, statement) for statement in _read_remarks(table, taken) if statement.firm]
    names: list[str] = []
    for line in np.flatnonzero(is_text)[:_MOST_LINES].tolist():
        cells = [sheet.lines[line]] if sheet.delimiter == " " else sheet.cells(line)
        stated = find_statements(cells)
        if len(names) == len(cells) and not stated and any(map(is_number, cells)):  # a row of names, then one of values
            pairs = (pair for pair in zip(names, cells, strict=True) if parse_name(pair[0]).measure)
            stated = [statement for name, cell in pairs for statement in find_statements([name.lstrip(":"), cell])]
        found += [(line, statement) for statement in stated if statement.firm or _is_all_of(statement, cells)]
        names = cells if all(parse_cell(cell).kind in ("word", "missing") for cell in cells) else []
    return [(line, statement) for line, statement in found if statement.quantity in STATED]


def state_for_rows(blocks: list[tuple[Block, Array]], found: list[Placed]) -> None:
    """Give each block, which comes with its lines, what holds for its rows.

    A statement holds for the rows below it. If the statements come only after the rows, it holds for those above.
    """
    if found:
        lines_stated, statements = zip(*found, strict=True)
        found = list(zip(lines_stated, blocks[0][0].tell_gates_apart(statements), strict=True))
    for quantity in dict.fromkeys(statement.quantity for _, statement in found):
        lacking = [(block, lines) for block, lines in blocks if not block.has(quantity)]
        if not lacking:
            continue
        rows = np.unique(np.concatenate([lines for _, lines in lacking]))
        own = [(int(np.searchsorted(rows, line)), s) for line, s in found if s.quantity == quantity]
        gaps = {gap: [s for _, s in group] for gap, group in groupby(sorted(own, key=lambda x: x[0]), lambda x: x[0])}
        levels = {gap: _find_levels(said) for gap, said in gaps.items()}
        if not (gaps := {gap: said for gap, said in gaps.items() if levels[gap]}):
            continue
        said = [statement for group in gaps.values() for statement in group]
        words = ", ".join(repr(words) for words in list(dict.fromkeys(s.words for s in said))[:3])
        evidence, lacks_unit = f"the text {words}", any(statement.lacks_unit for statement in said)
        single = {gap: levels[gap][0] for gap in gaps if len(levels[gap]) == 1}
        follows = 0 not in single and len(rows) in single
        values = np.full(len(rows), np.nan)
        for gap in sorted(single, reverse=follows):
            values[slice(gap) if follows else slice(gap, None)] = single[gap]
        for block, lines in lacking:
            if not np.isnan(mine := values[np.searchsorted(rows, lines)]).any():
                block.stated.setdefault(quantity, Stated(mine, evidence, lacks_unit))
            elif len(gaps) == 1 and not single:
                block.steps.setdefault(quantity, Stated(np.array(levels[min(gaps)]), evidence, lacks_unit))


def _find_levels(said: list[Statement]) -> list[float]:
    """Return the one value, or the steps, that neighbouring statements of a quantity give."""
    if plain := list(dict.fromkeys(statement.value for statement in said if not statement.role)):
        is_one_reading = SI_UNITS[said[0].quantity] == "K" and np.ptp(plain) < TEMPERATURE_DRIFT
        return [float(np.mean(plain))] if is_one_reading else plain
    ends = {statement.role: statement.value for statement in said}
    start, stop, step = ends.get("start"), ends.get("stop"), abs(ends.get("step", 0.0))
    if start is None or stop is None:
        return []
    if start == stop:
        return [start]
    count = abs(stop - start) / step if step else 0.0
    is_whole = 0 < count < 1000 and abs(count - round(count)) < 1e-3
    return np.linspace(start, stop, round(count) + 1).round(12).tolist() if is_whole else []


def _read_remarks(table: Table, taken: set[int]) -> list[Statement]:
    """Return what is stated to the right of the rows and their headings, or in a column between two tables."""
    remarks = set().union(*(run.remarks for run in table.runs))
    lines = [*sorted(taken.intersection(table.above)), *table.lines[:_BESIDE]]
    firsts = [k for k in remarks if k - 1 not in remarks and not {k, k - 1} <= {*table.numeric}]
    rows = [table.sheet.cells(line) for line in lines]
    found = [statement for row in rows for k in firsts for statement in find_statements(row[k : k + 3])]
    return found + [statement for row in rows for statement in find_statements(row[table.width :])]


def _is_all_of(statement: Statement, cells: list[str]) -> bool:
    """Return whether the statement fills its line. "T 20" counts only where it stands alone."""
    return " " in statement.words and statement.words.lstrip("#%! ").split() == " ".join(cells).lstrip("#%! ").split()
