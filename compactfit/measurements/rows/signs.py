"""Putting currents and voltages into our sign convention, and finding a transistor's polarity."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, require_known
from ..evidence.behaviour import valid_pairs
from ..quantities import OVERFLOW

_HIGHEST_TURN_ON = 4.0  # V; a sharp knee beyond it may be breakdown


def mend_transistor_signs(rows: pd.DataFrame, place: str, notes: list[str]) -> pd.DataFrame:
    vds, current = rows["vds"].to_numpy(), rows["id"].to_numpy()
    valid = np.where(np.abs(current) < OVERFLOW, current, 0.0)
    if np.abs(valid).max() < min(3 * np.abs(valid).min(), 1e-9):  # a meter's offset has no direction
        return rows
    if valid.min() >= 0 and valid[vds < 0].sum() > 0.01 * valid.sum():
        notes.append(f"{place}: the currents are stored as magnitudes, and were given the sign of Vds.")
        return rows.assign(id=np.where(vds < 0, -current, current))
    if np.mean(np.sign(valid * vds)) < 0 and np.sum(valid * np.sign(vds)) < -0.9 * np.abs(valid).sum():
        notes.append(f"{place}: the current flows against Vds, as if measured at the source, so its sign was changed.")
        return rows.assign(id=-current)
    return rows


def mend_diode_signs(rows: pd.DataFrame, place: str, notes: list[str]) -> pd.DataFrame:
    v, current = rows["v"].to_numpy(), rows["i"].to_numpy()
    valid = np.where(np.abs(current) < OVERFLOW, current, 0.0)
    lit = abs(valid[np.argmin(np.abs(v))]) > 0.2 * np.abs(valid).max()
    # Magnitudes dip at 0 V. A meter's offset does not.
    is_offset = np.abs(v).min() < 5e-3 and valid[v < 0].max(initial=0.0) < 1.5 * valid[np.argmin(np.abs(v))]
    if valid.min() >= 0 and not (lit or is_offset) and v.min() < -1e-3 and valid[v < 0].sum() > 0:
        notes.append(f"{place}: the currents are stored as magnitudes, and were given the sign of the voltage.")
        return rows.assign(i=np.where(v < 0, -current, current))
    if np.sum((v - v.mean()) * np.sign(valid - np.median(valid))) < 0 and np.cov(v, valid)[0, 1] < 0:
        notes.append(f"{place}: the current falls as the voltage rises, so it was changed to flow into the anode.")
        return rows.assign(i=-current)
    return rows


def wired_forwards(rows: pd.DataFrame, wiring: str | None, notes: list[str]) -> pd.DataFrame:
    """Turn a diode round that conducts at negative voltage, but not the rows whose file says which end is which."""
    require_known(wiring or "normal", ("normal", "backwards"), "wiring")
    turned = pd.Series(wiring == "backwards", index=rows.index)
    v, current = valid_pairs(rows["v"].to_numpy(), rows["i"].to_numpy())
    if wiring is None and _conducts_backwards(v, current):
        turned, knee = ~rows["oriented"], np.abs(v[np.abs(current) > 0.01 * np.abs(current).max()]).min()
        if not turned.any():
            notes.append(
                "The diode conducts at negative voltage, which the file calls reverse, so that was taken as breakdown. "
                "If the leads were swapped, give --wiring backwards."
            )
        elif knee > max(_HIGHEST_TURN_ON, -0.6 * v.min()):
            turned &= False
            if v.max() < -0.05 * v.min():
                notes.append(
                    f"The diode conducts only beyond {-knee:.3g} V, so that was taken as breakdown in reverse. "
                    "If the leads were swapped, give --wiring backwards."
                )
            elif current[v > 0].max(initial=0.0) < 1e-3 * np.abs(current).max():
                raise InputError(
                    f"{rows['file'].iat[0]}: the diode conducts only beyond {-knee:.3g} V. Give --wiring normal if "
                    "that is breakdown in reverse, or --wiring backwards if the leads were swapped."
                )
        else:
            notes.append(
                "The diode conducts at negative voltage, so both signs were changed. Undo that with --wiring normal."
            )
    return rows.assign(**{name: rows[name].mask(turned, 0.0 - rows[name]) for name in ("v", "i")})


def _conducts_backwards(v: Array, current: Array) -> bool:
    if not len(v) or v.min() >= 0:
        return False
    rise = np.abs(current - current[np.argmin(np.abs(v))])

    def most(low: float, high: float) -> float:
        return float(rise[(v >= low) & (v <= high)].max(initial=0.0))

    # Reverse current grows about as fast as the voltage at most, until breakdown; forward current far faster.
    steep = most(v.min(), 0) > 8 * most(v.min() / 4, 0)
    reach = min(-v.min(), v.max())
    if reach < -0.3 * v.min():
        return steep and most(v.min(), 0) > 30 * most(0, np.inf)
    return most(-reach, 0) > 3 * most(0, reach) and most(v.min(), 0) > most(0, np.inf)


def find_polarity(vgs: Array, vds: Array, current: Array, notes: list[str]) -> str:
    """n if the channel conducts better at a higher gate voltage. Where the gate does not tell, the sign of Vds."""
    conductance = np.abs(current) / np.maximum(np.abs(vds), 0.01 * np.abs(vds).max())
    with np.errstate(all="ignore"):
        trend = np.corrcoef(vgs - vds / 2, conductance)[0, 1]
    if np.ptp(vgs) >= 0.02 * np.abs(vds).max() and abs(trend) > 0.15:
        return "n" if trend > 0 else "p"
    polarity = "n" if current[np.argmax(np.abs(current))] > 0 else "p"
    notes.append(
        f"The gate does not show the polarity, so {polarity}-type is a guess from the sign of the current. "
        "Overrule it with --polarity."
    )
    return polarity
