"""Does SPICE's built-in diode give the current that its export promises?"""

import numpy as np

from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing
from . import ngspice
from .agreement import LEAST_CURRENT, span_of
from .check import Check

_TOLERANCE = 1e-3  # ngspice's own k and q are older values


def native_check(card: Card, text: str, what: str) -> Check:
    """In forward bias at the card's own temperature, against the part of the card that the built-in diode has."""
    bias = card.bias(v=np.linspace(0, max(span_of(card, "v")[1], 0.1), 41)[1:])
    wrapper = f"{text}.subckt {card.name} a c\nD1 a c {card.name}\n.ends\n"
    try:
        found = ngspice.currents(card, wrapper, bias)
    except SimulatorMissing as error:
        return Check("native", "not checked", str(error))
    except SimulationFailed as error:
        return Check("native", "failed", f"{what} did not run: {error}")
    model, values = card.definition, card.values
    plain = model.current(values | {"rsh": 1e30, "iph": 0.0}, **bias)
    deviation = float(np.max(np.abs(found - plain) / np.maximum(np.abs(plain), LEAST_CURRENT)))
    if not deviation <= _TOLERANCE:
        return Check("native", "failed", f"{what} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    return Check("native", "passed", f"{what} gives the forward current of is, n and rs to {deviation:.1e}", deviation)
