"""The readings in the order in which they were swept, and their noise floor."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Array, runs
from ...terminals import TRANSISTOR
from ..quantities import terminals_of

_ZIGZAG = 0.2  # of a reading's size; a smaller turn is noise on a signal, and not the floor
_SMALL = 0.01  # of the largest current; no floor lies higher


@dataclass(frozen=True)
class Trace:
    """All sweeps one after another, with an entry in each array for each reading.

    Attributes:
        row: The reading's position in the table.
        sweep: The number of its curve.
        backward: Whether it lies on the way back of a dual sweep.
        is_transfer: Whether its curve sweeps the gate.
        along: The swept voltage, in V.
        drive: The voltage across the device, in V.
        current: The current, in A.
    """

    row: Array
    sweep: Array
    backward: Array
    is_transfer: Array
    along: Array
    drive: Array
    current: Array

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Trace":
        """Return the trace of a table whose curves are labelled."""
        terminals = terminals_of(rows)
        sweep, backward, drive, current = (
            rows[name].to_numpy() for name in ("sweep", "backward", terminals.drive, terminals.current)
        )
        is_transfer = (rows["swept"] == TRANSISTOR.gate).to_numpy()
        along = np.where(is_transfer, rows.get(TRANSISTOR.gate, 0.0), drive)
        trace = cls(np.arange(len(rows)), sweep, backward, is_transfer, along, drive, current)
        return trace.only(np.argsort(sweep, kind="stable"))

    def only(self, at: Array) -> "Trace":
        """Return the readings at these positions, or under this mask."""
        return Trace(*(getattr(self, field.name)[at] for field in fields(self)))

    @cached_property
    def legs(self) -> tuple[Array, Array]:
        """The start and the stop of each leg, which is a stretch of a sweep in one direction."""
        return runs(2 * self.sweep + self.backward)

    @cached_property
    def leg(self) -> Array:
        """The number of each reading's leg."""
        starts, stops = self.legs
        return np.repeat(np.arange(len(starts)), stops - starts)

    @cached_property
    def top(self) -> float:
        """The largest current that two readings in a row reach, which a lone spike does not change."""
        size = np.abs(self.current)
        return float(np.minimum(size[1:], size[:-1]).max(initial=0.0))

    @cached_property
    def resolution(self) -> float:
        """The smallest change of the current, in A. The meter's last digit is no larger."""
        steps = np.abs(np.diff(self.current))
        return float(steps[steps > 0].min(initial=self.top))

    def shifted(self, values: Array, by: int) -> Array:
        """Return the value `by` points later in the same sweep, or NaN."""
        inside = np.roll(self.sweep, -by) == self.sweep
        inside[slice(-by, None) if by > 0 else slice(-by)] = False
        return np.where(inside, np.roll(values, -by), np.nan)

    def __len__(self) -> int:
        return len(self.row)


def mark_runs(starts: Array, stops: Array, count: int) -> Array:
    """Return a mask of `count` entries that is true from each start up to its stop."""
    return np.cumsum(np.bincount(starts, minlength=count + 1) - np.bincount(stops, minlength=count + 1))[:-1] > 0


def noise_floor(trace: Trace, passive: bool) -> float:
    """Return the typical size in A of small currents that zigzag, or flow uphill in a `passive` device; or else 0."""
    here = trace.current
    before, after = trace.shifted(here, -1), trace.shifted(here, 1)
    size = np.fmax(np.abs(here), np.fmax(np.abs(before), np.abs(after)))
    jump = np.minimum(np.abs(here - before), np.abs(here - after))
    onward = (trace.along - trace.shifted(trace.along, -1)) * (trace.shifted(trace.along, 1) - trace.along) > 0
    zigzag = ((here - before) * (here - after) > 0) & (jump > _ZIGZAG * size) & onward
    zigzag |= passive & (here * trace.drive < 0)
    zigzag &= size < _SMALL * np.abs(here).max()
    if not zigzag.any():
        return 0.0
    floor = float(np.median(size[zigzag]))
    # A sweep that only dips into the noise has few zigzags. A glitch has many smooth points below it.
    if zigzag.sum() < min(3, 0.07 * np.sum(np.abs(here) < floor)):
        return 0.0
    # Noise in proportion to the current zigzags at every level, and is no floor.
    return floor if np.mean(np.abs(here) < 0.01 * floor) < 0.5 * np.mean(np.abs(here) < floor) else 0.0
