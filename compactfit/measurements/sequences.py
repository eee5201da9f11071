"""Read files as a sequence of biases to replay. A file may come twice, or be a plan that has no currents."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..terminals import CONDITION_UNITS, TRANSISTOR
from .measurements import Measurements
from .reading import read
from .rows.curves import label_curves

_PLANNED = {*TRANSISTOR.biases, "time", "temperature"}


def read_sequence(files: Sequence[Path], **reading: Any) -> Measurements:
    """Read the files in their order, repeats included. `reading` holds the arguments of `read`."""
    plans = [_read_plan(file) for file in files]
    if not any(plans) and len({file.resolve() for file in files}) == len(files):
        return read(files, **reading)
    parts = [plan or read(file, **reading) for file, plan in zip(files, plans, strict=True)]
    own = [part.rows.assign(sweep=part.rows["sweep"] * len(parts) + k) for k, part in enumerate(parts)]
    rows = pd.concat(own, ignore_index=True)
    held = rows.columns.intersection(list(CONDITION_UNITS))
    rows[held] = rows[held].ffill().bfill()
    return replace(parts[0], rows=rows, notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)))


def _read_plan(file: Path) -> Measurements | None:
    """Read a text table whose only numbers are biases and times. Return None for any other file."""
    try:
        with file.open(encoding="utf-8-sig") as lines:
            heading = lines.readline(1000)
        delimiter = max(",;\t", key=heading.count)
        if not {*TRANSISTOR.voltages} <= {name.strip(' "\n').lower() for name in heading.split(delimiter)}:
            return None
        cells = pd.read_csv(file, sep=delimiter, dtype=str, index_col=False).dropna(how="all")
    except (OSError, ValueError):
        return None
    cells = cells.rename(columns=lambda name: name.strip().lower())
    # A reading may follow an analyser's status letter.
    numeric = {name for name, column in cells.items() if column.str.match(r"\s*[A-Z]?\s*[-+.]*\d", na=False).any()}
    if numeric - _PLANNED or not {*TRANSISTOR.voltages} <= {*cells}:
        return None
    texts = cells[cells.columns.intersection([*_PLANNED])].reset_index(drop=True)
    rows = (texts if delimiter == "," else texts.replace(",", ".", regex=True)).apply(pd.to_numeric, errors="coerce")
    if rows.empty or not np.isfinite(rows.to_numpy(dtype=float)).all():
        raise InputError(f"{file} has no biases, or one that is no number. Fill every row, in SI units.")
    return Measurements(label_curves(rows.astype(float)).assign(left_out=""))
