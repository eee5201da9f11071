"""Which lines head a run of rows, and what they say of each column."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...units import NUMBER, plain, unit_named
from ..options.layout import Layout
from ..quantities import READINGS, VOLTAGES
from ..tables.cells import cell_of
from ..tables.finding import Run, find_runs
from ..tables.sheet import Sheet, is_comment, split
from .names import Name, name_of
from .statements import Statement, statements

_REACH = 30  # lines above a run in which its headings are looked for
# A heading may hold spaces itself: a unit, "= -20 V" and a terminal's word stay with their column.
_SPACED_HEADING = re.compile(
    r"(?i)(?:(?:gate|drain|source|channel|anode|dark|light|measured|set) (?=volt|curr|leak|bias))?[^\s=]+"
    rf"(?: ?= ?{NUMBER}(?: ?m?[VKC]\b)?\)?)?(?:(?<![)\]]) [(\[][^)\]]*[)\]]| / ?\S+)?"
)


@dataclass
class Heading:
    name: Name
    stated: list[Statement] = field(default_factory=list)  # for this column alone; "v" is a step of either bias


@dataclass
class Table:
    """Runs of rows under the same headings."""

    sheet: Sheet
    runs: list[Run]
    names_line: int | None
    names: list[str]
    above: list[int]  # the lines of text from the run before down to the first row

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
    """A run carries on the table before it, unless other headings stand between them."""
    tables: list[Table] = []
    start = layout.skip
    for run in find_runs(sheet, layout.skip):
        gap = [line for line in range(max(start, run.lines[0] - _REACH), run.lines[0]) if sheet.lines[line].strip()]
        last = tables[-1] if tables and tables[-1].runs[-1].lines[-1] == start - 1 else None
        line, names = _names(sheet, gap, run, layout)
        is_same = last and run.width <= last.width and (names == last.names or not _heads_a_table(sheet, line, names))
        if last and is_same and (last.names or run.numeric == last.runs[0].numeric) and not _has_own_steps(last, gap):
            last.runs.append(run)
        elif len(run.lines) > 2 or _worth(names)[0] or not tables and run.lines[-1] == len(sheet.lines) - 1:
            inherited = last if is_same and line is None else None
            tables.append(
                Table(sheet, [run], *((inherited.names_line, inherited.names) if inherited else (line, names)), gap)
            )
        else:
            continue  # a line or two of numbers among the text
        start = run.lines[-1] + 1
    return tables


def headings_of(table: Table) -> tuple[list[Heading], set[int]]:
    """Each column's heading, with its unit and its steps from the rows around; and the lines that this took."""
    sheet, width = table.sheet, max(table.width, len(table.names))
    headings = [_heading(text) for text in (table.names + [""] * width)[:width]]
    taken = {table.names_line} if table.names_line is not None else set()
    for line in table.above:
        cells = aligned(sheet, line, table.width)[: table.width]
        under = table.names_line is not None and line > table.names_line
        if line == table.names_line or sum(map(bool, cells)) < 2 and not under:
            continue
        if _is_unit_row(cells, under):
            for heading, cell in zip(headings, cells, strict=False):
                heading.name = heading.name.with_unit(unit) if (unit := _unit_in(cell)) else heading.name
        elif steps := _steps(cells, under and not is_comment(sheet.lines[line], sheet.delimiter)):
            for step in steps:
                headings[step.cell].stated.append(step)
        elif abs(line - (table.names_line or 0)) == 1 and _is_row_of_terminals(cells):
            title = ""
            for heading, cell in zip(headings, cells + [""] * width, strict=False):
                title = cell or title
                heading.name = _under_title(heading.name, name_of(title))
        else:
            continue
        taken.add(line)
    return headings, taken


def aligned(sheet: Sheet, line: int, width: int) -> list[str]:
    """A line of text as cells. A script may part its headings otherwise than its rows."""
    text = re.sub(r"^(?:[#%!/*]+\s+|<<\w+>>)", "", sheet.lines[line])
    own = split(text, sheet.delimiter)
    if sheet.delimiter != " " and (len(own) > 1 or not text.strip()):
        return own if len(own) >= width or text == sheet.lines[line] else sheet.cells(line)
    text = text.strip()
    ways = [re.split(r"\s*\t\s*|\s{2,}", text), split(text, ";")]
    ways += [] if re.search(r"\d,\d", text) else [split(text, ",")]
    ways += [spaced := _SPACED_HEADING.findall(text), re.split(r"(?<=[)\]])\s+", text)]
    ways.insert(0 if '"' in text else len(ways), split(text, " "))
    return next((cells for cells in ways if len(cells) == width), spaced if sheet.delimiter == " " else own)


def _heading(text: str) -> Heading:
    """Statements such as "Vg = -20 V" are taken out of the name."""
    found = [statement for statement in statements(text.split("\t")) if not statement.role]
    rest = plain(text)
    for statement in found if name_of(text).measure != "time" else ():
        remainder = re.sub(r"[\s_]+".join(map(re.escape, statement.words.split())), " ", rest, count=1)
        is_temperature = statement.quantity == "temperature" and not statement.lacks_unit
        if statement.firm or statement.quantity == "v" or is_temperature or name_of(remainder).measure:
            rest = remainder
        else:
            return Heading(replace(name_of(text), text=text), [statement])
    rest = re.sub(r"\(\s*\)|\[\s*\]|@|\b(at|for)\b", " ", rest)
    if cell_of(text).kind == "number" and not found:
        return Heading(Name(text), [Statement("v", cell_of(text).value, text)])
    corner = re.fullmatch(r"(.+?)\s*[\\/]\s*(.+)", rest)  # "Vd \ Vg" heads the first column of a matrix
    if corner and all(name_of(side).measure == "v" and name_of(side).terminal for side in corner.groups()):
        rest = corner[1]
    return Heading(replace(name_of(rest), text=text), [replace(statement, firm=True) for statement in found])


def _worth(cells: list[str]) -> tuple[bool, int]:
    """Whether the cells name a voltage and a reading, and how much they say in all."""
    headings = [_heading(cell) for cell in cells[:200]]
    names = [heading.name for heading in headings if heading.name.quantity]
    found = {name.quantity for name in names} | ({"i"} if sum(bool(h.stated) for h in headings) > 1 else set())
    worth = sum(2 + bool(name.terminal) - name.by_unit - bool(name.unknown) for name in names)
    return bool(found & {*VOLTAGES} and found & {*READINGS}), worth


def _names(sheet: Sheet, gap: list[int], run: Run, layout: Layout) -> tuple[int | None, list[str]]:
    """The line that says most. Lines far from the rows, and those with too few cells, are settings."""
    wanted = {str(name).lower() for name in layout.named_columns.values() if isinstance(name, str)}
    best: tuple[tuple[bool, ...], float, int | None, list[str]] = ((), 0.0, None, [])
    for distance, line in enumerate(reversed(gap)):
        cells = aligned(sheet, line, run.width)
        covered = sum(bool(cells[k]) for k in run.numeric if k < len(cells))
        complete, worth = _worth(cells[: run.width])
        is_wanted = bool(wanted) and wanted <= {column_key(cell) for cell in cells}
        is_remark = is_comment(sheet.lines[line], sheet.delimiter) and re.search("[=:]", sheet.lines[line])
        is_setting = is_remark or any(cell_of(cell).kind == "number" for cell in cells[:2])
        fits = covered >= 2 and (len(cells) >= run.width - 1 and not is_setting or complete)
        has_words = sum(cell_of(cell).kind == "word" for cell in cells) > (not complete and not worth)
        if is_wanted or fits and has_words and (complete or distance < 4):
            score = (is_wanted, complete), (0 if _is_unit_row(cells, False) else worth) - 0.6 * distance
            best = max(best, (*score, line, cells), key=lambda entry: entry[:2])
    return (None, legend) if not any(best[0]) and (legend := _legend(sheet, gap, run.width)) else best[2:]


def _legend(sheet: Sheet, gap: list[int], width: int) -> list[str]:
    """Headings that stand one to a line, as in "Column 2: current (A)"."""
    lines = (" ".join(sheet.cells(line)) for line in gap)
    entries = (re.fullmatch(r"(?i)\W*(?:col(?:umn)?|label|spalte)\W*(\d+)[\s:=.)-]+(.+)", line) for line in lines)
    names = {int(entry[1]): entry[2].strip() for entry in entries if entry}
    return [names.get(k + min(min(names), 1), "") for k in range(width)] if len(names) > 1 else []


def column_key(text: str) -> str:
    """How `--columns NAME=HEADING` matches a heading."""
    return plain(text).lstrip("#%! ").lower()


def _heads_a_table(sheet: Sheet, line: int | None, names: list[str]) -> bool:
    if line is None or _worth(names)[0]:
        return line is not None
    is_prose = sheet.delimiter == " " or is_comment(sheet.lines[line], sheet.delimiter) or len(sheet.cells(line)) < 2
    return not is_prose and not statements(names) and all(cell_of(name).kind in ("word", "missing") for name in names)


def _has_own_steps(table: Table, gap: list[int]) -> bool:
    return any(_steps(aligned(table.sheet, line, table.width), False) for line in gap if table.width > 2)


def _unit_in(cell: str) -> str:
    text = cell.strip("#%[]() ")
    return text if unit_named(text) or re.fullmatch(r".?A/\S+|a\.?u\.?", text) else ""


def _is_unit_row(cells: list[str], under_names: bool) -> bool:
    """The first cell may say that these are the units."""
    units = sum(bool(_unit_in(cell)) for cell in cells)
    others = sum(bool(cell.strip("-#")) and not _unit_in(cell) for cell in cells[1:])
    return units > 0 and units >= others if under_names else units > 1 and not others


def _steps(cells: list[str], bare: bool) -> list[Statement]:
    """A row that gives several columns each their own value of one quantity. `bare` numbers count too."""
    found = [replace(step, firm=True) for step in statements(cells) if not step.role]
    if bare and not found and all(cell_of(cell).kind in ("number", "missing") for cell in cells[1:]):
        found = [Statement("v", cell_of(c).value, c, k) for k, c in enumerate(cells) if cell_of(c).kind == "number"]
        if any(0 < abs(step.value) < 1e-3 for step in found):  # a damaged row of readings
            return []
    several = {step.quantity for step in found if len({s.cell for s in found if s.quantity == step.quantity}) > 1}
    return found if several else []


def _is_row_of_terminals(cells: list[str]) -> bool:
    names = [name_of(cell) for cell in cells if cell]
    return all(
        not name.measure and not name.unknown and (name.terminal or name.tags & {"dark", "light"}) for name in names
    )


def _under_title(name: Name, title: Name) -> Name:
    return replace(name, terminal=name.terminal or title.terminal, tags=name.tags | title.tags)
