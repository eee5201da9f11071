"""The quantities that a column can hold, and their units."""

from collections.abc import Container

import numpy as np

from ..arrays import Array
from ..terminals import DIODE, TRANSISTOR, Terminals

# vg, vd, vs, vb, va and vk are measured from ground; vgs, vds, vbs and v from the source or cathode.
VOLTAGES = ("vgs", "vds", "vbs", "v", "vg", "vd", "vs", "vb", "va", "vk")
CURRENTS = ("id", "i", "j", "is", "ik")  # in order of preference as the device's current
READINGS = (*CURRENTS, "c")
SIGNALS = (*TRANSISTOR.voltages, TRANSISTOR.current, *DIODE.voltages, DIODE.current, "c")  # those of a tidy table
TERMINAL_OF = {"vgs": "vg", "vds": "vd", "vbs": "vb"}
GATE, DRAIN = {"vgs", "vg"}, {"vds", "vd"}
SI_UNITS = dict.fromkeys(VOLTAGES, "V") | dict.fromkeys((*CURRENTS, "ig"), "A")
SI_UNITS |= {"j": "A/m2", "c": "F", "time": "s", "temperature": "K", "w": "m", "l": "m", "area": "m2"}
LABELS = ("curve", "device")  # the columns of text
SI_UNITS |= dict.fromkeys(LABELS, "")
OVERFLOW = 1e20  # instruments write 9.91e37 or 7e22 for a reading that failed


def spellings(quantity: str) -> tuple[str, ...]:
    """Return a voltage's names from the source and from ground, such as vgs and vg, or else the one name."""
    return next((pair for pair in TERMINAL_OF.items() if quantity in pair), (quantity,))


def terminals_of(columns: Container[str]) -> Terminals:
    """Return the terminals of the device that a tidy table with these columns describes."""
    return DIODE if DIODE.drive in columns else TRANSISTOR


def zero_overflows(values: Array) -> Array:
    """Return the values with 0 in place of each failed or missing reading."""
    return np.where(np.abs(values) < OVERFLOW, values, 0.0)
