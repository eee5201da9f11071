"""Does SPICE's built-in diode give the current that its export promises?"""

import numpy as np

from ..cards import Card
from ..export.native import built_in
from . import ngspice
from .agreement import LEAST_CURRENT
from .check import Check

_TOLERANCE = 1e-3  # ngspice's own k and q are older values


def native_check(card: Card, text: str, label: str) -> Check:
    """Check the `.model` line in `text`, in forward bias and in breakdown, at the card's own temperature."""
    promised = built_in(card)
    wrapper = f"{text}.subckt {card.name} a c\nD1 a c {card.name}\n.ends\n"
    simulated = ngspice.currents(card, wrapper, card.bias(v=promised.v))
    # ngspice takes the current from the two ends of RS, so it has the rounding of their voltages.
    rounding = 1e-15 * np.abs(promised.v) / (promised.settings["RS"] or np.inf)
    size = np.maximum(np.abs(promised.current), np.maximum(LEAST_CURRENT, rounding / _TOLERANCE))
    deviation = float(np.max(np.abs(simulated - promised.current) / size))
    if not deviation <= _TOLERANCE:
        return Check("native", "failed", f"{label} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    return Check("native", "passed", f"{label} does as it says to {deviation:.1e}. {promised.remarks[-1]}", deviation)
