"""Where a sheet's numbers stand: runs of rows, with text between them."""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from ...arrays import Array, runs, spread
from .cells import cell_of, is_number
from .sheet import Sheet, is_comment, line_of, split

_SUMMARY = re.compile(
    r"[\W_]*(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|st(an)?d(ard)?\W?(dev\w*)?|stdev|count|n|range|"
    r"pk\W?pk|peak\W?(to\W?)?peak|rms|cv|variance)[\W_]*",
    re.I,
)
_LETTERS = {"number": "n", "missing": "-", "word": "w", "junk": "j"}


@dataclass(frozen=True)
class Run:
    """Rows with no text between them."""

    lines: Array
    numeric: frozenset[int]  # the columns of numbers
    worded: frozenset[int]  # those with words, or a date, in most rows
    remarks: frozenset[int]  # those with words in a few

    @property
    def width(self) -> int:
        return max(self.numeric | self.worded) + 1


def find_runs(sheet: Sheet, skip: int = 0) -> list[Run]:
    """Each line is judged by its shape, in which a run of digits is one 0. A million lines have few shapes."""
    shape_of, shapes = pd.factorize(np.array(_shapes(sheet), dtype=object))
    cells = [split(shape, sheet.delimiter) for shape in shapes]
    patterns = [
        "w" if is_comment(shape, sheet.delimiter) else "".join(_LETTERS[cell_of(cell).kind] for cell in row)
        for shape, row in zip(shapes, cells, strict=True)
    ]
    is_row = np.array([_could_be_row(pattern, row) for pattern, row in zip(patterns, cells, strict=True)], dtype=bool)
    is_blank = np.array([not pattern.strip("-") for pattern in patterns], dtype=bool)
    lines = skip + np.flatnonzero(~is_blank[shape_of[skip:]])
    found = []
    for stretch in _stretches(lines, is_row[shape_of[lines]]):
        usual = _run(stretch, shape_of, patterns)
        # A row that begins with a word where the others have numbers is a heading, a statement or a summary.
        titled = [k for k in np.unique(shape_of[stretch]) if _is_titled(patterns[k], usual)]
        for rows in _stretches(stretch, ~np.isin(shape_of[stretch], titled)):
            rows = _without_heading_rows(sheet, rows)
            run = _run(rows, shape_of, patterns) if len(rows) else None
            if run and run.numeric and not _is_list_of_settings(run, shape_of, cells):
                found.append(run)
    return found


def transposed(sheet: Sheet) -> Sheet | None:
    """The sheet turned over, if a few long rows each begin with a name. Its other lines stay above them."""
    rows = [sheet.cells(line) for line in range(len(sheet.lines))] if len(sheet.lines) < 100 else []
    long = [row for row in rows if sum(map(is_number, row[1:])) > 5 and not is_number(row[0])]
    others = [row for row in rows if row not in long]
    lines = [line_of(row) for row in (*others, *zip_longest(*long, fillvalue=""))]
    return replace(sheet, lines=lines, delimiter="\t") if len(long) > 1 else None


def is_summary(cells: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, cells), "")))


def _shapes(sheet: Sheet) -> list[str]:
    text = np.frombuffer("\0".join(sheet.lines).encode(errors="replace"), np.uint8)
    digit = (text >= ord("0")) & (text <= ord("9"))
    first = np.r_[True, ~(digit[1:] & digit[:-1])][: len(text)]
    return np.where(digit, np.uint8(ord("0")), text)[first].tobytes().decode().split("\0")[: len(sheet.lines)]


def _could_be_row(pattern: str, cells: list[str]) -> bool:
    """A lone number counts, as the rest of its row may be missing."""
    first = next(filter(None, cells), "")
    is_statement = first.endswith(("=", ":")) or "=" in cells or ":" in cells
    enough = pattern.count("n") + pattern.count("j") > 1 or pattern.lstrip("-").startswith("n")
    return "n" in pattern and enough and not is_summary(cells) and not (is_statement and pattern[0] == "w")


def _stretches(lines: Array, wanted: Array) -> list[Array]:
    return [lines[start:stop] for start, stop in zip(*runs(wanted), strict=True) if stop > start and wanted[start]]


def _run(lines: Array, shape_of: Array, patterns: list[str]) -> Run:
    shapes, counts = np.unique(shape_of[lines[spread(len(lines), 2000)]], return_counts=True)
    width = max(len(patterns[k]) for k in shapes)
    letters = np.array([patterns[k].ljust(width, "-") for k in shapes]).view("U1").reshape(len(shapes), width)
    numbers, words, junk = (counts @ (letters == letter) for letter in "nwj")
    numeric = (numbers > 0) & (numbers >= words + junk)
    worded = ~numeric & (words + junk > counts.sum() / 2)
    return Run(lines, *(frozenset(np.flatnonzero(x).tolist()) for x in (numeric, worded, (words > 0) & ~worded)))


def _is_titled(pattern: str, usual: Run) -> bool:
    first = len(pattern) - len(pattern.lstrip("-"))
    return pattern[first] == "w" and any(pattern[k : k + 1] == "w" for k in usual.numeric)


def _without_heading_rows(sheet: Sheet, lines: Array) -> Array:
    """Rows of steps, such as `,-10,-20` or `300 K,,350 K`, are numbers too."""
    while len(lines) > 2:
        first, second, last = ([cell_of(cell) for cell in sheet.cells(line)] for line in lines[[0, 1, -1]])
        steps = [cell.value for cell in first if cell.kind == "number"]
        beneath = zip(first, second, last, strict=False)
        other_units = any(a.unit and b.kind == "number" and a.unit not in (b.unit, c.unit) for a, b, c in beneath)
        lacks_start = first[0].kind != "number" and second[0].kind == "number" and len(set(steps)) > 1
        is_round = all(step == float(f"{step:.3g}") and not 0 < abs(step) < 1e-3 for step in steps)
        if not (other_units or lacks_start and is_round and first[0].kind != "junk"):
            break
        lines = lines[1:]
    return lines


def _is_list_of_settings(run: Run, shape_of: Array, cells: list[list[str]]) -> bool:
    """A few rows that each begin with another word."""
    labels = {cells[k][0] for k in shape_of[run.lines[:50]]}
    return len(labels) == len(run.lines) and all(cell_of(label).kind == "word" for label in labels)
