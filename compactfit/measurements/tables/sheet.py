"""A page of cells. Text files and workbooks both become sheets, so one reader serves either."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

from .cells import cell_of, is_number

MAX_CELLS = 20_000_000
_COMMENT = re.compile(r"\s*\"?(#|%|!|//|\*)")
_SAMPLE = 60


def split(line: str, delimiter: str) -> list[str]:
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def find_delimiter(lines: list[str]) -> str:
    """The delimiter under which most cells are numbers. A comma wins no tie, as it may be a decimal comma."""
    sample = [line[:2000] for line in lines[:50] + lines[50 :: max(1, len(lines) // _SAMPLE)]]

    def score(delimiter: str) -> float:
        divided = [line for line in sample if delimiter in line or (delimiter == " " and "\t" in line)]
        rows = [
            [is_number(cell) and "\t" not in cell and ";" not in cell for cell in split(line, delimiter) if cell]
            for line in divided
        ]
        return sum(sum(row) / len(row) for row in rows if sum(row) >= 2)

    scores = {delimiter: score(delimiter) for delimiter in "\t;|, "}
    if not any(scores.values()):
        return max("\t;, ", key=lambda delimiter: delimiter in lines[0])
    return next(delimiter for delimiter, value in scores.items() if value >= 0.9 * max(scores.values()))


@dataclass(frozen=True)
class Sheet:
    file: str
    name: str
    lines: list[str]
    delimiter: str
    hidden: bool = False

    def place(self, line: int | None = None) -> str:
        sheet = f", sheet {self.name}" if self.name else ""
        return f"{self.file}{sheet}" + ("" if line is None else f", line {line + 1}")

    def cells(self, line: int) -> list[str]:
        return split(self.lines[line], self.delimiter)


def is_comment(line: str, delimiter: str) -> bool:
    """A line that begins with #REF holds a missing reading, and is none."""
    first = "".join(split(line, delimiter)[:1])
    return bool(_COMMENT.match(line)) and (cell_of(first).kind != "missing" or delimiter == " " and first[0] == "*")


def line_of(cells: Iterable[object]) -> str:
    """Cells as a line that is split by tabs."""
    return "\t".join(
        '"' + cell.replace('"', '""') + '"' if isinstance(cell, str) and re.search(r'["\t\n\r]', cell) else str(cell)
        for cell in cells
    )
