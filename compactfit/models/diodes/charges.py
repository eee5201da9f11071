"""A junction's depletion capacitance, as the user states it or as C-V curves show it."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from ...display import Chart, Label, Series
from ...errors import InputError
from ...measurements import Measurements
from ...units import ELEMENTARY_CHARGE, parse_quantity
from ..charges import Charges, Part
from ..figures import Derived
from ..parameters import Parameter, Range, Values

PARAMETERS = (
    Parameter("cj", 0.0, "F", "junction capacitance at zero bias", low=0),
    Parameter("vj", 0.7, "V", "built-in voltage", low=0.01),
    Parameter("mj", 0.5, "", "grading exponent", low=0, high=0.9),
)
_VACUUM = 8.8541878128e-12  # F/m


def depletion(p: Values, v: Array) -> Array:
    """Return the depletion charge divided by cj, in V, at the junction voltage `v` in V.

    From half the built-in voltage on, the capacitance continues as a straight line, as in SPICE.
    """
    vj, mj = (p.get(parameter.name, parameter.default) for parameter in PARAMETERS[1:])
    over = np.maximum(v - vj / 2, 0.0)
    return vj / (1 - mj) * (1 - (1 - np.minimum(v / vj, 0.5)) ** (1 - mj)) + 2**mj * over * (1 + mj * over / vj)


def depletion_capacitance(p: Values, v: Array) -> Array:
    """Return C = cj (1 - v / vj)^-mj in F at the junction voltage `v` in V, continued as in `depletion`."""
    vj, mj = (p.get(parameter.name, parameter.default) for parameter in PARAMETERS[1:])
    return p.get("cj", 0.0) * (1 - np.minimum(v / vj, 0.5)) ** -mj * (1 + 2 * mj * np.maximum(v / vj - 0.5, 0.0))


def _ranges(curves: Measurements, sign: float) -> tuple[dict[str, Range], tuple[str, ...]]:
    least, typical = np.quantile(np.abs(curves.current), [0.02, 0.9])
    found = {"cj": Range.log(0.02 * typical, 20 * typical), "vj": Range.log(0.1, 10.0), "mj": Range(0.0, 0.9)}
    return found | {"stray": Range(0.0, least)}, ("stray",)


def _mott_schottky(p: Values, curves: Measurements, found: Derived) -> None:
    """Chart 1 / C² against V. Its slope gives a one-sided junction's doping, at the depth that the sweep reaches."""
    reverse = (curves.bias["v"] <= 0) & (curves.current > 0)
    v, y = curves.bias["v"][reverse], curves.current[reverse] ** -2.0
    if len(np.unique(v)) < 3 or (line := np.polyfit(v, y, 1))[0] >= 0:
        return
    ends = np.array([v.min(), -line[1] / line[0]])
    series = [Series(v, y, "_", "points"), Series(ends, np.polyval(line, ends))]
    found.charts.append(Chart("Mott-Schottky plot", "V (V)", "1 / C² (1/F²)", series))
    found.state("mott_schottky_intercept", ends[1], Label("intercept of the Mott-Schottky line", "V"))
    if "area" in curves.facts:
        product = -2 / (ELEMENTARY_CHARGE * _VACUUM * curves.facts["area"] ** 2 * line[0])
        found.state("doping_times_permittivity", product, Label("doping × relative permittivity", "1/cm³", 1e6))
    if abs(p["mj"] - 0.5) > 0.05:
        found.notes.append(f"With mj = {p['mj']:.2g} the doping is not even, so the Mott-Schottky line is only a mean.")


def _stated(data: Measurements, given: Mapping[str, str | float]) -> dict[str, float]:
    if not given:
        return {}
    if "cj" not in given:
        raise InputError("--vj and --mj shape the junction capacitance. Give that too, with --cj.")
    if parse_quantity(given["cj"], "F", "cj") > 0.01:
        raise InputError(f"cj = {given['cj']} is hardly possible in farads. Give a unit, as in 10pF.")
    return {p.name: parse_quantity(given.get(p.name, p.default), p.unit, p.name) for p in PARAMETERS}


CHARGES = Charges(
    PARAMETERS,
    {"cj": Part("junction capacitance", "depletion.inc")},
    ("cj", "vj", "mj"),
    "--cj, or C-V files,",
    _stated,
    _ranges,
    _mott_schottky,
)
