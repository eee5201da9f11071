"""The thermionic diode of Filali et al. (2019), doi 10.21272/jnep.11(5).05012, with more terms; and its lit form."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...measurements import Measurements
from ..parameters import Bias, Range, Term, Values
from .barrier import barrier
from .family import Diode, Junction
from .landmarks import landmarks
from .laws import IPH, IS, OF_TERMS, RS, RSH, THERMAL, Laws, N
from .native import native
from .ranges import LEAST_FORWARD, photodiode_ranges, ranges
from .solving import solved

_BEND = 3e-5  # A


def current(p: Values, v: Array, temperature: Array) -> Array:
    """Current into the anode in A, for `v` in V and `temperature` in K.

    I = is (exp(Vj / (n kT/q)) - 1) + Vj / rsh - iph, with Vj = V - I rs. `Laws` has the optional terms.
    """
    return solved(Laws.at(p, temperature), v)


def junction(p: Values, x: Array, temperature: Array) -> Junction:
    """The ideal current is an exponential of x up to a bend at x = 0, and a straight line beyond.

    So nothing is steep in x, and Newton's method needs no limiting.
    """
    laws = Laws.at(p, temperature)
    forward = _BEND * np.where(x < 0, np.exp(np.minimum(x, 0.0)), 1 + x)
    vj = laws.slope * (np.log(_BEND / laws.saturation) + np.where(x < 0, x, np.log(1 + x)))
    beside = laws.beside_the_ideal(vj)[0]
    flow = forward - laws.saturation + beside - laws.iph
    shot = forward + laws.saturation + laws.iph + (0.0 if laws.is_plain else np.abs(beside - vj * laws.shunt))
    return Junction(vj, flow, shot, laws.shunt, laws.resistance(flow)[0])


def implied_current(p: Values, v: Array, temperature: Array, measured: Array) -> Array:
    """The right-hand side of the diode equation with the measured current in Vj (Filali's eq. 4)."""
    laws = Laws.at(p, temperature)
    return laws.junction(v - measured * laws.resistance(measured)[0])[0]


def estimated_miss(p: Values, v: Array, temperature: Array, measured: Array, floor: Array) -> Array:
    """One Newton step in ln(I) from the measured current."""
    laws = Laws.at(p, temperature)
    resistance, power = laws.resistance(measured)
    flow, slope = laws.junction(v - measured * resistance)
    flow = flow.clip(-1e100, 1e100)
    size, known = np.sqrt(flow * flow + floor * floor), np.sqrt(measured * measured + floor * floor)
    # Through 0 V the logarithm is steeper than any exponential, and would make a wild miss look small.
    rate = np.minimum(slope / size, np.where(v < 0, laws.mb / laws.vb, 1 / laws.slope))
    miss = np.sign(flow) * np.log((np.abs(flow) + size) / floor) - np.arcsinh(measured / floor)
    return miss / (1 + rate * (resistance * power * known))


def _keeps_its_roles(p: Values, bias: Bias, measured: Array) -> bool:
    """The first exponential stays the main one, a falling rs does not stand in for its n, and breakdown is steep."""
    laws, top, bottom = Laws.at(p, p["tnom"]), np.argmax(bias["v"]), bias["v"].min()
    vj = bias["v"][top] - measured[top] * laws.resistance(measured[top])[0]
    ideal = laws.saturation * np.exp(min(vj / laws.slope, 650))
    is_main = laws.is2 * np.exp(min(vj / laws.slope2, 200)) <= ideal
    if laws.ml and bottom > -LEAST_FORWARD:  # with no reverse current to tell, a power law can mimic the exponential
        is_main &= laws._replace(is2=0.0).beside_the_ideal(vj)[0] <= 0.02 * ideal
    falls = not laws.pk or laws.pk > 0.1 and laws.ik * laws.rs > 0.3 * laws.slope
    far, near = laws._replace(shunt=0.0, is2=0.0).beside_the_ideal(np.array([bottom, bottom / 2]))[0]
    return bool(is_main and falls and far <= 30 * near)


def _thermionic(p: Values, data: Measurements) -> dict[str, Range]:
    """Other terms may share the slope, and leave the first exponential steeper than any junction's."""
    return {"n": Range.log(1.0, 20.0)} if p["n"] < 0.98 and not Laws.at(p, p["tnom"]).is_plain else {}


_late = partial(Term, worth=0.15, is_late=True, starts=3)
DIODE = Diode(
    "diode",
    (IS, N, RS, replace(RSH, optional=True), *THERMAL, *OF_TERMS),
    current,
    ranges,
    "Schottky, p-n or Zener diode, which chooses its terms from the data, at one temperature or many",
    figures=(barrier, landmarks),
    junction=junction,
    native=native,
    implied_current=implied_current,
    terms={
        "modulation": _late("fall of the series resistance", ("pk", "ik")),
        "second": _late("second exponential", ("is2", "n2", "e2")),
        "leakage": _late("power-law leakage", ("ml", "vl"), needs=("rsh",)),
        "breakdown": _late("breakdown", ("ibv", "bv", "vb", "mb", "tcbv", "tcvb", "tcib"), starts=6),
        "shunt": _late("shunt", ("rsh", "tcl")),
        "tunnelling": _late("tunnelling", ("t0",)),
        "offset": Term("offset of the meter, which stays out of the card", ()),
    },
    estimated_miss=estimated_miss,
    close_enough=0.005,
    admits=_keeps_its_roles,
    preferred=_thermionic,
)
PHOTODIODE = replace(
    DIODE,
    name="photodiode",
    parameters=(IS, N, RS, RSH, IPH, *THERMAL),
    ranges=photodiode_ranges,
    summary="Lit diode or solar cell: the five-parameter single-diode model",
    limits=dict.fromkeys(("zero current", "passivity"), "A lit diode is a source of power"),
    terms={},
    estimated_miss=None,
)
