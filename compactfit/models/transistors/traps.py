"""Two pools of traps. Each follows the gate's drive with a lag, and what they hold raises the threshold."""

import numpy as np

from ...arrays import Array, linear_recurrence
from ...graph import TIME, Operand, is_on, unknown
from ...measurements.analysis.timeline import Timeline
from ..circuit import Circuit
from ..parameters import Parameter, Values, optional

PARAMETERS = (
    Parameter("a1", 0.0, "", "threshold shift over the drive, once the fast traps are full", -2, 2),
    Parameter("tau1", 1.0, "s", "time constant of the fast traps", low=1e-15, log=True),
    optional("a2", 0.0, "", "threshold shift over the drive, once the slow traps are full", -2, 2),
    Parameter("tau2", 1.0, "s", "time constant of the slow traps", low=1e-15, log=True),
    Parameter("mix", 0.0, "", "share of the drain's end in the drive", 0, 1),
    Parameter("offset", 0.0, "V", "threshold of the output curves over that of the transfer curves", signed=True),
)
SWITCH = Parameter("traps", 0.0, "", "1 switches the traps on", 0, 1)
SET_OFFSET = Parameter("offset of the sets", 0.0, "V", "half of that offset, in a fit without traps", signed=True)
_POOLS = (("a1", "tau1"), ("a2", "tau2"))


def drive(p: Values, vgs: Operand, vds: Operand) -> Operand:
    """Return the voltage that fills the traps: the overdrives at source and drain, weighted by `mix`."""
    source, drain = (np.maximum(vgs - end - p["vt"], 0.0) for end in (np.minimum(vds, 0.0), np.maximum(vds, 0.0)))
    return source + p["mix"] * (drain - source)


def shift(p: Values, timeline: Timeline) -> Array:
    """Return the rise of the threshold in V at each row of the timeline, shaped (P, rows)."""
    stress = np.atleast_2d(drive(p, timeline.vgs, timeline.vds))
    total = p["offset"] * timeline.is_offset + 0 * stress
    for share, tau in _POOLS:
        if is_on(p[share]):
            kept = np.exp(-(timeline.step + timeline.pause) / p[tau])
            total = total + p[share] * linear_recurrence(-np.expm1(-timeline.step / p[tau]) * stress, kept)
    return total


def set_offset(p: Values, vgs: Array, side: Array) -> Array:
    """Return the rise of the threshold in V, where `side` is 1 on transfer curves and -1 on output curves.

    The two sets differ by what was trapped while the channel was on, so the shift fades out towards the turn-on.
    """
    if not is_on(p[SET_OFFSET.name]):
        return 0.0 * side
    return side * p[SET_OFFSET.name] * np.tanh(np.maximum(vgs - p["vt"], 0.0) / p["ramp"])


def in_circuit(found: Circuit, p: Values, switch: Operand, vgs: Operand, vds: Operand) -> Operand:
    """Add an RC node for each pool to the circuit, and return the threshold shift in V.

    The pools are empty until a transient run begins.
    """
    stress, total = np.where(TIME > 0, switch * drive(p, vgs, vds), 0.0), 0.0
    for share, tau in _POOLS:
        if is_on(p[share]):
            pool = unknown(f"pool_{share}")
            found.balances[pool], found.lags[pool] = pool - stress, p[tau]
            total = total + p[share] * pool
    return total
