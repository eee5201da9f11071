"""Parse the rows of a table, column by column."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, spread
from ...errors import InputError
from .cells import Cell, parse_cell
from .sheet import MAX_CELLS, Sheet

# Before 3.1, pandas may miss the last digit unless it is told not to.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


@dataclass(frozen=True)
class Numbers:
    """One column as numbers.

    Attributes:
        values: Each cell's number, or NaN if it holds none.
        scaled: True where the cell has a unit of its own. Its value is then in SI.
        faulty: True where the instrument marked the reading as bad.
        garbled: True where the cell holds some other text.
        units: The SI units that the cells name.
    """

    values: Array
    scaled: Array
    faulty: Array
    garbled: Array
    units: frozenset[str] = frozenset()


class Body:
    """The rows of one table, without its headings."""

    def __init__(self, sheet: Sheet, lines: Array, width: int, labels: tuple[int, ...] = ()) -> None:
        """Parse these lines of the sheet as `width` columns. The columns in `labels` are kept as text."""
        if (cells := len(lines) * width) > 3 * MAX_CELLS:
            raise InputError(f"{sheet.place()} holds a table of {cells:,} cells. Split it, or thin its rows.")
        self.sheet, self.lines, self.labels = sheet, lines, labels
        rows, delimiter = [sheet.lines[line] for line in lines.tolist()], sheet.delimiter
        comma = delimiter != "," and any(re.search(r"\d,\d", rows[k]) for k in spread(len(rows), 20))
        text = "\n".join([delimiter.join(map(str, range(width))), *rows, ""])
        try:
            self.frame = pd.read_csv(
                io.BytesIO(text.encode(errors="replace")),
                sep=r"\s+" if delimiter == " " else delimiter,
                decimal="," if comma else ".",
                usecols=range(width),
                dtype=dict.fromkeys(map(str, labels), str),
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
                **_EXACT,
            )
        except pd.errors.ParserError as error:
            if "memory" in str(error):
                raise MemoryError from None
            self.frame = pd.DataFrame()
        if len(self.frame) != len(lines):
            raise InputError(f"{sheet.place(lines[0])}: a quotation mark from here on is never closed. Remove it.")

    def texts(self, column: int) -> pd.Series:
        """Return a column as text. An empty cell repeats the one above it."""
        codes, distinct = pd.factorize(self.frame.iloc[:, column].to_numpy())
        last_filled = np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))
        texts = np.array([*(str(cell).strip() for cell in distinct), ""], dtype=object)  # An empty cell's code is -1.
        return pd.Series(texts[codes[last_filled]], self.frame.index, dtype=object)

    def numbers(self, column: int) -> Numbers:
        """Return a column as numbers, with any units and status letters that its cells carry."""
        texts = self.frame.iloc[:, column]
        if texts.dtype.kind in "if":
            values, none = texts.to_numpy(dtype=float), np.zeros(len(texts), dtype=bool)
            return Numbers(np.where(np.isfinite(values), values, np.nan), none, none, none)
        codes, distinct = pd.factorize(texts)
        cells = [_parse_fast(str(text)) for text in distinct.tolist()]
        kinds, numbers, units, faults = zip(*cells, Cell("missing"), strict=True)  # an empty cell's code is -1
        values, scaled = np.array(numbers)[codes], np.array([unit is not None for unit in units])[codes]
        values[~np.isfinite(values)] = np.nan
        garbled = np.isin(kinds, ("word", "junk"))[codes]
        return Numbers(values, scaled, np.array(faults)[codes], garbled, frozenset(filter(None, units)))

    def refuse_garbled(self, column: int, numbers: Numbers) -> None:
        if numbers.garbled.any():
            row = int(numbers.garbled.argmax())
            place, text = f"{self.sheet.place(self.lines[row])}, column {column + 1}", str(self.frame.iat[row, column])
            raise InputError(f"{place}: {text[:40]!r} is not a number. Correct the cell or empty it.")

    def values(self, column: int) -> Array:
        """Return a column's values, and refuse a cell that is neither a number nor empty."""
        self.refuse_garbled(column, numbers := self.numbers(column))
        return numbers.values


def _parse_fast(text: str) -> Cell:
    """Try a plain number first, since `parse_cell` is slow."""
    if "_" not in text:
        with suppress(ValueError):
            return Cell("number", float(text.replace(",", ".")))
    return parse_cell(text)
