"""The thermionic diode of Filali et al. (2019), doi 10.21272/jnep.11(5).05012, with more terms; and its lit form."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...display import Label
from ...graph import is_on
from ...measurements import Measurements
from ...units import engineering
from ..figures import Derived, Fitted
from ..parameters import Bias, Range, Term, Values
from ..strategy import Preference, Strategy, trends_of
from .barrier import BARRIER_TRENDS, barrier
from .elements import IPH, IS, LAWS, OF_TERMS, RS, RSH, THERMAL, Elements, N, solved
from .family import Diode, Junction
from .native import native
from .ranges import LEAST_FORWARD, photodiode_ranges, ranges

_BEND = 3e-5  # A; the current at which a simulator's unknown turns from logarithmic to linear
# The limits within which each term keeps its role.
_MOST_LEAKAGE = 0.02  # of the ideal current at the top of a sweep that is only forward
_LEAST_FALL = 0.1  # the exponent pk; a slower fall is hardly another rs
_LEAST_DROP = 0.3  # in n kT/q, across rs where it begins to fall; an earlier fall stands in for n
_LEAST_STEEPNESS = 30  # the factor by which a breakdown's current grows over the far half of the reverse sweep
_LEAST_IDEALITY = 0.98  # A lower n is below that of any junction, even with an error in the temperature.


def current(p: Values, v: Array, temperature: Array) -> Array:
    """Return the current into the anode in A.

    I = is (exp(Vj / (n kT/q)) - 1) + Vj / rsh - iph, with Vj = V - I rs. `Elements` has the optional terms.

    Args:
        p: The parameters at the temperature `tnom`, in the units that `compactfit models diode` lists.
        v: The anode's voltage against the cathode, in V.
        temperature: The junction's temperature in K.
    """
    return solved(Elements.at(p, temperature), v)


def junction(p: Values, x: Array, temperature: Array) -> Junction:
    """Return the junction for a simulator, in terms of an unknown `x` in place of its voltage.

    The ideal current is exponential in x up to a bend at x = 0, and linear beyond. So nothing is steep in x, and
    Newton's method needs no limiting.
    """
    diode = Elements.at(p, temperature)
    forward = _BEND * np.where(x < 0, np.exp(np.minimum(x, 0.0)), 1 + x)
    vj = diode.slope * (np.log(_BEND / diode.saturation) + np.where(x < 0, x, np.log(1 + x)))
    beside = diode.beside_the_ideal(vj)[0]
    flow = forward - diode.saturation + beside - diode.iph
    shot = forward + diode.saturation + diode.iph + (0.0 if diode.is_plain else np.abs(beside - vj * diode.shunt))
    return Junction(vj, flow, shot, diode.shunt, diode.resistance(flow)[0])


def implied_current(p: Values, v: Array, temperature: Array, measured: Array) -> Array:
    """Return the right-hand side of the diode equation in A, with the `measured` current in Vj (Filali's eq. 4)."""
    diode = Elements.at(p, temperature)
    return diode.junction(v - measured * diode.resistance(measured)[0])[0]


def _implied_factor(free: Collection[str], held: Values) -> str | None:
    """The implied current is proportional to `is` while no other current flows beside the ideal one."""
    others = ("iph", "is2", "ibv")
    is_alone = {"rsh", *others}.isdisjoint(free) and held["rsh"] >= RSH.default and not any(map(held.get, others))
    return "is" if "is" in free and is_alone else None


def estimated_miss(p: Values, v: Array, temperature: Array, measured: Array, floor: Array) -> Array:
    """Estimate ln(model / I) without solving the diode equation, by one Newton step from the measured current."""
    diode = Elements.at(p, temperature)
    resistance, power = diode.resistance(measured)
    flow, slope = diode.junction(v - measured * resistance)
    flow = flow.clip(-1e100, 1e100)
    size, known = np.sqrt(flow * flow + floor * floor), np.sqrt(measured * measured + floor * floor)
    # Through 0 V the logarithm is steeper than any exponential, and would make a wild miss look small.
    # Without a breakdown nothing in reverse is steep. Else a huge rs would seem to explain one.
    in_reverse = diode.mb / diode.vb if is_on(diode.ibv) else (1 + diode.ml) / (np.abs(v) + resistance * known + 1e-30)
    rate = np.minimum(slope / size, np.where(v < 0, in_reverse, 1 / diode.slope))
    miss = np.sign(flow) * np.log((np.abs(flow) + size) / floor) - np.arcsinh(measured / floor)
    return miss / (1 + rate * (resistance * power * known))


def _keeps_its_roles(p: Values, bias: Bias, measured: Array) -> bool:
    """Tell whether each term still describes what it is named for.

    The first exponential must be the main one, a falling rs must not stand in for its n, and breakdown must be steep.
    """
    diode, top, bottom = Elements.at(p, p["tnom"]), np.argmax(bias["v"]), bias["v"].min()
    vj = bias["v"][top] - measured[top] * diode.resistance(measured[top])[0]
    ideal = diode.saturation * np.exp(min(vj / diode.slope, 650))
    is_main = diode.is2 * np.exp(min(vj / diode.slope2, 200)) <= ideal
    if diode.ml and bottom > -LEAST_FORWARD:  # with no reverse current to tell, a power law can mimic the exponential
        is_main &= diode._replace(is2=0.0).beside_the_ideal(vj)[0] <= _MOST_LEAKAGE * ideal
    falls = not diode.pk or diode.pk > _LEAST_FALL and diode.ik * diode.rs > _LEAST_DROP * diode.slope
    far, near = diode._replace(shunt=0.0, is2=0.0).beside_the_ideal(np.array([bottom, bottom / 2]))[0]
    return bool(is_main and falls and far <= _LEAST_STEEPNESS * near)


def _thermionic(p: Values, _: Measurements) -> Preference | None:
    """Return a range that keeps n at 1 or more, if other terms have left it below that of any junction."""
    if p["n"] < _LEAST_IDEALITY and not Elements.at(p, p["tnom"]).is_plain:
        return Preference({"n": Range.log(1.0, 20.0)})
    return None


def landmarks(fitted: Fitted, found: Derived) -> None:
    """Add what a data sheet quotes, at the card's temperature: the breakdown voltage, or a lit diode's figures."""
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


_late = partial(Term, worth=0.15, is_late=True, starts=3)
STRATEGY = Strategy(
    ranges,
    terms={
        "modulation": _late("fall of the series resistance", ("pk", "ik")),
        "second": _late("second exponential", ("is2", "n2", "e2")),
        "leakage": _late("power-law leakage", ("ml", "vl"), needs=("rsh",)),
        "breakdown": _late("breakdown", ("ibv", "bv", "vb", "mb", "tcbv", "tcvb", "tcib"), starts=6),
        "shunt": _late("shunt", ("rsh", "tcl")),
        "tunnelling": _late("tunnelling", ("t0",)),
        "offset": Term("offset of the meter, which stays out of the card", ()),
    },
    trends=trends_of(LAWS) | BARRIER_TRENDS,
    estimated_miss=estimated_miss,
    close_enough=0.005,
    admits=_keeps_its_roles,
    physical_ranges=_thermionic,
    implied_factor=_implied_factor,
)
DIODE = Diode(
    "diode",
    (IS, N, RS, replace(RSH, optional=True), *THERMAL, *OF_TERMS),
    current,
    STRATEGY,
    "Schottky, p-n or Zener diode, which chooses its terms from the data, at one temperature or many",
    figures=(barrier, landmarks),
    junction=junction,
    native=native,
    implied_current=implied_current,
)
PHOTODIODE = replace(
    DIODE,
    name="photodiode",
    parameters=(IS, N, RS, RSH, IPH, *THERMAL),
    strategy=replace(STRATEGY, ranges=photodiode_ranges, terms={}, estimated_miss=None),
    summary="Lit diode or solar cell: the five-parameter single-diode model",
    limits=dict.fromkeys(("zero current", "passivity"), "A lit diode is a source of power"),
)
