"""A fourth terminal for `tft`: how its parameters follow the voltage of a body or a second gate.

With b the reverse bias against the lower of source and drain, and b0 the one at which the parameters hold:

    vt(b) = vt + kb1 (root(b) - root(b0)) + kb2 (b - b0) + kb3 t,  with root(b) near sqrt(0.8 V + b)
    k0(b) = k0 exp(bk0 t), and likewise vss, alpha_s and sigma
    t = tanh((b - b0) / vbsat)

The root is that of a uniformly doped body (Shichman and Hodges, doi 10.1109/JSSC.1968.1049902), and the line that of a
second gate. The last term levels off, as where the depletion reaches a heavier doping.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...arrays import Array
from ...measurements.analysis.conditions import SAME_VOLTAGE
from ..figures import Derived, Fitted
from ..laws import Law
from ..model import Model
from ..parameters import Bias, Parameter, Range, Term, Values, optional
from ..strategy import trends_of
from .shared import Scales, softplus

PARAMETERS = (
    # A card always lists this one, and is known by it to have the pin.
    Parameter("vbref", 0.0, "V", "body bias at which the parameters hold", signed=True),
    optional("kb1", 0.0, "V^0.5", "rise of vt with the root of the reverse body bias", low=0),
    optional("kb2", 0.0, "", "rise of vt with the reverse body bias", low=0),
    optional("kb3", 0.0, "V", "rise of vt that levels off with the reverse body bias", low=0),
    optional("vbsat", 1.0, "V", "body bias, from vbref, at which it levels off", low=1e-3, log=True),
    optional("bk0", 0.0, "", "rise of ln(k0) with the reverse body bias", -1, 1),
    optional("bvss", 0.0, "", "rise of ln(vss) with the reverse body bias", -1, 1),
    optional("balpha", 0.0, "", "rise of ln(alpha_s) with the reverse body bias", -1, 1),
    optional("bsigma", 0.0, "", "rise of ln(sigma) with the reverse body bias", -3, 3),
    optional("kbl", 0.0, "", "power of 1/L in kb1, kb2 and kb3"),
    optional("kbw", 0.0, "", "power of 1/W in kb1, kb2 and kb3"),
)
TERMS = {
    "body": Term("body or second gate", ("kb2", "vbref")),
    "vbsat": Term("early levelling of the body effect", ("vbsat",), worth=0.03),
    "balpha": Term("change of the knee with the body bias", ("balpha",), worth=0.01),
    "bvss": Term("change of the swing with the body bias", ("bvss",), worth=0.01),
    "bk0": Term("change of the mobility with the body bias", ("bk0",)),
    "bsigma": Term("change of sigma with the body bias", ("bsigma",), worth=0.01, needs=("sigma",)),
    "kb3": Term("body effect that levels off", ("kb3",)),
    "kb1": Term("root law of the body effect", ("kb1",)),
    "kb2": Term("linear body effect", ("kb2",)),
    "kbl": Term("change of the body effect with length", ("kbl",), worth=0.01),
    "kbw": Term("change of the body effect with width", ("kbw",), worth=0.01),
}
_SURFACE_POTENTIAL = 0.8  # V; twice the Fermi potential of usual silicon. Curves cannot tell it from kb1 and kb2.
_ROOT_ROUNDING = 0.1  # V; the root then never rises by more than about 1 V^0.5 a volt
_MOST_RISE = {"bk0": 0.5, "bvss": 0.5, "balpha": 0.5, "bsigma": 2.0}  # Larger ones would stand in for the threshold.
_ON_A_WELL = (-3.3, 0.5)  # V; a bias beyond the usual supplies, or that would open a junction, is a second gate's
_MOST_SIZE_EFFECT = 3.0  # over the measured sizes, the body effect changes by at most e to this power
_MOST_COUPLING = 10.0  # a second gate that is stronger than this should be the first


def reverse_bias(p: Values, bias: Bias) -> Array:
    """Return the reverse body bias in V against the lower of source and drain, so that the two can swap.

    The corner at Vds = 0 is rounded more sharply than the gate's, the more so the stronger the body is. That keeps gds
    from going negative.
    """
    rounding = p["vss"] / (2 + p["gamma"]) / (1 + p["kb1"] + p["kb2"] + p["kb3"] / p["vbsat"])
    return -bias["vbs"] - softplus(-bias["vds"], rounding)


def _root(reverse: Array) -> Array:
    """Return sqrt(0.8 V + b), which goes smoothly to zero where the body is far forward."""
    return np.sqrt(softplus(_SURFACE_POTENTIAL + reverse, _ROOT_ROUNDING) + _ROOT_ROUNDING**2)


def _by_root(vt: Array, factor: Array, reverse: Array, vbref: Array) -> Array:
    return vt + factor * (_root(reverse) - _root(-vbref))


def _by_line(vt: Array, slope: Array, reverse: Array, vbref: Array) -> Array:
    return vt + slope * (reverse + vbref)


def _bounded_bias(p: Values, bias: Bias) -> Array:
    """Return t, which is 0 at the reference bias and stays between -1 and 1."""
    return np.tanh((reverse_bias(p, bias) + p["vbref"]) / p["vbsat"])


def _by_bounded(vt: Array, rise: Array, bounded: Array, _: Array) -> Array:
    return vt + rise * bounded


def _by_factor(value: Array, rise: Array, bounded: Array, _: Array) -> Array:
    return value * np.exp(rise * bounded)


def _by_size(value: Array, exponent: Array, size: Array, reference: Array) -> Array:
    return value * (reference / size) ** exponent


_SIZE_LAWS = tuple(Law(name, size, _by_size, f"kb{size}") for size in ("l", "w") for name in ("kb1", "kb2", "kb3"))
LAWS = (
    *_SIZE_LAWS,
    Law("vt", "vbs", _by_root, "kb1", reverse_bias),
    Law("vt", "vbs", _by_line, "kb2", reverse_bias),
    Law("vt", "vbs", _by_bounded, "kb3", _bounded_bias),
    Law("sigma", "vbs", _by_factor, "bsigma", _bounded_bias),
    Law("k0", "vbs", _by_factor, "bk0", _bounded_bias),
    Law("alpha_s", "vbs", _by_factor, "balpha", _bounded_bias),
    # This is vss in the turn-on alone. The rounding at Vds = 0 stays constant, which keeps a subcircuit simple.
    Law("widening", "vbs", _by_factor, "bvss", _bounded_bias),
)


def settings(bias: Bias) -> dict[str, float]:
    """Return the measured body bias that is nearest to 0 V, and how far the others lie from it."""
    nearest = round(float(bias["vbs"][np.argmin(np.abs(bias["vbs"]))]), 2) + 0.0
    reach = float(np.abs(bias["vbs"] - nearest).max())
    return {"vbref": nearest} | ({"vbsat": reach} if reach > SAME_VOLTAGE else {})


def count_biases(vbs: Array) -> int:
    """Return how many body biases there are, counting those within a twentieth of their span as one."""
    return len(np.unique(np.round(20 * vbs / np.ptp(vbs)))) if np.ptp(vbs) > 2 * SAME_VOLTAGE else 1


def is_like_a_well(vbs: Array) -> bool:
    """Return whether these biases of an n-type device are those that a body under a junction would get."""
    return bool(vbs.min() > _ON_A_WELL[0] - SAME_VOLTAGE and vbs.max() < _ON_A_WELL[1] + SAME_VOLTAGE)


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """Return the ranges of the laws' coefficients, as far as the data have enough body biases and sizes.

    Two biases cannot show how the threshold bends between them. Then a well's levels off, and a gate's is straight.
    """
    count, span = count_biases(bias["vbs"]), float(np.ptp(bias["vbs"]))
    if count == 1:
        return {}
    # A body bias that moved the threshold by twice the gate's span would have left no curve to fit.
    shift = min(2 * Scales.of(bias, measured).span, _MOST_COUPLING * span)
    tops = {"kb1": shift / np.sqrt(span), "kb2": shift / span, "kb3": shift}
    found = {name: Range(0.0, top, knee=0.05 * top) for name, top in tops.items()}
    if not is_like_a_well(bias["vbs"]):
        found = {name: found[name] for name in ("kb2", "kb1", "kb3")[: count - 1]}
    elif count == 2:
        found = {"kb2": Range(0.0, 0.0), "kb3": found["kb3"]}
    if count > len(tops):
        found["vbsat"] = Range.log(0.2 * span, 2 * span)
    found |= {name: Range(-most, most) for name, most in _MOST_RISE.items()}
    for size in ("l", "w"):
        if np.ptp(bias[size]):
            most = _MOST_SIZE_EFFECT / max(np.ptp(np.log(bias[size])), 1.0)
            found[f"kb{size}"] = Range(-most, most)
    return found


def _all_ranges(core: Model, bias: Bias, measured: Array) -> dict[str, Range]:
    """Return the ranges of the model without a body and then the body's, but for laws of what cannot be fitted."""
    own = core.strategy.ranges(bias, measured)
    lacking = {law.coefficient for law in LAWS if law.target in core.table and law.target not in own}
    return own | {name: span for name, span in ranges(bias, measured).items() if name not in lacking}


def _remark_on_two_biases(fitted: Fitted, found: Derived) -> None:
    if count_biases(vbs := fitted.data.sign * fitted.data.bias["vbs"]) == 2:
        shape = "level off, as a body's does" if is_like_a_well(vbs) else "be straight, as a second gate's is"
        found.notes.append(
            f"The data have two body biases, so the threshold's shift is assumed to {shape}. Add a third."
        )


@cache
def with_body(core: Model) -> Model:
    """Return `tft`, or a model that builds on it, with the pins d g s b."""
    strategy = replace(
        core.strategy,
        ranges=partial(_all_ranges, core),
        terms={**core.strategy.terms, **TERMS},
        trends={**core.strategy.trends, **trends_of(_SIZE_LAWS)},
        settings=settings,
    )
    return replace(
        core,
        parameters=(*core.parameters, *PARAMETERS),
        laws=(*core.laws, *LAWS),
        terminals=core.terminals.with_pin("b", "body", "vbs"),
        strategy=strategy,
        figures=(*core.figures, _remark_on_two_biases),
        extensions={},
    )
