"""Put currents and voltages into our sign convention, and find a transistor's polarity."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, require_known
from ..evidence.behaviour import valid_pairs
from ..quantities import OVERFLOW, zero_overflows
from .glitches import find_glitches
from .trace import Trace, noise_floor

_HIGHEST_TURN_ON = 4.0  # V; a sharp knee beyond it may be breakdown
_MAX_OFFSET = 1e-9  # A; a steady current below this may be only the meter's offset
_LIT = 0.2  # of the largest current; more than this at 0 V is a photocurrent
_CLEAR_TREND = 0.15  # a weaker correlation of conductance with gate voltage may be chance
_MAGNITUDES = 0.01  # of all current; more than this uphill, with none below zero, is no noise
_AGAINST = 0.9  # of all current; if so much flows against Vds, it was measured at the source
_KNEE = 0.01  # of the largest current; where a diode begins to conduct
_STEEP = 8  # times its current at a quarter of the voltage; a resistor has four times
_IF_SWAPPED = "If the leads were swapped, give --wiring backwards."


def correct_transistor_signs(rows: pd.DataFrame, place: str, notes: list[str]) -> Array:
    """Return the current into the drain, also where the file holds magnitudes or the current at the source."""
    vds, current = rows["vds"].to_numpy(), rows["id"].to_numpy()
    valid = zero_overflows(current)
    if np.abs(valid).max() < min(3 * np.abs(valid).min(), _MAX_OFFSET):  # an offset has no direction
        return current
    if valid.min() >= 0 and valid[vds < 0].sum() > _MAGNITUDES * valid.sum():
        notes.append(f"{place}: the currents are stored as magnitudes, and were given the sign of Vds.")
        return np.where(vds < 0, -current, current)
    if np.mean(np.sign(valid * vds)) < 0 and np.sum(valid * np.sign(vds)) < -_AGAINST * np.abs(valid).sum():
        notes.append(f"{place}: the current flows against Vds, as if measured at the source, so its sign was changed.")
        return -current
    return current


def correct_diode_signs(rows: pd.DataFrame, place: str, notes: list[str]) -> Array:
    """Return the current into the anode, also where the file holds magnitudes or the current at the cathode."""
    v, current = rows["v"].to_numpy(), rows["i"].to_numpy()
    valid = zero_overflows(current)
    at_zero = valid[np.argmin(np.abs(v))]
    is_lit = abs(at_zero) > _LIT * np.abs(valid).max()
    is_offset = np.abs(v).min() < 5e-3 and valid[v < 0].max(initial=0.0) < 1.5 * at_zero  # magnitudes dip at 0 V
    if valid.min() >= 0 and not (is_lit or is_offset) and v.min() < -1e-3 and valid[v < 0].sum() > 0:
        notes.append(f"{place}: the currents are stored as magnitudes, and were given the sign of the voltage.")
        return np.where(v < 0, -current, current)
    if np.sum((v - v.mean()) * np.sign(valid - np.median(valid))) < 0 and np.cov(v, valid)[0, 1] < 0:
        notes.append(f"{place}: the current falls as the voltage rises, so it was changed to flow into the anode.")
        return -current
    return current


def orient_diode(rows: pd.DataFrame, wiring: str | None, notes: list[str]) -> pd.DataFrame:
    """Reverse a diode that conducts at negative voltage, except in rows whose file says which end is the anode."""
    require_known(wiring or "normal", ("normal", "backwards"), "wiring")
    turned = pd.Series(wiring == "backwards", index=rows.index)
    v, current = valid_pairs(rows["v"].to_numpy(), rows["i"].to_numpy())
    if wiring is None and _conducts_backwards(v, current) and _conducts_backwards(*_drop_glitches(rows)):
        turned, knee = ~rows["oriented"], np.abs(v[np.abs(current) > _KNEE * np.abs(current).max()]).min()
        is_late_and_sharp = knee > max(_HIGHEST_TURN_ON, -0.6 * v.min())
        lacks_other_side = v.max() < -0.05 * v.min()
        blocks_other_side = current[v > 0].max(initial=0.0) < 1e-3 * np.abs(current).max()
        if not turned.any():
            finding = "The diode conducts at negative voltage, which the file calls reverse"
            notes.append(f"{finding}, so that was taken as breakdown. {_IF_SWAPPED}")
        elif is_late_and_sharp:
            turned &= False
            if lacks_other_side:
                finding = f"The diode conducts only beyond {-knee:.3g} V"
                notes.append(f"{finding}, so that was taken as breakdown in reverse. {_IF_SWAPPED}")
            elif blocks_other_side:
                raise InputError(
                    f"{rows['file'].iat[0]}: the diode conducts only beyond {-knee:.3g} V. Give --wiring normal if "
                    "that is breakdown in reverse, or --wiring backwards if the leads were swapped."
                )
        else:
            advice = "Undo that with --wiring normal."
            notes.append(f"The diode conducts at negative voltage, so both signs were changed. {advice}")
    return rows.assign(**{name: rows[name].mask(turned, 0.0 - rows[name]) for name in ("v", "i")})


def _drop_glitches(rows: pd.DataFrame) -> tuple[Array, Array]:
    """Return a diode's voltages and currents without the glitches, one of which could pass for a forward branch."""
    trace = Trace.of(rows)
    trace = trace.only((np.abs(trace.drive) < OVERFLOW) & (np.abs(trace.current) < OVERFLOW))
    trace = trace.only(~find_glitches(trace, noise_floor(trace, passive=False), is_diode=True))
    return trace.drive, trace.current


def _conducts_backwards(v: Array, current: Array) -> bool:
    """Return whether the negative voltages look like the forward branch."""
    if not len(v) or v.min() >= 0:
        return False
    rise = np.abs(current - current[np.argmin(np.abs(v))])

    def peak(low: float, high: float) -> float:
        return float(rise[(v >= low) & (v <= high)].max(initial=0.0))

    # Reverse current grows about as fast as the voltage at most, until breakdown; forward current far faster.
    steep = peak(v.min(), 0) > _STEEP * peak(v.min() / 4, 0)
    reach = min(-v.min(), v.max())
    if reach < -0.3 * v.min():  # the positive side is too short to compare, so the shape must decide
        return steep and peak(v.min(), 0) > 30 * peak(0, np.inf)
    return peak(-reach, 0) > 3 * peak(0, reach) and peak(v.min(), 0) > peak(0, np.inf)


def find_polarity(vgs: Array, vds: Array, current: Array, notes: list[str]) -> str:
    """Return "n" if the channel conducts better at a higher gate voltage, or else "p".

    Where the gate shows no clear trend, guess from the sign of the current, and note that.
    """
    conductance = np.abs(current) / np.maximum(np.abs(vds), 0.01 * np.abs(vds).max())
    with np.errstate(all="ignore"):
        trend = np.corrcoef(vgs - vds / 2, conductance)[0, 1]
    is_gate_varied = np.ptp(vgs) >= 0.02 * np.abs(vds).max()
    if is_gate_varied and abs(trend) > _CLEAR_TREND:
        return "n" if trend > 0 else "p"
    polarity = "n" if current[np.argmax(np.abs(current))] > 0 else "p"
    guess = f"{polarity}-type is a guess from the sign of the current"
    notes.append(f"The gate does not show the polarity, so {guess}. Overrule it with --polarity.")
    return polarity
