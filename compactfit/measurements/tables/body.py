"""The rows of a table, column by column."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, spread
from ...errors import InputError
from .cells import Cell, cell_of
from .sheet import MAX_CELLS, Sheet

# Before 3.1, pandas may miss the last digit unless it is told not to.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


@dataclass(frozen=True)
class Numbers:
    """A column. `values` are NaN where a cell holds none, and in SI where it is `scaled` by a unit of its own."""

    values: Array
    scaled: Array
    faulty: Array  # the instrument marked the reading
    garbled: Array  # the cell holds some other text
    units: frozenset[str] = frozenset()


class Body:
    def __init__(self, sheet: Sheet, lines: Array, width: int, labels: tuple[int, ...] = ()) -> None:
        """These lines of the sheet as `width` columns. The columns `labels` are kept as text."""
        if len(lines) * width > 3 * MAX_CELLS:
            raise InputError(
                f"{sheet.place()} holds a table of {len(lines) * width:,} cells. Split it, or thin its rows."
            )
        self.sheet, self.lines = sheet, lines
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
        """An empty cell repeats the one above."""
        return self.frame.iloc[:, column].astype("string").str.strip().ffill().fillna("")

    def numbers(self, column: int) -> Numbers:
        texts = self.frame.iloc[:, column]
        if texts.dtype.kind in "if":
            values, none = texts.to_numpy(dtype=float), np.zeros(len(texts), dtype=bool)
            return Numbers(np.where(np.isfinite(values), values, np.nan), none, none, none)
        codes, distinct = pd.factorize(texts)
        kinds, numbers, units, faults = zip(*map(_quickly, map(str, distinct.tolist())), Cell("missing"), strict=True)
        values = np.array(numbers)[codes]
        return Numbers(
            np.where(np.isfinite(values), values, np.nan),
            np.array([unit is not None for unit in units])[codes],
            np.array(faults)[codes],
            np.array([kind in ("word", "junk") for kind in kinds])[codes],
            frozenset(filter(None, units)),
        )

    def refuse_garbled(self, column: int, numbers: Numbers) -> None:
        for row in np.flatnonzero(numbers.garbled)[:1]:
            raise InputError(
                f"{self.sheet.place(self.lines[row])}, column {column + 1}: {str(self.frame.iat[row, column])[:40]!r} "
                "is not a number. Correct the cell or empty it."
            )

    def values(self, column: int) -> Array:
        self.refuse_garbled(column, numbers := self.numbers(column))
        return numbers.values


def _quickly(text: str) -> Cell:
    if "_" not in text:
        with suppress(ValueError):
            return Cell("number", float(text.replace(",", ".")))
    return cell_of(text)
