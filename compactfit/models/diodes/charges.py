"""A junction's depletion capacitance, as the user states it."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...measurements import Measurements
from ...units import parse_quantity
from ..charges import Charges, Part
from ..parameters import Parameter, Values

PARAMETERS = (
    Parameter("cj", 0.0, "F", "junction capacitance at zero bias", low=0),
    Parameter("vj", 0.7, "V", "built-in voltage", low=0.01),
    Parameter("mj", 0.5, "", "grading exponent", low=0, high=0.9),
)


def depletion(p: Values, v: Array) -> Array:
    """The charge over cj, in V. From half the built-in voltage on, the capacitance is a straight line, as in SPICE."""
    vj, mj = (p.get(parameter.name, parameter.default) for parameter in PARAMETERS[1:])
    over = np.maximum(v - vj / 2, 0.0)
    return vj / (1 - mj) * (1 - (1 - np.minimum(v / vj, 0.5)) ** (1 - mj)) + 2**mj * over * (1 + mj * over / vj)


def _stated(data: Measurements, given: Mapping[str, str | float]) -> dict[str, float]:
    if not given:
        return {}
    if "cj" not in given:
        raise InputError("--vj and --mj shape the junction capacitance. Give that too, with --cj.")
    if parse_quantity(given["cj"], "F", "cj") > 0.01:
        raise InputError(f"cj = {given['cj']} is hardly possible in farads. Give a unit, as in 10pF.")
    return {p.name: parse_quantity(given.get(p.name, p.default), p.unit, p.name) for p in PARAMETERS}


CHARGES = Charges(
    PARAMETERS, {"cj": Part("junction capacitance", "depletion.inc")}, ("cj", "vj", "mj"), "--cj", _stated
)
