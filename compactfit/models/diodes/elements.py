"""A diode's parameters, and its junction's current and series resistance at some temperature."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...graph import is_on, soft
from ...units import K_OVER_Q
from ..laws import SPANS, Law, apply_laws, exponential, linear
from ..parameters import Parameter, Values, optional

IS = Parameter("is", 1e-12, "A", "saturation current", low=1e-250, log=True)
N = Parameter("n", 1.0, "", "ideality factor", low=0.01, log=True)
RS = Parameter("rs", 1.0, "ohm", "series resistance", low=0, log=True)
RSH = Parameter("rsh", 1e30, "ohm", "shunt resistance", low=1e-6, log=True)
IPH = Parameter("iph", 0.0, "A", "photocurrent", low=0)
THERMAL = (
    optional("phib", 0.0, "eV", "barrier height; 0 holds the card at its own temperature", 0),
    optional("tcn", 0.0, "1/K", "slope of n with temperature"),
    optional("tcrs", 0.0, "1/K", "slope of ln(rs) with temperature"),
    *SPANS["temperature"],
)
OF_TERMS = (
    optional("t0", 0.0, "K", "tunnelling temperature", low=0),
    optional("tcl", 0.0, "1/K", "slope of ln(1 / rsh) with temperature"),
    optional("ml", 0.0, "", "exponent of the leakage beyond ohmic", low=-0.95, high=8),
    optional("vl", 1.0, "V", "voltage at which the leakage bends", low=1e-4, log=True),
    optional("is2", 0.0, "A", "saturation current of the second exponential", low=0, log=True),
    optional("n2", 2.0, "", "its ideality factor", low=0.01, log=True),
    optional("e2", 0.0, "eV", "its activation energy"),
    optional("pk", 0.0, "", "exponent with which rs falls", low=0, high=0.9),
    optional("ik", 1.0, "A", "current from which rs falls", low=1e-18, log=True),
    optional("ibv", 0.0, "A", "scale of the breakdown current", low=0, log=True),
    optional("bv", 10.0, "V", "knee of the breakdown", low=0),
    optional("vb", 0.1, "V", "width of that knee", low=1e-5, log=True),
    optional("mb", 1.0, "", "exponent of the current beyond it", low=1, high=8),
    optional("tcbv", 0.0, "V/K", "slope of bv with temperature"),
    optional("tcvb", 0.0, "1/K", "slope of ln(vb) with temperature"),
    optional("tcib", 0.0, "1/K", "slope of ln(ibv) with temperature"),
)
TERMS_OFF = {p.name: p.default for p in (IPH, *OF_TERMS)}
LAWS = (
    Law("n", "temperature", linear, "tcn"),
    Law("bv", "temperature", linear, "tcbv"),
    Law("rs", "temperature", exponential, "tcrs"),
    Law("shunt", "temperature", exponential, "tcl"),
    Law("ibv", "temperature", exponential, "tcib"),
    Law("vb", "temperature", exponential, "tcvb"),
)
_SETTLED = 1e-7  # of ln(I) and of ln(V); the last step squares it
_MOST_STEPS = 80


class Elements(NamedTuple):
    """The elements of a diode's equivalent circuit at one temperature. Each `slope` is an n kT/q."""

    saturation: Any
    slope: Any
    rs: Any
    shunt: Any  # S
    iph: Any
    ml: Any
    vl: Any
    is2: Any
    slope2: Any
    pk: Any
    ik: Any
    ibv: Any
    bv: Any
    vb: Any
    mb: Any

    @classmethod
    def at(cls, given: Values, temperature: Array) -> "Elements":
        """Apply the `LAWS`, and Richardson's law to both saturation currents.

        A card without a barrier height cannot follow the temperature, and is held at its own.
        """
        tnom, is_held = given["tnom"], not is_on(given["phib"])
        hot = kelvin = tnom if is_held else temperature
        p = apply_laws(
            LAWS, {**TERMS_OFF, **given, "shunt": 1 / given["rsh"]}, {} if is_held else {"temperature": kelvin}
        )
        if is_on(p["t0"]) and not is_held:  # scaled so that n stays the one that is seen at tnom
            hot = tnom * np.sqrt((kelvin * kelvin + p["t0"] ** 2) / (tnom * tnom + p["t0"] ** 2))

        def activated(amperes: Any, energy: Any) -> Any:
            if is_held or not is_on(amperes):
                return amperes
            exponent = 2 * np.log(kelvin / tnom) + energy * ((hot - tnom) / (K_OVER_Q * hot * tnom))
            return np.exp(np.maximum(np.log(amperes + 1e-300) + exponent, -600.0))

        return cls(
            saturation=activated(p["is"], p["phib"]),
            slope=np.maximum(p["n"], N.low) * (K_OVER_Q * hot),
            is2=activated(p["is2"], p["e2"]),
            slope2=p["n2"] * (K_OVER_Q * hot),
            **{name: p[name] for name in ("rs", "shunt", "iph", "ml", "vl", "pk", "ik", "ibv", "bv", "vb", "mb")},
        )

    @property
    def is_plain(self) -> bool:
        """Whether it is only an ideal junction with constant series and shunt resistances, which has a closed form."""
        return not (is_on(self.ml) or is_on(self.is2) or is_on(self.pk) or is_on(self.ibv))

    def beside_the_ideal(self, vj: Array) -> tuple[Any, Any]:
        """Return the current in A of leakage, second exponential and breakdown at `vj` in V, and its slope in S."""
        flow, slope = vj * self.shunt, self.shunt
        if is_on(self.ml):
            bend = 1 + (vj / self.vl) ** 2
            chord = self.shunt * bend ** (self.ml / 2)
            flow, slope = vj * chord, chord * (1 + self.ml - self.ml / bend)
        if is_on(self.is2):
            second = self.is2 * np.expm1(np.minimum(vj / self.slope2, 200.0))
            flow, slope = flow + second, slope + (second + self.is2) / self.slope2
        if is_on(self.ibv):
            depth = soft(-(vj + self.bv) / self.vb)
            broken = self.ibv * depth**self.mb
            flow = flow + (self.ibv * soft(-self.bv / self.vb) ** self.mb - broken)
            slope = slope - broken * np.expm1(-depth) / depth * (self.mb / self.vb)
        return flow, slope

    def junction(self, vj: Array) -> tuple[Array, Array]:
        """Return the junction's whole current in A at its voltage `vj` in V, and the slope of that in S."""
        ideal, (flow, slope) = self.saturation * np.expm1(np.minimum(vj / self.slope, 650.0)), self.beside_the_ideal(vj)
        return ideal + flow - self.iph, (ideal + self.saturation) / self.slope + slope

    def resistance(self, flow: Array) -> tuple[Any, Any]:
        """Return the series resistance in ohms at the current `flow` in A, and d ln(V) / d ln(I) across it."""
        if not is_on(self.pk):
            return self.rs, 1.0
        bend = 1 + np.minimum(np.maximum(flow, 0.0) / self.ik, 1e100) ** 2
        return self.rs * bend ** (-self.pk / 2), 1 - self.pk + self.pk / bend


def solved(diode: Elements, v: Array) -> Array:
    """Return the current in A of the junction behind its series resistance, at the terminal voltage `v` in V.

    The Wright omega function gives a plain diode's Vj without overflow, and the current follows without cancellation.
    With further terms, that Vj starts an iteration.
    """
    from scipy.special import wrightomega

    with np.errstate(all="ignore"):  # rs = 0 gives omega(-inf) = 0, which is right
        scale = diode.slope * (1 + diode.rs * diode.shunt)
        drive = (v + diode.rs * (diode.saturation + diode.iph)) / scale
        vj = (drive - wrightomega(np.log(diode.rs / scale) + np.log(diode.saturation) + drive)) * diode.slope
        if diode.is_plain:
            return diode.junction(vj)[0]
        vj, v = np.broadcast_arrays(vj, v, *diode)[:2]
        low, high = np.minimum(v, 0.0), np.maximum(v, 0.0)
        return _iterated(diode, v, vj.clip(low, high), low, high, _MOST_STEPS)


def _iterated(diode: Elements, v: Array, vj: Array, low: Array, high: Array, steps: int) -> Array:
    """Return the current, by iterating on Vj between `low` and `high`.

    Each step is exact if the series drop is an exponential of Vj. A bisection replaces a step that leaves the bracket.
    """
    from scipy.special import wrightomega

    for left in reversed(range(steps)):
        flow, slope = diode.junction(vj)
        resistance, power = diode.resistance(flow)
        rate, room = power * slope / flow, v - vj
        step = room - wrightomega(np.log(resistance * power * slope) + rate * room) / rate
        step = np.where(flow == 0, room / (1 + resistance * slope), step)
        found = flow + slope * step
        is_open = ~((np.abs(slope * step) <= _SETTLED * np.abs(flow) + 1e-40) & (np.abs(step) <= _SETTLED * np.abs(v)))
        if not (left and is_open.any()):
            break
        is_high = resistance * flow > room
        low, high, vj = np.where(is_high, low, vj), np.where(is_high, vj, high), vj + step
        is_inside = (vj >= low) & (vj <= high) & (np.abs(step) < 0.9 * (high - low))
        vj = np.where(~is_open | is_inside, vj, (low + high) / 2)
        if is_open.mean() < 0.5:
            rest = Elements(*(np.broadcast_to(x, v.shape)[is_open] if np.ndim(x) else x for x in diode))
            found[is_open] = _iterated(rest, v[is_open], vj[is_open], low[is_open], high[is_open], left)
            break
    return found
