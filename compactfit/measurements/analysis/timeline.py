"""A transistor's rows as a sequence in time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ...units import Quantity, parse_quantity
from ..quantities import OVERFLOW
from .conditions import grouped

# Whether a device recovers between its transfer and its output curves. "unclocked" is: unless its times run on.
RESTS = ("unclocked", "always", "never")
_PAUSE = 3  # steps; a longer wait before a sweep was spent with no bias


class Timeline(NamedTuple):
    """Each row's bias holds for its `step`, after a `pause` with none. Without times, a step is 1."""

    vgs: Array
    vds: Array
    step: Array
    pause: Array
    is_offset: Array  # the output curves, where they are a measurement of their own

    @classmethod
    def of(cls, rows: pd.DataFrame, sign: float, point_time: float | None, rests: str) -> "Timeline":
        """The rows' own times count only if there is a `point_time` for those that lack one."""
        usual, ticks = point_time or 1.0, _ticks(rows) if point_time else np.full(len(rows), np.nan)
        is_output, is_first = (rows["swept"] == "vds").to_numpy(), _changes(rows["sweep"].to_numpy())
        runs_on = ticks >= 0
        step = pd.Series(ticks).where(runs_on).bfill(limit=1).fillna(usual).to_numpy()
        around = np.maximum(np.roll(step, 1), np.roll(step, -1))
        pause = np.where(is_first & runs_on & (step > _PAUSE * around), step - np.roll(step, -1), 0.0)
        step = step - pause
        recovers = _changes(is_output) & {"always": True, "never": False, "unclocked": ~runs_on}[rests]
        device = np.zeros(len(rows))
        conditions = {name: rows[name].to_numpy() for name in ("w", "l", "temperature") if name in rows}
        for k, at in enumerate(grouped(conditions) if conditions else ()):
            device[at] = k
        vgs, vds = (np.where(rows[name].abs() < OVERFLOW, sign * rows[name], 0.0) for name in ("vgs", "vds"))
        is_one_run = runs_on[1:].all() and rests != "always"
        return cls(vgs, vds, step, np.where(recovers | _changes(device), np.inf, pause), is_output & (not is_one_run))

    @property
    def clock(self) -> Array:
        return np.cumsum(self.step + np.where(np.isinf(self.pause), 0.0, self.pause))


def _changes(values: Array) -> Array:
    return np.r_[False, values[1:] != values[:-1]]


def _ticks(rows: pd.DataFrame) -> Array:
    return rows["time"].diff().to_numpy() if "time" in rows else np.full(len(rows), np.nan)


def seconds_of(point_time: Quantity) -> float | None:
    if point_time is None:
        return None
    if not 1e-12 < (seconds := parse_quantity(point_time, "s", "--point-time")) < 1e7:
        raise InputError(f"A point cannot take {seconds:g} s. Give --point-time as in 50ms.")
    return seconds


def usual_step(rows: pd.DataFrame) -> float | None:
    """The seconds between two points, where the rows have times."""
    ticks = _ticks(rows)
    return float(np.median(ticks[ticks > 0])) if np.mean(ticks > 0) > 0.2 else None


def disorder(rows: pd.DataFrame) -> str | None:
    """Why the rows cannot be in the order in which they were measured."""
    sweep = rows["sweep"].to_numpy()
    within = np.r_[False, np.diff(sweep) == 0]
    if (~within).sum() > 2 * len(np.unique(sweep)):
        return "the rows of different curves alternate"
    if (within & (_ticks(rows) < 0)).any():
        return "the time runs backwards within a curve"
    if usual_step(rows):
        return None
    moves = np.diff(np.where(rows["swept"] == "vds", rows["vds"], rows["vgs"]), prepend=0.0)
    follows = within & np.roll(within, 1) & (moves != 0)
    ratios = np.roll(moves, 1)[follows] / moves[follows]
    if follows.any() and np.mean(ratios < 0) > 0.25:
        return "the voltages jump to and fro"
    if follows.any() and np.mean(np.abs(np.abs(ratios) - 1) > 0.05) > 0.5:
        return "the voltage steps are uneven, as in curves that were traced from a picture"
    return None
