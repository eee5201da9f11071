"""A page of cells. Text files and workbooks both become sheets, so one reader serves either."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...errors import InputError
from .cells import is_number, parse_cell

MAX_CELLS = 20_000_000
_COMMENT = re.compile(r"\s*\"?(#|%|!|//|\*)")
_TIE = 0.9  # of the best score; a stray line must not decide between two delimiters
_SAMPLE = 60  # lines that are tried with each delimiter, besides the first 50


def refuse_over(size: int, limit: int, file: str, what: str) -> None:
    """Refuse a file that holds more of `what` than the limit."""
    if size > limit:
        raise InputError(f"{file} holds {size:,} {what}, over the limit of {limit:,}. Split it, or thin its rows.")


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without quotation marks and surrounding spaces."""
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def find_delimiter(lines: list[str]) -> str:
    """Return the delimiter under which most cells are numbers. A comma wins no tie, as it may be a decimal comma."""
    sample = [line[:2000] for line in lines[:50] + lines[50 :: max(1, len(lines) // _SAMPLE)]]

    def shares(delimiter: str) -> Iterator[float]:
        divided = [line for line in sample if delimiter in line or (delimiter == " " and "\t" in line)]
        cells = (filter(None, split(line, delimiter)) for line in divided)
        rows = ([is_number(cell) and "\t" not in cell and ";" not in cell for cell in row] for row in cells)
        return (sum(row) / len(row) for row in rows if sum(row) >= 2)

    possible = [delimiter for delimiter in "\t;|, " if any(shares(delimiter))]
    if len(possible) == 1:  # It needs no score, which takes every sampled cell.
        return possible[0]
    scores = {delimiter: sum(shares(delimiter)) for delimiter in possible}
    if not scores:
        return max("\t;, ", key=lambda delimiter: delimiter in lines[0])
    return next(delimiter for delimiter, value in scores.items() if value >= _TIE * max(scores.values()))


@dataclass(frozen=True)
class Sheet:
    """A text file or one sheet of a workbook, as lines. A text file's sheet has no `name`."""

    file: str
    name: str
    lines: list[str]
    delimiter: str
    hidden: bool = False

    def place(self, line: int | None = None) -> str:
        """Return the file, sheet and line as a message names them. `line` counts from 0."""
        sheet = f", sheet {self.name}" if self.name else ""
        return f"{self.file}{sheet}" + ("" if line is None else f", line {line + 1}")

    def cells(self, line: int) -> list[str]:
        return split(self.lines[line], self.delimiter)


def is_comment(line: str, delimiter: str) -> bool:
    """Return whether the line is a comment. One that begins with #REF is a row with a missing reading."""
    first = "".join(split(line, delimiter)[:1])
    return bool(_COMMENT.match(line)) and (parse_cell(first).kind != "missing" or delimiter == " " and first[0] == "*")


def join_cells(cells: Iterable[object]) -> str:
    """Return the cells as one line, separated by tabs."""
    return "\t".join(
        '"' + cell.replace('"', '""') + '"' if isinstance(cell, str) and re.search(r'["\t\n\r]', cell) else str(cell)
        for cell in cells
    )
