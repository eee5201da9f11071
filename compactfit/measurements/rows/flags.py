"""The noise floor, and readings that are the instrument's and not the device's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array, runs
from ..quantities import OVERFLOW


@dataclass(frozen=True)
class Trace:
    """All sweeps one after another. `drive` is the voltage across the device."""

    sweep: Array
    along: Array
    drive: Array
    current: Array

    def shifted(self, values: Array, by: int) -> Array:
        """The value `by` points later in the same sweep, or NaN."""
        inside = np.roll(self.sweep, -by) == self.sweep
        inside[slice(-by, None) if by > 0 else slice(-by)] = False
        return np.where(inside, np.roll(values, -by), np.nan)


def noise_floor(trace: Trace, passive: bool) -> float:
    """The typical size of small currents that zigzag, or flow uphill in a passive device; 0 if there are none."""
    here = trace.current
    before, after = trace.shifted(here, -1), trace.shifted(here, 1)
    size = np.fmax(np.abs(here), np.fmax(np.abs(before), np.abs(after)))
    jump = np.minimum(np.abs(here - before), np.abs(here - after))
    onward = (trace.along - trace.shifted(trace.along, -1)) * (trace.shifted(trace.along, 1) - trace.along) > 0
    zigzag = ((here - before) * (here - after) > 0) & (jump > 0.2 * size) & onward
    zigzag |= passive & (here * trace.drive < 0)
    zigzag &= size < 0.01 * np.abs(here).max()
    if not zigzag.any():
        return 0.0
    floor = float(np.median(size[zigzag]))
    # A sweep that only dips into the noise has few zigzags. A glitch has many smooth points below it.
    if zigzag.sum() < min(3, 0.07 * np.sum(np.abs(here) < floor)):
        return 0.0
    # Noise in proportion to the current zigzags at every level, and is no floor.
    return floor if np.mean(np.abs(here) < 0.01 * floor) < 0.5 * np.mean(np.abs(here) < floor) else 0.0


def spikes(trace: Trace, floor: float) -> Array:
    """Single points far outside two neighbours that agree, well above the noise."""
    here = trace.current
    before, after = trace.shifted(here, -1), trace.shifted(here, 1)
    # At the end of a sweep, the two points next to it stand in, if they are level.
    first, last = np.isnan(before), np.isnan(after)
    before, after = np.where(first, trace.shifted(here, 2), before), np.where(last, trace.shifted(here, -2), after)
    low, high = np.minimum(np.abs(before), np.abs(after)), np.maximum(np.abs(before), np.abs(after))
    margin = np.where(first | last, np.where(high < 1.5 * low, 10.0, np.inf), 3.0)
    step = np.fmax(*(np.abs(trace.shifted(trace.drive, by) - trace.drive) for by in (-1, 1)))
    too_high = (np.abs(here) / margin > high) & (np.abs(here) > max(100 * floor, 1e-4 * np.quantile(np.abs(here), 0.9)))
    too_low = (here * np.sign(before) < low / margin) & (before * after > 0) & (low > 30 * floor)
    too_low &= (
        (np.abs(trace.drive) > 3 * step)
        & (before * trace.drive > 0)
        & (low > 1e-4 * np.abs(here).max())
        & ~(first | last)
    )
    return too_high | too_low


def plateaus(trace: Trace, limit: Array) -> Array:
    """Readings held at the instrument's current limit: the stated one, or a flat top that is met at a kink."""
    size = np.abs(trace.current)
    found = (size >= 0.995 * limit) & (size <= 1.06 * limit)
    top = size.max()
    flat = (size >= top * (1 - 1e-3)) & (trace.current * trace.drive > 0)
    is_round = abs(top / float(f"{top:.1e}") - 1) < 1e-3
    starts, stops = runs(np.where(flat, trace.sweep, -1))
    for start, stop in zip(starts[flat[starts]], stops[flat[starts]], strict=True):
        if stop - start < 3:
            continue
        for approach in (np.arange(start - 3, start), np.arange(stop + 2, stop - 1, -1)):
            if (
                approach.min() >= 0
                and approach.max() < len(size)
                and np.all(trace.sweep[approach] == trace.sweep[start])
            ):
                earlier, latest = np.diff(size[approach])
                # A channel that saturates by itself slows down first.
                if latest > 5e-3 * top and latest > (0.62 if is_round else 0.9) * earlier > 0:
                    return found | flat
    return found


def flag_rows(rows: pd.DataFrame) -> tuple[Array, float]:
    """Why each row is not to be trusted ("" if it is), and the noise floor in A."""
    drive, current = ("v", "i") if "v" in rows else ("vds", "id")
    flags = np.full(len(rows), "", dtype=object)
    readings = rows[[name for name in ("vgs", drive, current, "c") if name in rows]].to_numpy()
    overflow = (np.abs(readings) >= OVERFLOW).any(axis=1)
    flags[rows["faulty"].fillna(False).to_numpy(dtype=bool) if "faulty" in rows else []] = "status"
    flags[overflow] = "overflow"
    order = np.flatnonzero(~overflow)
    order = order[np.argsort(rows["sweep"].to_numpy()[order], kind="stable")]
    if len(order) < 5 or "c" in rows:
        return flags, 0.0
    along = np.where(rows["swept"] == "vgs", rows.get("vgs", 0.0), rows[drive])
    trace = Trace(*(np.asarray(column)[order] for column in (rows["sweep"], along, rows[drive], rows[current])))
    floor = noise_floor(trace, passive=drive == "vds")
    if "ig" in rows:
        gate = np.abs(rows["ig"].to_numpy()[order])
        leaky = (gate >= np.abs(trace.current)) & (np.abs(trace.current) > 3 * floor) & (gate < OVERFLOW)
        flags[order[leaky & (trace.drive != 0)]] = "gate leakage"
    sane = np.ones(len(order), dtype=bool)
    steps = trace.shifted(trace.along, 1) - trace.along
    if np.mean(steps * trace.shifted(steps, 1) < 0) < 0.2:  # neighbours mean nothing in rows that have no order
        sane = ~spikes(trace, floor)
        flags[order[~sane]] = "spike"
    limit = rows["compliance"].to_numpy()[order] if "compliance" in rows else np.full(len(order), np.nan)
    trace = Trace(trace.sweep[sane], trace.along[sane], trace.drive[sane], trace.current[sane])
    flags[order[sane][plateaus(trace, limit[sane])]] = "compliance"
    return flags, floor
