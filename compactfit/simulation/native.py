"""Does a native export do what its header says?"""

import numpy as np

from ..cards import Card
from ..export.native.diode import built_in
from ..export.native.grids import nominal_state, physical_bias
from ..export.native.misses import Survey, stated_misses
from . import ngspice
from .agreement import LEAST_CURRENT, simulate_capacitance
from .check import Check

_DIODE_TOLERANCE = 1e-3  # ngspice's own k and q are older values
_CAPACITANCE_TOLERANCE = 2e-3  # of the largest capacitance
# A transistor's misses may differ from the stated ones by this share, and by these amounts, which cover their rounding.
_SLACK, _LEAST_SLACK = 0.03, (0.03, 0.005, 0.5)


def native_check(card: Card, text: str, label: str) -> Check:
    """Run the native export in `text`, which messages call `label`."""
    return (_check_transistor if card.terminals.gate else _check_diode)(card, text, label)


def _check_transistor(card: Card, text: str, label: str) -> Check:
    """Measure its errors against the card in ngspice, and compare them with those that it states."""
    survey, stated = Survey(card), stated_misses(text)
    bias = physical_bias(card, {name: column.ravel() for name, column in survey.points.items()})
    current = card.sign * ngspice.currents(card, text, bias, is_exact=False)
    found = survey.misses(current.reshape(survey.points["vgs"].shape))
    if len(stated) != len(found) or not np.allclose(found, stated, rtol=_SLACK, atol=_LEAST_SLACK):
        message = f"{label} does not state its errors against the card, which are: {found[0]}. Export it again."
        return Check("native", "failed", message)
    if card.charges:
        simulated, expected = simulate_capacitance(card, text, None, nominal_state(card)["temperature"])
        if not (miss := np.abs(simulated - expected).max() / expected.max()) <= _CAPACITANCE_TOLERANCE:
            return Check(
                "native", "failed", f"The capacitance of {label} is off by {100 * miss:.3g} %. Export it again."
            )
    return Check("native", "passed", f"{label} has the errors against the card that it states: {found[0]}")


def _check_diode(card: Card, text: str, label: str) -> Check:
    """Check SPICE's built-in diode in `text`, in forward bias and in breakdown, at the card's own temperature."""
    promised = built_in(card)
    wrapper = f"{text}.subckt {card.name} a c\nD1 a c {card.name}\n.ends\n"
    simulated = ngspice.currents(card, wrapper, card.bias(v=promised.v))
    # ngspice takes the current from the two ends of RS, so it has the rounding of their voltages.
    rounding = 1e-15 * np.abs(promised.v) / (promised.settings["RS"] or np.inf)
    size = np.maximum(np.abs(promised.current), np.maximum(LEAST_CURRENT, rounding / _DIODE_TOLERANCE))
    deviation = float(np.max(np.abs(simulated - promised.current) / size))
    if not deviation <= _DIODE_TOLERANCE:
        return Check("native", "failed", f"{label} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    return Check("native", "passed", f"{label} does as it says to {deviation:.1e}. {promised.remarks[-1]}", deviation)
