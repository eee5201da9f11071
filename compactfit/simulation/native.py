"""Does SPICE's built-in diode give the current that its export promises?"""

import numpy as np

from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing
from ..export.native import built_in
from . import ngspice
from .agreement import LEAST_CURRENT
from .check import Check

_TOLERANCE = 1e-3  # ngspice's own k and q are older values


def native_check(card: Card, text: str, what: str) -> Check:
    """In forward bias and in breakdown, at the card's own temperature."""
    promised = built_in(card)
    bias = card.bias(v=promised.v)
    wrapper = f"{text}.subckt {card.name} a c\nD1 a c {card.name}\n.ends\n"
    try:
        found = ngspice.currents(card, wrapper, bias)
    except SimulatorMissing as error:
        return Check("native", "not checked", str(error))
    except SimulationFailed as error:
        return Check("native", "failed", f"{what} did not run: {error}")
    # ngspice takes the current from the two ends of RS, so it has the rounding of their voltages.
    rounding = 1e-15 * np.abs(promised.v) / (promised.settings["RS"] or np.inf)
    size = np.maximum(np.abs(promised.current), np.maximum(LEAST_CURRENT, rounding / _TOLERANCE))
    deviation = float(np.max(np.abs(found - promised.current) / size))
    if not deviation <= _TOLERANCE:
        return Check("native", "failed", f"{what} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    return Check("native", "passed", f"{what} does as it says to {deviation:.1e}. {promised.remarks[-1]}", deviation)
