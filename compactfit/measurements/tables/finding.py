"""Find where a sheet's numbers stand: in runs of rows, with text between the runs."""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from ...arrays import Array, runs, spread
from .cells import is_number, parse_cell
from .sheet import Sheet, is_comment, join_cells, split

_SUMMARY = re.compile(
    r"[\W_]*(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|st(an)?d(ard)?\W?(dev\w*)?|stdev|count|n|range|"
    r"pk\W?pk|peak\W?(to\W?)?peak|rms|cv|variance)[\W_]*",
    re.I,
)
LEAST_STEP = 1e-3  # V; a smaller number in a row of steps is a reading
_LETTERS = {"number": "n", "missing": "-", "word": "w", "junk": "j"}


@dataclass(frozen=True)
class Run:
    """Consecutive rows of numbers.

    Attributes:
        lines: The rows' line numbers in the sheet, from 0.
        numeric: The columns of numbers.
        worded: The columns that hold words or a date in most rows.
        remarks: The columns that hold words in only a few rows.
    """

    lines: Array
    numeric: frozenset[int]
    worded: frozenset[int]
    remarks: frozenset[int]

    @property
    def width(self) -> int:
        return max(self.numeric | self.worded) + 1


def find_runs(sheet: Sheet, skip: int = 0) -> list[Run]:
    """Return the sheet's runs of rows, below its first `skip` lines.

    Each line is reduced to its shape, in which a run of digits is one 0, because a million lines have only a few
    shapes. A shape's pattern has one of `_LETTERS` for each cell.
    """
    shape_of, shapes = pd.factorize(np.array(_reduce_to_shapes(sheet), dtype=object))
    cells = [split(shape, sheet.delimiter) for shape in shapes]
    letters = ("".join(_LETTERS[parse_cell(cell).kind] for cell in row) for row in cells)
    patterns = ["w" if is_comment(shape, sheet.delimiter) else own for shape, own in zip(shapes, letters, strict=True)]
    is_row = np.array([_could_be_row(pattern, row) for pattern, row in zip(patterns, cells, strict=True)], dtype=bool)
    is_blank = np.array([not pattern.strip("-") for pattern in patterns], dtype=bool)
    lines = skip + np.flatnonzero(~is_blank[shape_of[skip:]])
    found = []
    for stretch in _split_stretches(lines, is_row[shape_of[lines]]):
        usual = _describe_run(stretch, shape_of, patterns)
        # A row that begins with a word where the others have numbers is a heading, a statement or a summary.
        titled = [k for k in np.unique(shape_of[stretch]) if _is_titled_row(patterns[k], usual)]
        for rows in _split_stretches(stretch, ~np.isin(shape_of[stretch], titled)):
            rows = _drop_heading_rows(sheet, rows)
            run = _describe_run(rows, shape_of, patterns) if len(rows) else None
            if run and run.numeric and not _is_list_of_settings(run, shape_of, cells):
                found.append(run)
    return found


def transpose(sheet: Sheet) -> Sheet | None:
    """Return the sheet with rows as columns, if a few long rows each begin with a name. Other lines stay on top."""
    rows = [sheet.cells(line) for line in range(len(sheet.lines))] if len(sheet.lines) < 100 else []
    long = [row for row in rows if sum(map(is_number, row[1:])) > 5 and not is_number(row[0])]
    others = [row for row in rows if row not in long]
    lines = [join_cells(row) for row in (*others, *zip_longest(*long, fillvalue=""))]
    return replace(sheet, lines=lines, delimiter="\t") if len(long) > 1 else None


def is_summary(cells: list[str]) -> bool:
    """Return whether the row begins with a word such as "Mean" or "Total"."""
    return bool(_SUMMARY.fullmatch(next(filter(None, cells), "")))


def _reduce_to_shapes(sheet: Sheet) -> list[str]:
    """Return the lines with each run of digits as one 0."""
    text = np.frombuffer("\0".join(sheet.lines).encode(errors="replace"), np.uint8)
    digit = (text >= ord("0")) & (text <= ord("9"))
    first = np.r_[True, ~(digit[1:] & digit[:-1])][: len(text)]
    return np.where(digit, np.uint8(ord("0")), text)[first].tobytes().decode().split("\0")[: len(sheet.lines)]


def _could_be_row(pattern: str, cells: list[str]) -> bool:
    """Return whether a line may hold readings. A lone number counts, as the rest of its row may be missing."""
    first = next(filter(None, cells), "")
    is_statement = first.endswith(("=", ":")) or "=" in cells or ":" in cells
    enough = pattern.count("n") + pattern.count("j") > 1 or pattern.lstrip("-").startswith("n")
    return "n" in pattern and enough and not is_summary(cells) and not (is_statement and pattern[0] == "w")


def _split_stretches(lines: Array, wanted: Array) -> list[Array]:
    """Return each stretch of consecutive `wanted` lines."""
    return [lines[start:stop] for start, stop in zip(*runs(wanted), strict=True) if stop > start and wanted[start]]


def _describe_run(lines: Array, shape_of: Array, patterns: list[str]) -> Run:
    """Classify the columns of these lines by what a sample of their cells holds."""
    shapes, counts = np.unique(shape_of[lines[spread(len(lines), 2000)]], return_counts=True)
    width = max(len(patterns[k]) for k in shapes)
    letters = np.array([patterns[k].ljust(width, "-") for k in shapes]).view("U1").reshape(len(shapes), width)
    numbers, words, junk = (counts @ (letters == letter) for letter in "nwj")
    numeric = (numbers > 0) & (numbers >= words + junk)
    worded = ~numeric & (words + junk > counts.sum() / 2)
    return Run(lines, *(frozenset(np.flatnonzero(x).tolist()) for x in (numeric, worded, (words > 0) & ~worded)))


def _is_titled_row(pattern: str, usual: Run) -> bool:
    first = len(pattern) - len(pattern.lstrip("-"))
    return pattern[first] == "w" and any(pattern[k : k + 1] == "w" for k in usual.numeric)


def _drop_heading_rows(sheet: Sheet, lines: Array) -> Array:
    """Drop leading rows that hold steps and not readings, such as `,-10,-20` or `300 K,,350 K`."""
    while len(lines) > 2:
        first, second, last = ([parse_cell(cell) for cell in sheet.cells(line)] for line in lines[[0, 1, -1]])
        steps = [cell.value for cell in first if cell.kind == "number"]
        beneath = zip(first, second, last, strict=False)
        other_units = any(a.unit and b.kind == "number" and a.unit not in (b.unit, c.unit) for a, b, c in beneath)
        lacks_start = first[0].kind != "number" and second[0].kind == "number" and len(set(steps)) > 1
        is_round = all(step == float(f"{step:.3g}") and not 0 < abs(step) < LEAST_STEP for step in steps)
        if not (other_units or lacks_start and is_round and first[0].kind != "junk"):
            break
        lines = lines[1:]
    return lines


def _is_list_of_settings(run: Run, shape_of: Array, cells: list[list[str]]) -> bool:
    """Return whether the run is a few rows that each begin with a different word."""
    labels = {cells[k][0] for k in shape_of[run.lines[:50]]}
    return len(labels) == len(run.lines) and all(parse_cell(label).kind == "word" for label in labels)
