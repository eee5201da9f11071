"""The current of a junction behind its series resistance."""

import numpy as np

from ...arrays import Array
from .elements import Elements

_SETTLED = 1e-7  # of ln(I) and of ln(V); the last step squares it
_MOST_STEPS = 80


def solved(diode: Elements, v: Array) -> Array:
    """The Wright omega function gives a plain diode's Vj without overflow, and I follows without cancellation."""
    from scipy.special import wrightomega

    with np.errstate(all="ignore"):  # rs = 0 gives omega(-inf) = 0, which is right
        scale = diode.slope * (1 + diode.rs * diode.shunt)
        drive = (v + diode.rs * (diode.saturation + diode.iph)) / scale
        vj = (drive - wrightomega(np.log(diode.rs / scale) + np.log(diode.saturation) + drive)) * diode.slope
        if diode.is_plain:
            return diode.junction(vj)[0]
        vj, v = np.broadcast_arrays(vj, v, *diode)[:2]
        low, high = np.minimum(v, 0.0), np.maximum(v, 0.0)
        return _iterated(diode, v, vj.clip(low, high), low, high, _MOST_STEPS)


def _iterated(diode: Elements, v: Array, vj: Array, low: Array, high: Array, steps: int) -> Array:
    """Each step is exact if the series drop is an exponential of Vj. One across the bracket is a bisection."""
    from scipy.special import wrightomega

    for left in reversed(range(steps)):
        flow, slope = diode.junction(vj)
        resistance, power = diode.resistance(flow)
        rate, room = power * slope / flow, v - vj
        step = room - wrightomega(np.log(resistance * power * slope) + rate * room) / rate
        step = np.where(flow == 0, room / (1 + resistance * slope), step)
        found = flow + slope * step
        is_open = ~((np.abs(slope * step) <= _SETTLED * np.abs(flow) + 1e-40) & (np.abs(step) <= _SETTLED * np.abs(v)))
        if not (left and is_open.any()):
            break
        is_high = resistance * flow > room
        low, high, vj = np.where(is_high, low, vj), np.where(is_high, vj, high), vj + step
        is_inside = (vj >= low) & (vj <= high) & (np.abs(step) < 0.9 * (high - low))
        vj = np.where(~is_open | is_inside, vj, (low + high) / 2)
        if is_open.mean() < 0.5:
            rest = Elements(*(np.broadcast_to(x, v.shape)[is_open] if np.ndim(x) else x for x in diode))
            found[is_open] = _iterated(rest, v[is_open], vj[is_open], low[is_open], high[is_open], left)
            break
    return found
