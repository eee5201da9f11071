"""Does an AC run in ngspice see the card's capacitance?"""

import numpy as np

from ..arrays import spread
from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing
from ..export.preamble import number
from ..measurements import Measurements
from ..units import ZERO_CELSIUS
from . import ngspice
from .agreement import span_of
from .check import Check

_TOLERANCE = 1e-3
_HERTZ = 1e-3  # so low that no series resistance shows


def capacitance_check(card: Card, library: str, what: str, curves: Measurements | None) -> Check:
    """At the voltages of the C-V `curves`, or over the range of the currents."""
    swept = card.terminals.gate or card.terminals.drive
    volts = np.unique(curves.bias[swept]) if curves else np.linspace(*span_of(card, swept), 15)
    volts, pins = volts[spread(len(volts), 15)], "0 n{0} 0" if card.terminals.gate else "n{0} 0"
    lines = [f"V{k} n{k} 0 {number(v)} ac 1\nX{k} {pins.format(k)} {card.name}" for k, v in enumerate(volts)]
    lines += [
        f".temp {number(card.device.get('temperature', 300.0) - ZERO_CELSIUS)}",
        ".options reltol=1e-7 abstol=1e-18",
    ]
    deck = "\n".join(["capacitance", ".include card.lib", *lines, f".ac lin 1 {_HERTZ} {_HERTZ}", ".end\n"])
    try:
        [found] = ngspice.run([deck], {"card.lib": library})
    except SimulatorMissing as error:
        return Check("capacitance", "not checked", str(error))
    if isinstance(found, SimulationFailed):
        return Check("capacitance", "failed", f"{what} did not run: {found}")
    farads = np.array([-found[f"v{k}#branch"][0].imag for k in range(len(volts))]) / (2 * np.pi * _HERTZ)
    deviation = float(np.max(np.abs(farads / card.capacitance(**{swept: volts}) - 1)))
    if not deviation <= _TOLERANCE:
        return Check("capacitance", "failed", f"{what} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    return Check(
        "capacitance", "passed", f"In an AC run, {what} has the card's capacitance to {deviation:.1e}", deviation
    )
