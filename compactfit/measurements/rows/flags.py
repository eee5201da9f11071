"""Tell the instrument's readings from the device's. Each kind of fault is looked for among what the others leave."""

import numpy as np
import pandas as pd

from ...arrays import Array, positions
from ..quantities import OVERFLOW, SIGNALS
from .compliance import find_plateaus, find_stated_limit
from .dead import find_dead_sweeps, find_lost_contact, find_unmeasured
from .glitches import find_glitches
from .trace import Trace, noise_floor

_FEWEST_POINTS = 5
_MOST_TURNS = 0.2  # of the steps; rows that turn more often are in no order, and their neighbours say nothing
_CLEAR_OF_NOISE = 3.0  # times the noise floor; below this the gate current exceeds the drain's by chance


def flag_rows(rows: pd.DataFrame) -> tuple[Array, float]:
    """Return why each row is not to be trusted ("" if it is), and the noise floor in A.

    Each device is judged by its own readings, and the floor is the median of those that show one.
    """
    if "device" not in rows:
        return _flag_device(rows)
    flags, floors = np.full(len(rows), "", dtype=object), []
    for at in positions(pd.factorize(rows["device"])[0]):
        flags[at], floor = _flag_device(rows.iloc[at])
        if floor:
            floors.append(floor)
    return flags, float(np.median(floors)) if floors else 0.0


def _flag_device(rows: pd.DataFrame) -> tuple[Array, float]:
    flags = np.full(len(rows), "", dtype=object)
    overflow = (np.abs(rows[[name for name in SIGNALS if name in rows]].to_numpy()) >= OVERFLOW).any(axis=1)
    if "faulty" in rows:
        flags[rows["faulty"].fillna(False).to_numpy(dtype=bool)] = "status"
    flags[overflow] = "overflow"
    if np.count_nonzero(~overflow) < _FEWEST_POINTS or "c" in rows:
        return flags, 0.0

    def take_out(trace: Trace, is_bad: Array, reason: str) -> Trace:
        if not is_bad.any() or np.count_nonzero(~is_bad) < _FEWEST_POINTS:
            return trace
        flags[trace.row[is_bad]] = reason
        return trace.only(~is_bad)

    is_diode = "v" in rows
    trace = Trace.of(rows)
    trace = take_out(trace, overflow[trace.row], "overflow")
    steps = trace.shifted(trace.along, 1) - trace.along
    is_in_order = np.mean(steps * trace.shifted(steps, 1) < 0) < _MOST_TURNS
    if is_in_order:
        trace = take_out(trace, find_unmeasured(trace), "unmeasured")
    floor, count = noise_floor(trace, passive=not is_diode), len(trace)
    if is_in_order:
        trace = take_out(trace, find_glitches(trace, floor, is_diode), "spike")
        trace = take_out(trace, find_lost_contact(trace), "dead")
    trace = take_out(trace, find_dead_sweeps(trace, rows), "dead")
    if len(trace) < count:
        floor = noise_floor(trace, passive=not is_diode)

    if "ig" in rows:
        gate, size = np.abs(rows["ig"].to_numpy()[trace.row]), np.abs(trace.current)
        is_leaky = (gate >= size) & (size > _CLEAR_OF_NOISE * floor) & (gate < OVERFLOW) & (trace.drive != 0)
        flags[trace.row[is_leaky]] = "gate leakage"
    is_limited = find_plateaus(trace, pd.factorize(rows["file"])[0][trace.row], floor, is_diode)
    if "compliance" in rows:
        is_limited |= find_stated_limit(trace.current, rows["compliance"].to_numpy()[trace.row])
    flags[trace.row[is_limited]] = "compliance"
    return flags, floor
