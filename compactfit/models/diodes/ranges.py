"""Where a fit looks for a diode's parameters.

A term's size is searched as a share of the most that fits under the measured curve, so any shape starts in touch.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Array, means_at, spread
from ...errors import InputError
from ...graph import is_on, soft
from ...measurements.analysis.conditions import SAME_TEMPERATURE, nominal_temperature
from ...units import K_OVER_Q
from ..parameters import Bias, Link, Range, Values

LEAST_FORWARD = 0.1  # V
SILICON_GAP = 1.11  # eV
_BROKEN_DOWN = 0.01  # of the largest reverse current; a curve that stays below this may have stopped before its knee


def is_reverse_only(v: Array) -> bool:
    """Tell whether the voltages hold no forward bias to speak of."""
    return bool(v.max() < min(LEAST_FORWARD, -0.05 * v.min()))


class _Curve:
    """The measured curve at the card's own temperature, and the sizes in it that set the ranges."""

    def __init__(self, bias: Bias, measured: Array) -> None:
        self.tnom = nominal_temperature(bias["temperature"])
        away = np.abs(bias["temperature"] - self.tnom)
        self.warmth = away.max() if away.max() > 2 * SAME_TEMPERATURE else 0.0
        self.thermal = K_OVER_Q * self.tnom
        self.v, self.i = bias["v"][away <= SAME_TEMPERATURE], measured[away <= SAME_TEMPERATURE]
        self.peak, self.depth = self.v.max(), -self.v.min()
        swing = self.i[np.argmax(self.v)] - min(self.i[np.argmin(np.abs(self.v))], 0.0)
        self.swing = swing if swing > 0 else np.abs(self.i).max()  # noise alone gets a fit, and then its verdict

    @cached_property
    def reverse_resistance(self) -> float:
        """The most series resistance in ohms that passes the current at the far end of a sweep into reverse."""
        lowest = self.i[np.argmin(self.v)]
        return self.depth / -lowest if self.depth > self.peak and lowest < 0 else np.inf

    def per_kelvin(self, most: float, *names: str) -> dict[str, Range]:
        """Return ranges for temperature coefficients that give a change of up to `most` over the data."""
        return dict.fromkeys(names, Range(-most / self.warmth, most / self.warmth)) if self.warmth else {}

    @cached_property
    def _outline(self) -> tuple[Array, Array]:
        """Some voltages on each side of 0 V, with the farthest in reverse last, and the size of the current at each."""
        volts, sizes = list[float](), list[float]()
        for side in (1, -1):
            x, y = means_at(*(side * column[side * self.v > 0] for column in (self.v, self.i)))
            y = np.maximum.accumulate(y)  # noise has dips, and a diode has none
            at = np.flatnonzero(y > 0)[spread(int(np.sum(y > 0)), 20)]
            volts, sizes = [*volts, *side * x[at]], [*sizes, *y[at]]
        return np.array(volts or [1.0]), np.array(sizes or [self.swing])

    def under(self, shape: Callable[[Array, Values], Array], at_the_bottom: bool = False) -> Link:
        """Return a link that scales `shape`, a function of Vj, to a share of what fits under the measured curve."""
        v, size = (column[-1:] if at_the_bottom else column for column in self._outline)
        forward, sign, most_drop = (v > 0) * size, np.sign(v), 0.9 * np.abs(v)

        def link(share: Array, p: Values) -> Array:
            resistance = p["rs"] * (1 + (forward / p["ik"]) ** 2) ** (-p["pk"] / 2)
            ratios = shape(v - sign * np.minimum(resistance * size, most_drop), p) / size
            return share / (np.sqrt((ratios * ratios).sum(axis=-1, keepdims=np.ndim(ratios) > 1)) + 1e-100)

        return link


def plain_ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """Return the ranges of is, n and rs, and of their laws if the data hold several temperatures.

    `is` is searched as the share of the highest voltage that falls across the junction, and `rs` as the resistance at
    the highest current.
    """
    c = _Curve(bias, measured)
    if c.peak <= 0 or c.swing <= 0:
        raise InputError(f"The diode has no forward current at {c.tnom:g} K. Add a sweep with the anode positive.")

    def saturation(share: Array, p: Values) -> Array:
        return c.swing / np.expm1(np.minimum(share * c.peak / (p["n"] * c.thermal), 500.0))

    def unmodulated(ohms: Array, p: Values) -> Array:
        if not is_on(p.get("pk", 0.0)):
            return ohms
        return np.minimum(ohms * (1 + (c.swing / p["ik"]) ** 2) ** (p["pk"] / 2), 1.2 * c.reverse_resistance)

    # A Zener that is barely swept forward passes far more current in reverse.
    resistance = min(c.peak / c.swing, c.reverse_resistance)
    found = {
        "n": Range.log(0.5, max(20.0, 0.5 * c.peak / c.thermal)),
        "rs": Range(0.0, 1.2 * resistance, knee=0.05 * resistance, link=unmodulated),
        "is": Range(1e-3, 1.5, link=saturation),
    }
    if c.warmth:
        found["phib"] = Range(1e-3, 3.5, knee=0.3)
        found["tcn"] = Range(-2 / c.warmth, 2 / c.warmth, link=lambda share, p: share * p["n"])
    return found | c.per_kelvin(5, "tcrs")


def _assumed(c: _Curve) -> dict[str, Range]:
    """Pin the forward parameters to a silicon junction's, which adds nothing to the measured reverse current."""
    size = np.abs(c.i[c.i != 0])
    values = {"n": 1.0, "rs": min(1.0, 1e-3 * c.depth / size.max()), "is": min(1e-14, 1e-3 * size.min())}
    return {name: Range(x, x) for name, x in (values | ({"phib": SILICON_GAP} if c.warmth else {})).items()}


def _leakage(c: _Curve) -> dict[str, Range]:
    conductance, reach = c.under(lambda v, p: v * (1 + (v / p["vl"]) ** 2) ** (p["ml"] / 2)), max(c.peak, c.depth)
    return c.per_kelvin(20, "tcl") | {
        "rsh": Range.log(1e-4, 30.0, lambda share, p: 1 / conductance(share, p)),
        "ml": Range(-0.95, 8.0, knee=2.0),
        "vl": Range.log(min(0.02, 0.1 * reach), 2 * reach),
    }


def _forward_terms(c: _Curve) -> dict[str, Range]:
    def second(v: Array, p: Values) -> Array:
        return np.expm1(np.minimum(v / (p["n2"] * c.thermal), 200.0))

    found = {
        "n2": Range.log(1.3, 15.0, lambda ratio, p: ratio * p["n"]),
        "is2": Range.log(0.03, 10.0, c.under(second)),
        "pk": Range(0.0, 0.9),
        "ik": Range.log(1e-4 * c.swing, 2 * c.swing),
    }
    return found | ({"e2": Range(-0.1, 2.0, knee=0.5), "t0": Range(0.0, 2 * c.tnom)} if c.warmth else {})


def _breakdown_slope(bias: Bias, measured: Array) -> float:
    """Return how the reverse voltage at one high current moves with the temperature, in V/K."""
    steps = np.round(bias["temperature"] / (2 * SAME_TEMPERATURE))
    curves = [steps == step for step in np.unique(steps)]
    curves = [at for at in curves if measured[at].min() <= _BROKEN_DOWN * measured.min()]
    if len(curves) < 2:
        return 0.0
    level, volts = min(-measured[at].min() for at in curves), []
    for at in curves:
        depths, flows = means_at(-bias["v"][at], -measured[at])
        volts.append(np.interp(level, np.maximum.accumulate(flows), depths))
    return float(np.polyfit([bias["temperature"][at].mean() for at in curves], volts, 1)[0])


def _breakdown(c: _Curve, slope: float) -> dict[str, Range]:
    """Return the ranges of the breakdown.

    That of bv is centred on the voltage at which the current sets in, and that of tcbv on the measured `slope` in V/K,
    as a sharp knee is found only by a start that is close to it at every temperature.
    """
    knee = max(-c.v[c.i <= 0.03 * c.i.min()].max(), 0.05 * c.depth)

    def broken(v: Array, p: Values) -> Array:
        return soft(-(v + p["bv"]) / p["vb"]) ** p["mb"] - soft(-p["bv"] / p["vb"]) ** p["mb"]

    def voltage(x: Array, p: Values) -> Array:
        # Far beyond the junction's voltage bv would have no effect of its own, and a search could not come back.
        most = np.maximum(c.depth + p["rs"] * c.i.min(), 0.1 * c.depth) + p["vb"]
        middle = np.minimum(knee, most - 1.5 * p["vb"]).clip(0.05 * c.depth)
        return middle + np.sinh(x) / np.sinh(4) * np.where(x < 0, 0.8 * middle, most - middle)

    found = {
        "bv": Range(-4.0, 4.0, link=voltage),
        "vb": Range.log(1e-4 * c.depth, 0.5 * c.depth),
        "mb": Range(1.0, 8.0, knee=0.1),
        "ibv": Range.log(0.03, 30.0, c.under(broken, at_the_bottom=True)),
    }
    if c.warmth:
        found["tcbv"] = Range(-6.0, 6.0, link=lambda x, p: slope + np.sinh(x) / np.sinh(6) * 0.4 * c.depth / c.warmth)
    return found | c.per_kelvin(2, "tcvb") | c.per_kelvin(10, "tcib")


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    c = _Curve(bias, measured)
    if is_reverse_only(bias["v"]) and c.i.min() < 0:
        found = _assumed(c)
    else:
        found = plain_ranges(bias, measured) | _forward_terms(c)
    has_reverse = np.sum((c.v < -0.2) & (c.i < 0)) > 4
    return found | _leakage(c) | (_breakdown(c, _breakdown_slope(bias, measured)) if has_reverse else {})


def photodiode_ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """Return a lit diode's ranges. Its shunt may carry all of the current, or too little to show in the smallest."""
    span, size = np.ptp(bias["v"]), np.abs(measured[measured != 0])
    short_circuit = abs(measured[np.argmin(np.abs(bias["v"]))])
    return plain_ranges(bias, measured) | {
        "rsh": Range.log(0.5 * span / (np.ptp(measured) or size.max()), 1e4 * span / size.min()),
        "iph": Range(0.0, 2 * max(short_circuit, -measured.min(), 1e-15)),
    }
