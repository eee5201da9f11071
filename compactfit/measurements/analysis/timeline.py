"""A transistor's rows as a sequence in time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ...terminals import CONDITION_UNITS, TRANSISTOR
from ...units import Quantity, parse_quantity
from ..quantities import zero_overflows
from .conditions import group_rows

# Whether a device recovers between its transfer and its output curves. "unclocked": only if its clock restarts.
RESTS = ("unclocked", "always", "never")
_PAUSE = 3  # steps; a longer wait before a sweep was spent with no bias
_MAX_REVERSALS = 0.25  # of the steps; a real sweep turns only at its ends
_LEAST_TICKING = 0.2  # of the rows; a clock that moves on less often is too coarse to time a point
_EVEN = 0.05  # relative; an instrument's steps are alike to within this


class Timeline(NamedTuple):
    """The bias of the equivalent n-type device against time.

    Attributes:
        vgs: Each row's gate voltage, in V.
        vds: Each row's drain voltage, in V.
        step: How long the row's bias holds, in s. It is 1 if no times are known.
        pause: The time with no bias before the row, in s. It is infinite where the device recovers fully.
        is_offset: True for the output curves, if they were measured apart from the transfer curves.
    """

    vgs: Array
    vds: Array
    step: Array
    pause: Array
    is_offset: Array

    @classmethod
    def of(cls, rows: pd.DataFrame, sign: float, point_time: float | None, rests: str) -> "Timeline":
        """Build the timeline of a transistor's rows.

        Args:
            rows: The rows, in the order in which they were measured.
            sign: -1 for a p-type device, and otherwise 1.
            point_time: The seconds for a row that has no time. If it is None, the rows' own times are ignored too.
            rests: One of `RESTS`.
        """
        usual, ticks = point_time or 1.0, _time_steps(rows) if point_time else np.full(len(rows), np.nan)
        is_output, is_first = (rows["swept"] == TRANSISTOR.drive).to_numpy(), _mark_changes(rows["sweep"].to_numpy())
        runs_on = ticks >= 0
        step = pd.Series(ticks).where(runs_on).bfill(limit=1).fillna(usual).to_numpy()
        around = np.maximum(np.roll(step, 1), np.roll(step, -1))
        pause = np.where(is_first & runs_on & (step > _PAUSE * around), step - np.roll(step, -1), 0.0)
        step = step - pause
        recovers = _mark_changes(is_output) & {"always": True, "never": False, "unclocked": ~runs_on}[rests]
        device = np.zeros(len(rows))
        conditions = {name: rows[name].to_numpy() for name in CONDITION_UNITS if name in rows}
        if "device" in rows:
            conditions["device"] = pd.factorize(rows["device"])[0]
        for k, at in enumerate(group_rows(conditions) if conditions else ()):
            device[at] = k
        vgs, vds = (zero_overflows(sign * rows[name].to_numpy()) for name in TRANSISTOR.voltages)
        is_one_run = runs_on[1:].all() and rests != "always"
        pause = np.where(recovers | _mark_changes(device), np.inf, pause)
        return cls(vgs, vds, step, pause, is_output & (not is_one_run))

    @property
    def clock(self) -> Array:
        """The time at the end of each row in s, not counting full recoveries."""
        return np.cumsum(self.step + np.where(np.isinf(self.pause), 0.0, self.pause))


def _mark_changes(values: Array) -> Array:
    """Return a mask of the values that differ from the one before."""
    return np.r_[False, values[1:] != values[:-1]]


def _time_steps(rows: pd.DataFrame) -> Array:
    return rows["time"].diff().to_numpy() if "time" in rows else np.full(len(rows), np.nan)


def seconds_of(point_time: Quantity) -> float | None:
    """Return the value of `--point-time` in s, or None if it was not given."""
    if point_time is None:
        return None
    if not 1e-12 < (seconds := parse_quantity(point_time, "s", "--point-time")) < 1e7:
        raise InputError(f"A point cannot take {seconds:g} s. Give --point-time as in 50ms.")
    return seconds


def usual_step(rows: pd.DataFrame) -> float | None:
    """Return the median time between two points in s, or None if the rows have no times."""
    ticks = _time_steps(rows)
    return float(np.median(ticks[ticks > 0])) if np.mean(ticks > 0) > _LEAST_TICKING else None


def disorder(rows: pd.DataFrame) -> str | None:
    """Return why the rows cannot be in the order in which they were measured, or None if they can."""
    sweep = rows["sweep"].to_numpy()
    within = np.r_[False, np.diff(sweep) == 0]
    if (~within).sum() > 2 * len(np.unique(sweep)):
        return "the rows of different curves alternate"
    if (within & (_time_steps(rows) < 0)).any():
        return "the time runs backwards within a curve"
    if usual_step(rows):
        return None
    swept = np.where(rows["swept"] == TRANSISTOR.drive, rows[TRANSISTOR.drive], rows[TRANSISTOR.gate])
    moves = np.diff(swept, prepend=0.0)
    follows = within & np.roll(within, 1) & (moves != 0)
    ratios = np.roll(moves, 1)[follows] / moves[follows]
    if follows.any() and np.mean(ratios < 0) > _MAX_REVERSALS:
        return "the voltages jump to and fro"
    if follows.any() and np.mean(np.abs(np.abs(ratios) - 1) > _EVEN) > 0.5:
        return "the voltage steps are uneven, as in curves that were traced from a picture"
    return None
