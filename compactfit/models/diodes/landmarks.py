"""The points of a diode's curve that a data sheet quotes."""

import numpy as np

from ...display import Label
from ...units import engineering
from ..figures import Derived, Fitted
from .elements import Elements
from .solving import solved


def landmarks(fitted: Fitted, found: Derived) -> None:
    """At the card's own temperature."""
    diode, data = Elements.at(fitted.values, fitted.values["tnom"]), fitted.data.at_reference()
    if diode.ibv and data.current.min() < 0:
        # The knee of a soft Zener is not its rated voltage, so give the voltage at a round current that was reached.
        reached = -data.current.min()
        test = max(x for x in 10 ** np.floor(np.log10(reached)) * np.array([1, 5]) if x <= reached * (1 + 1e-9))
        test, v = min(test, 5e-3), np.linspace(0, 1.2 * data.bias["v"].min(), 20_001)
        volts = np.interp(test, -solved(diode, v), v)
        found.state("breakdown_voltage", -volts, Label(f"reverse voltage at {engineering(test, 'A')}", "V"))
        found.state("breakdown_current", test, Label("that current", "A"))
    if diode.iph > 1e-6 * np.abs(data.current).max():
        v = np.linspace(0, diode.slope * np.log1p(diode.iph / diode.saturation), 20_001)
        current = solved(diode, v)
        open_circuit, power = np.interp(0.0, current, v), -np.min(v * current)
        found.state("open_circuit_voltage", open_circuit, Label("Voc", "V"))
        found.state("short_circuit_current", -current[0], Label("Isc", "A"))
        found.state("fill_factor", power / (open_circuit * -current[0]), Label("fill factor"))
        found.state("maximum_power", power, Label("power at the best load", "W"))
