"""The thermionic diode of Filali et al. (2019), doi 10.21272/jnep.11(5).05012, and its lit form."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...measurements.conditions import SAME_TEMPERATURE, nominal_temperature
from ...units import K_OVER_Q
from ..parameters import Bias, Parameter, Range, Values
from .barrier import barrier
from .family import Diode, Junction
from .native import native

_BEND = 3e-5  # A
IS = Parameter("is", 1e-12, "A", "saturation current", low=1e-250, log=True)
N = Parameter("n", 1.0, "", "ideality factor", low=0.01, log=True)
RS = Parameter("rs", 1.0, "ohm", "series resistance", low=0, log=True)
RSH = Parameter("rsh", 1e30, "ohm", "shunt resistance", low=1e-6, log=True)
IPH = Parameter("iph", 0.0, "A", "photocurrent", low=0)
THERMAL = (
    Parameter("phib", 0.0, "eV", "barrier height; 0 holds the card at its own temperature", 0, optional=True),
    Parameter("tcn", 0.0, "1/K", "slope of n with temperature", optional=True),
    Parameter("tcrs", 0.0, "1/K", "slope of ln(rs) with temperature", optional=True),
)


def at_temperature(p: Values, temperature: Array) -> tuple[Array, Array, Array]:
    """is (A) by Richardson's law, n kT/q (V) with n linear in T, and rs (ohm) with ln(rs) linear in T."""
    tnom = p["tnom"]
    if not np.any(p["phib"]):
        return p["is"], p["n"] * (K_OVER_Q * tnom), p["rs"]
    rise = temperature - tnom
    exponent = np.log(p["is"]) + 2 * np.log(temperature / tnom) + p["phib"] * rise / (K_OVER_Q * temperature * tnom)
    ideality = np.maximum(p["n"] + p["tcn"] * rise, N.low)
    return np.exp(np.maximum(exponent, -600.0)), ideality * K_OVER_Q * temperature, p["rs"] * np.exp(p["tcrs"] * rise)


def _junction(p: Values, saturation: Array, slope: Array, vj: Array) -> Array:
    return saturation * np.expm1(np.minimum(vj / slope, 650.0)) + vj / p["rsh"] - p.get("iph", 0.0)


def current(p: Values, v: Array, temperature: Array) -> Array:
    """Current into the anode in A, for `v` in V and `temperature` in K.

    I = is (exp(Vj / (n kT/q)) - 1) + Vj / rsh - iph, with Vj = V - I rs. The Wright omega function
    gives Vj without overflow, and I follows from Vj without cancellation.
    """
    from scipy.special import wrightomega

    saturation, slope, rs = at_temperature(p, temperature)
    scale = slope * (1 + rs / p["rsh"])
    drive = (v + rs * (saturation + p.get("iph", 0.0))) / scale
    with np.errstate(divide="ignore"):  # rs = 0 gives omega(-inf) = 0, which is right
        omega = wrightomega(np.log(rs / scale) + np.log(saturation) + drive)
    return _junction(p, saturation, slope, (drive - omega) * slope)


def junction(p: Values, x: Array, through: Array, temperature: Array) -> Junction:
    """The forward current is an exponential of x up to a bend at x = 0, and a straight line beyond.

    So nothing is steep in x, and Newton's method needs no limiting.
    """
    saturation, slope, rs = at_temperature(p, temperature)
    forward = _BEND * np.where(x < 0, np.exp(np.minimum(x, 0.0)), 1 + x)
    vj, light = slope * (np.log(_BEND / saturation) + np.where(x < 0, x, np.log(1 + x))), p.get("iph", 0.0)
    return Junction(vj, forward - saturation + vj / p["rsh"] - light, forward + saturation + light, 1 / p["rsh"], rs)


def implied_current(p: Values, v: Array, temperature: Array, measured: Array) -> Array:
    """The right-hand side of the diode equation with the measured current in Vj (Filali's eq. 4)."""
    saturation, slope, rs = at_temperature(p, temperature)
    return _junction(p, saturation, slope, v - measured * rs)


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """`is` is searched as the share of the highest voltage that falls across the junction."""
    tnom = nominal_temperature(bias["temperature"])
    nominal = np.abs(bias["temperature"] - tnom) <= SAME_TEMPERATURE
    v, i = bias["v"][nominal], measured[nominal]
    peak, swing = v.max(), i[np.argmax(v)] - min(i[np.argmin(np.abs(v))], 0.0)
    swing = swing if swing > 0 else np.abs(i).max()  # noise alone gets a fit, and then its verdict
    if peak <= 0 or swing <= 0:
        raise InputError(f"The diode has no forward current at {tnom:g} K. Add a sweep with the anode positive.")

    def saturation(share: Array, p: Values) -> Array:
        return swing / np.expm1(np.minimum(share * peak / (p["n"] * (K_OVER_Q * tnom)), 500.0))

    resistance = peak / swing
    found = {
        "n": Range.log(0.5, max(20.0, 0.5 * peak / (K_OVER_Q * tnom))),
        "rs": Range(0.0, 1.2 * resistance, knee=0.05 * resistance),
        "is": Range(1e-3, 1.5, link=saturation),
    }
    reach = np.abs(bias["temperature"] - tnom).max()
    if reach > 2 * SAME_TEMPERATURE:
        found["phib"] = Range(1e-3, 3.5, knee=0.3)
        found["tcn"] = Range(-2 / reach, 2 / reach, link=lambda share, p: share * p["n"])
        found["tcrs"] = Range(-5 / reach, 5 / reach)
    return found


def shunt_range(bias: Bias, measured: Array) -> dict[str, Range]:
    """From a shunt that carries all of the current to one that carries none of the smallest."""
    span, size = np.ptp(bias["v"]), np.abs(measured[measured != 0])
    return {"rsh": Range.log(0.5 * span / np.ptp(measured), 1e4 * span / size.min())}


def _photodiode_ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    short_circuit = abs(measured[np.argmin(np.abs(bias["v"]))])
    light = Range(0.0, 2 * max(short_circuit, -measured.min(), 1e-15))
    return ranges(bias, measured) | shunt_range(bias, measured) | {"iph": light}


DIODE = Diode(
    "diode",
    (IS, N, RS, replace(RSH, optional=True), *THERMAL),
    current,
    ranges,
    "Schottky or p-n diode with series resistance, at one temperature or many",
    figures=(barrier,),
    junction=junction,
    native=native,
    shunt=shunt_range,
    implied_current=implied_current,
)
PHOTODIODE = replace(
    DIODE,
    name="photodiode",
    parameters=(IS, N, RS, RSH, IPH, *THERMAL),
    ranges=_photodiode_ranges,
    summary="Lit diode or solar cell: the five-parameter single-diode model",
    limits=dict.fromkeys(("zero current", "passivity"), "A lit diode is a source of power"),
)
