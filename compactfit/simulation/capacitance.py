"""Does an AC run in ngspice see the card's capacitance?"""

import numpy as np

from ..arrays import spread
from ..cards import Card
from ..export.preamble import number
from ..measurements import Measurements
from ..units import ZERO_CELSIUS
from . import ngspice
from .agreement import span_of
from .check import Check

_TOLERANCE = 1e-3  # a subcircuit shares the channel's charge by a polynomial, so it is not exact
_HERTZ = 1e-3  # so low that no series resistance shows


def capacitance_check(card: Card, library: str, label: str, curves: Measurements | None) -> Check:
    """Check the subcircuit at the voltages of the C-V `curves`, or over the fitted range. Other pins are at 0 V."""
    swept = card.terminals.gate or card.terminals.drive
    volts = np.unique(curves.bias[swept]) if curves else np.linspace(*span_of(card, swept), 15)
    volts = volts[spread(len(volts), 15)]
    lines = ["capacitance", ".include card.lib", ".options reltol=1e-7 abstol=1e-18"]
    lines.append(f".temp {number(card.device.get('temperature', 300.0) - ZERO_CELSIUS)}")
    for k, v in enumerate(volts):
        lines += [f"V{k} n{k} 0 {number(v)} ac 1", f"X{k} {ngspice.connect(card, {swept: f'n{k}'})} {card.name}"]
    [vectors] = ngspice.run(["\n".join([*lines, f".ac lin 1 {_HERTZ} {_HERTZ}", ".end\n"])], {"card.lib": library})
    if isinstance(vectors, Exception):
        raise vectors
    farads = np.array([-vectors[f"v{k}#branch"][0].imag for k in range(len(volts))]) / (2 * np.pi * _HERTZ)
    deviation = float(np.max(np.abs(farads / card.capacitance(**{swept: volts}) - 1)))
    if not deviation <= _TOLERANCE:
        return Check("capacitance", "failed", f"{label} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    message = f"In an AC run, {label} has the card's capacitance to {deviation:.1e}"
    return Check("capacitance", "passed", message, deviation)
