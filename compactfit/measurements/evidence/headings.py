"""Find the lines that head a run of rows, and read what they say of each column."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...units import NUMBER, plain, unit_named
from ..options.layout import Layout
from ..quantities import READINGS, VOLTAGES
from ..tables.cells import parse_cell
from ..tables.finding import LEAST_STEP, Run, find_runs
from ..tables.sheet import Sheet, is_comment, split
from .names import Name, parse_name
from .statements import Statement, find_statements

_REACH = 30  # lines above a run in which its headings are looked for
_NEAR = 4  # lines; further up, only names of both a voltage and a reading count as headings
_LINE_COST = 0.6  # for each line between a heading and the rows; a named column scores 1 to 3
_OTHER_UNITS = r".?A/\S+|a\.?u\.?|[kMG]?([Oo]hms?|Ω|Hz)|[munp]?S"  # of no quantity that is read
# A heading may hold spaces itself: a unit, "= -20 V" and a terminal's word stay with their column.
_SPACED_HEADING = re.compile(
    r"(?i)(?:(?:gate|drain|source|channel|anode|dark|light|measured|set) (?=volt|curr|leak|bias))?[^\s=]+"
    rf"(?: ?= ?{NUMBER}(?: ?m?[VKC]\b)?\)?)?(?:(?<![)\]]) [(\[][^)\]]*[)\]]| / ?\S+)?"
)


@dataclass
class Heading:
    """A column's name, and what is `stated` for that column alone. The quantity "v" is a step of either bias."""

    name: Name
    stated: list[Statement] = field(default_factory=list)


@dataclass
class Table:
    """Runs of rows under the same headings.

    Attributes:
        sheet: The sheet that holds them.
        runs: The runs, from the top down.
        names_line: The line of the columns' names, or None.
        names: The cells of that line.
        above: The lines of text between the previous run and the first row.
    """

    sheet: Sheet
    runs: list[Run]
    names_line: int | None
    names: list[str]
    above: list[int]

    @property
    def lines(self) -> Array:
        return np.concatenate([run.lines for run in self.runs])

    @property
    def width(self) -> int:
        return max(run.width for run in self.runs)

    @property
    def numeric(self) -> list[int]:
        return sorted(set().union(*(run.numeric for run in self.runs)))


def find_tables(sheet: Sheet, layout: Layout) -> list[Table]:
    """Return the sheet's tables. A run continues the table before it, unless other headings stand between them."""
    tables: list[Table] = []
    start = layout.skip
    for run in find_runs(sheet, layout.skip):
        gap = [line for line in range(max(start, run.lines[0] - _REACH), run.lines[0]) if sheet.lines[line].strip()]
        last = tables[-1] if tables and tables[-1].runs[-1].lines[-1] == start - 1 else None
        line, names = _find_names(sheet, gap, run, layout)
        is_same = last and run.width <= last.width and (names == last.names or not _heads_a_table(sheet, line, names))
        if last and is_same and (last.names or run.numeric == last.runs[0].numeric) and not _has_own_steps(last, gap):
            last.runs.append(run)
        elif len(run.lines) > 2 or _score_names(names)[0] or not tables and run.lines[-1] == len(sheet.lines) - 1:
            if last and is_same and line is None:
                line, names = last.names_line, last.names
            tables.append(Table(sheet, [run], line, names, gap))
        else:
            continue  # a line or two of numbers among the text
        start = run.lines[-1] + 1
    return tables


def read_headings(table: Table) -> tuple[list[Heading], set[int]]:
    """Return each column's heading, with its unit and steps from the lines around, and the lines that were used."""
    sheet, width = table.sheet, max(table.width, len(table.names))
    headings = [_parse_heading(text) for text in (table.names + [""] * width)[:width]]
    taken = {table.names_line} if table.names_line is not None else set()
    for line in table.above:
        cells = split_heading_line(sheet, line, table.width)[: table.width]
        under = table.names_line is not None and line > table.names_line
        if line == table.names_line or sum(map(bool, cells)) < 2 and not under:
            continue
        if _is_unit_row(cells, under):
            for heading, cell in zip(headings, cells, strict=False):
                if unit := _unit_in(cell):
                    heading.name = heading.name.with_unit(unit)
        elif steps := _read_steps(cells, under and not is_comment(sheet.lines[line], sheet.delimiter)):
            for step in steps:
                headings[step.cell].stated.append(step)
        elif abs(line - (table.names_line or 0)) == 1 and _is_row_of_terminals(cells):
            title = Name("")
            for heading, cell in zip(headings, cells + [""] * width, strict=False):
                title, name = parse_name(cell) if cell else title, heading.name
                heading.name = replace(name, terminal=name.terminal or title.terminal, tags=name.tags | title.tags)
        else:
            continue
        taken.add(line)
    return headings, taken


def split_heading_line(sheet: Sheet, line: int, width: int) -> list[str]:
    """Split a line of text into `width` cells if possible. A script may delimit its headings unlike its rows."""
    text = re.sub(r"^(?:[#%!/*]+\s+|<<\w+>>)", "", sheet.lines[line])
    own = split(text, sheet.delimiter)
    if sheet.delimiter != " " and (len(own) > 1 or not text.strip()):
        return own if len(own) >= width or text == sheet.lines[line] else sheet.cells(line)
    text = text.strip()
    ways = [re.split(r"\s*\t\s*|\s{2,}", text), split(text, ";")]
    if not re.search(r"\d,\d", text):
        ways.append(split(text, ","))
    ways += [spaced := _SPACED_HEADING.findall(text), re.split(r"(?<=[)\]])\s+", text)]
    ways.insert(0 if '"' in text else len(ways), split(text, " "))
    return next((cells for cells in ways if len(cells) == width), spaced if sheet.delimiter == " " else own)


def _parse_heading(text: str) -> Heading:
    """Parse a heading, after taking statements such as "Vg = -20 V" out of it."""
    found = [statement for statement in find_statements(text.split("\t")) if not statement.role]
    rest = plain(text)
    for statement in found if parse_name(text).measure != "time" else ():
        remainder = re.sub(r"[\s_]+".join(map(re.escape, statement.words.split())), " ", rest, count=1)
        is_temperature = statement.quantity == "temperature" and not statement.lacks_unit
        if statement.firm or statement.quantity == "v" or is_temperature or parse_name(remainder).measure:
            rest = remainder
        else:
            return Heading(replace(parse_name(text), text=text), [statement])
    rest = re.sub(r"\(\s*\)|\[\s*\]|@|\b(at|for)\b", " ", rest)
    if parse_cell(text).kind == "number" and not found:
        return Heading(Name(text), [Statement("v", parse_cell(text).value, text)])
    corner = re.fullmatch(r"(.+?)\s*[\\/]\s*(.+)", rest)  # "Vd \ Vg" heads the first column of a matrix
    if corner and all(parse_name(side).measure == "v" and parse_name(side).terminal for side in corner.groups()):
        rest = corner[1]
    return Heading(replace(parse_name(rest), text=text), [replace(statement, firm=True) for statement in found])


def _score_names(cells: list[str]) -> tuple[bool, int]:
    """Return whether the cells name both a voltage and a reading, and a score for how clearly they name quantities."""
    headings = [_parse_heading(cell) for cell in cells[:200]]
    names = [heading.name for heading in headings if heading.name.quantity]
    found = {name.quantity for name in names} | ({"i"} if sum(bool(h.stated) for h in headings) > 1 else set())
    worth = sum(2 + bool(name.terminal) - name.by_unit - bool(name.unknown) for name in names)
    return bool(found & {*VOLTAGES} and found & {*READINGS}), worth


def _find_names(sheet: Sheet, gap: list[int], run: Run, layout: Layout) -> tuple[int | None, list[str]]:
    """Return the best line of names above a run, and its cells. Distant lines and short ones are settings."""
    wanted = {str(name).lower() for name in layout.named_columns.values() if isinstance(name, str)}
    best_rank: tuple[tuple[bool, ...], float] = ((), 0.0)
    best: tuple[int | None, list[str]] = (None, [])
    for distance, line in enumerate(reversed(gap)):
        cells = split_heading_line(sheet, line, run.width)
        covered = sum(bool(cells[k]) for k in run.numeric if k < len(cells))
        complete, worth = _score_names(cells[: run.width])
        is_wanted = bool(wanted) and wanted <= {column_key(cell) for cell in cells}
        is_remark = is_comment(sheet.lines[line], sheet.delimiter) and re.search("[=:]", sheet.lines[line])
        is_setting = is_remark or any(parse_cell(cell).kind == "number" for cell in cells[:2])
        is_prose = (
            covered
            and is_remark
            and sheet.delimiter == " "
            and len(cells) != run.width
            and not _parse_heading(cells[0]).name.measure
        )
        fits = covered >= 2 and not is_prose and (len(cells) >= run.width - 1 and not is_setting or complete)
        has_words = sum(parse_cell(cell).kind == "word" for cell in cells) > (not complete and not worth)
        if is_wanted or fits and has_words and (complete or distance < _NEAR):
            score = (0 if _is_unit_row(cells[: run.width], False) else worth) - _LINE_COST * distance
            if (rank := ((is_wanted, complete), score)) > best_rank:
                best_rank, best = rank, (line, cells)
    if not any(best_rank[0]) and (legend := _read_legend(sheet, gap, run.width)):
        return None, legend
    return best


def _read_legend(sheet: Sheet, gap: list[int], width: int) -> list[str]:
    """Return headings that stand one to a line, as in "Column 2: current (A)"."""
    lines = (" ".join(sheet.cells(line)) for line in gap)
    entries = (re.fullmatch(r"(?i)\W*(?:col(?:umn)?|label|spalte)\W*(\d+)[\s:=.)-]+(.+)", line) for line in lines)
    names = {int(entry[1]): entry[2].strip() for entry in entries if entry}
    return [names.get(k + min(min(names), 1), "") for k in range(width)] if len(names) > 1 else []


def column_key(text: str) -> str:
    """Return a heading in the form in which `--columns NAME=HEADING` matches it."""
    return plain(text).lstrip("#%! ").lower()


def _heads_a_table(sheet: Sheet, line: int | None, names: list[str]) -> bool:
    """Return whether the line between two runs is a row of headings, and not a remark or a statement."""
    if line is None or _score_names(names)[0]:
        return line is not None
    is_prose = sheet.delimiter == " " or is_comment(sheet.lines[line], sheet.delimiter) or len(sheet.cells(line)) < 2
    are_words = all(parse_cell(name).kind in ("word", "missing") for name in names)
    return are_words and not is_prose and not find_statements(names)


def _has_own_steps(table: Table, gap: list[int]) -> bool:
    rows = (split_heading_line(table.sheet, line, table.width) for line in gap)
    return table.width > 2 and any(_read_steps(cells, bare=False) for cells in rows)


def _unit_in(cell: str) -> str:
    text = cell.strip("#%[]() ")
    is_ratio = "/" in text and all(unit_named(part) for part in text.split("/")) and not parse_name(text).unit
    return text if unit_named(text) or is_ratio or re.fullmatch(_OTHER_UNITS, text) else ""


def _is_unit_row(cells: list[str], under_names: bool) -> bool:
    """Return whether the cells are units. The first may be a label, such as "Units"."""
    units = sum(bool(_unit_in(cell)) for cell in cells)
    others = [cell for cell in cells[1:] if cell.strip("-#") and not _unit_in(cell)]
    if under_names:
        return units > 0 and units >= len(others)
    is_telling = any(re.search(r"\d", cell) or parse_name(cell).measure for cell in others)  # "W, 50, um"
    return units > 1 and units >= 2 * len(others) and not is_telling


def _read_steps(cells: list[str], bare: bool) -> list[Statement]:
    """Return the steps of a row that gives several columns each their own value. `bare` lets plain numbers count."""
    found = [replace(step, firm=True) for step in find_statements(cells) if not step.role]
    parsed = [parse_cell(cell) for cell in cells] if bare and not found else []
    if parsed and all(cell.kind in ("number", "missing") for cell in parsed[1:]):
        found = [Statement("v", cell.value, cells[k], k) for k, cell in enumerate(parsed) if cell.kind == "number"]
        if any(0 < abs(step.value) < LEAST_STEP for step in found):  # a damaged row of readings
            return []
    several = {step.quantity for step in found if len({s.cell for s in found if s.quantity == step.quantity}) > 1}
    return found if several else []


def _is_row_of_terminals(cells: list[str]) -> bool:
    names = [parse_name(cell) for cell in cells if cell]
    is_bare = not any(name.measure or name.unknown for name in names)
    return is_bare and all(name.terminal or name.tags & {"dark", "light"} for name in names)
