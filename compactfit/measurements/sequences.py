"""Files as a sequence of biases to replay. One may come twice, or be a plan with no currents."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .curves import label_curves
from .measurements import Measurements
from .reading import read

_PLANNED = {"vgs", "vds", "time", "w", "l", "temperature"}


def read_sequence(files: Sequence[Path], **reading: Any) -> Measurements:
    plans = [_plan(file) for file in files]
    if not any(plans) and len({file.resolve() for file in files}) == len(files):
        return read(files, **reading)
    parts = [plan or read(file, **reading) for file, plan in zip(files, plans, strict=True)]
    own = [part.rows.assign(sweep=part.rows["sweep"] * len(parts) + k) for k, part in enumerate(parts)]
    rows = pd.concat(own, ignore_index=True)
    held = rows.columns.intersection(["w", "l", "temperature"])
    rows[held] = rows[held].ffill().bfill()
    return replace(parts[0], rows=rows, notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)))


def _plan(file: Path) -> Measurements | None:
    """A comma-separated table with just the tidy table's biases."""
    try:
        heading = pd.read_csv(file, nrows=0, skipinitialspace=True).columns.str.lower()
        if not {"vgs", "vds"} <= {*heading} <= _PLANNED:
            return None
        rows = pd.read_csv(file, header=0, names=heading).apply(pd.to_numeric, errors="coerce")
    except (OSError, ValueError):
        return None
    if rows.empty or not np.isfinite(rows.to_numpy(dtype=float)).all():
        raise InputError(f"{file} has no biases, or one that is no number. Fill every row, in SI units.")
    return Measurements(label_curves(rows).assign(left_out=""))
