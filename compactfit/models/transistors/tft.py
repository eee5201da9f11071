"""compactfit's own transistor: Marinov's turn-on, Estrada's knee, a non-linear contact and an off current."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...graph import is_on, named, norm
from ...measurements import Measurements
from ...measurements.analysis.sweeps import Sweeps, steepest_swing
from ..laws import SPANS, Law, inverse, proportional
from ..parameters import Bias, Range, Term, Values, optional
from ..strategy import Strategy, trends_of
from . import body, kink, sizes, thermal
from .family import Transistor
from .shared import (
    ALPHA_S,
    GAMMA,
    K0,
    LAMBDA,
    VSS,
    VT,
    M,
    R,
    Scales,
    mobility,
    physical_turn_on,
    softplus,
    thermal_swing,
)

PARAMETERS = (
    K0,
    VT,
    GAMMA,
    VSS,
    ALPHA_S,
    M,
    replace(LAMBDA, optional=True),
    replace(R, optional=True),
    optional("heat", 0.0, "1/W", "rise of the current with the power, at the measured width", 0, scale_power=-1),
    optional("kappa", 0.0, "", "flatness of saturation; 1 is the square law's", low=0, high=1),
    optional("sigma", 0.0, "", "fall of the threshold with the drain voltage", low=0, high=1),
    optional("eta", 0.0, "", "contact barrier's resistance over the channel's", low=0, log=True),
    optional("vc", 1.0, "V", "drain voltage that opens the contact barrier", low=1e-3, log=True),
    optional("goff", 0.0, "S", "off conductance at the measured size", low=0, log=True, scale_power=1),
    optional("vhump", 0.0, "V", "lead of the subthreshold hump", low=0, log=True),
    optional("kink", 0.0, "1/V", "inverse of the drain voltage at which the kink is half-way", low=0),
    *sizes.PARAMETERS,
    *thermal.PARAMETERS,
    *SPANS["temperature"],
    *SPANS["l"],
    *SPANS["w"],
)
LAWS = (
    *thermal.LAWS,
    *sizes.LAWS,
    *(Law(name, "w", inverse) for name in ("r", "heat")),
    *(Law(name, "l", inverse) for name in sizes.AS_ONE_OVER_LENGTH),
    Law("goff", "w", proportional),
)

_SWING_SLACK = 1.2  # the factor by which the card's swing may differ from the measured one
_DENSE_SWEEP, _LEAST_ON_OFF = 13, 100  # With fewer points, or under two decades, a transfer curve shows no swing.
# How many drain voltages it takes to tell a parameter from the others.
_DRAIN_VOLTAGES = {"alpha_s": 2, "sigma": 2, "xalpha": 2, "m": 3, "lambda": 3}
_DRAIN_VOLTAGES |= dict.fromkeys(("kappa", "heat", "eta", "vc", "kink"), 4)


def drives(p: Values, vgs: Array, vds: Array) -> tuple[Array, Array]:
    """Return the gate voltage above threshold, and the magnitude of the drain voltage, in V.

    Both are smooth, and neither changes when source and drain swap. They are rounded over the voltage of the
    subthreshold slope, which keeps gds from going negative.
    """
    rounding = p["vss"] / (2 + p["gamma"])
    drain = np.sqrt(vds * vds + 4 * rounding * rounding)
    gate = named("gate", vgs + softplus(-vds, rounding))
    return named("drive", gate - p["vt"] + p["sigma"] * drain), drain


def overdrive_of(p: Values, drive: Array) -> Array:
    """Return the soft overdrive in V. A tenth of the channel turns on `vhump` early, as at an edge or back channel."""
    width = p["vss"] * p["widening"] if "widening" in p else p["vss"]  # A body's bias changes the swing.
    overdrive = softplus(drive, width)
    if is_on(p["vhump"]):
        overdrive = 0.9 * overdrive + 0.1 * named("hump", softplus(drive + p["vhump"], width))
    return named("overdrive", overdrive)


def channel(p: Values, overdrive: Array, drain: Array, w: Array, l: Array) -> Array:
    """Return Id / Vds in S, without the off conductance."""
    overdrive = named("kink", kink.with_kink(p, overdrive, drain))
    bare = p["k0"] * (w / l) * np.exp((1 + p["gamma"]) * np.log(overdrive))
    contact = named("contact", p["r"] * bare + p["eta"] / (1 + (drain / p["vc"]) ** 2))
    saturation = named("vdsat", p["alpha_s"] * overdrive)
    reach = named("knee", norm(saturation, drain, p["m"]))
    cold = bare * saturation / (1 + contact) / reach * (1 + p["lambda"] * drain)
    if is_on(p["kappa"]):
        cold = cold * named("flattening", 1 - p["kappa"] / 2 * np.minimum(drain / reach, 1.0))
    if is_on(p["heat"]):
        return cold * named("heating", 4 - 9 / (3 + p["heat"] * cold * (drain * drain)))  # at most fourfold
    return cold


def resting(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> Array:
    """Return Id / Vds in S at Vds = 0, with the overdrive that the source has now."""
    overdrive = overdrive_of(p, drives(p, vgs, vds)[0])
    return channel({**p, "kink": 0.0}, overdrive, drives(p, 0 * vgs, 0 * vds)[1], w, l) + p["goff"]


def current(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> Array:
    """Return the drain current in A.

    Id = Vds (g (1 + h / (1 + h/3)) + goff), with h = heat g a^2 and
    g = G / (1 + r G + eta / (1 + (a / vc)^2)) (1 + lambda a) (1 - kappa y / 2) y alpha_s u / a,
    where y = a / (a^m + (alpha_s u)^m)^(1/m) rises to 1 in saturation.
    G = (W/L) k0 u^(1+gamma), u is the soft overdrive `with_kink`, and a is a rounded |Vds|.

    Args:
        p: The `PARAMETERS`, after the `LAWS` have moved them to this size and temperature.
        vgs: The gate's voltage against the source, in V.
        vds: The drain's voltage against the source, in V.
        w: The channel's width in m.
        l: The channel's length in m.
    """
    drive, drain = drives(p, vgs, vds)
    return vds * (channel(p, overdrive_of(p, drive), drain, w, l) + p["goff"])


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """Return the range of each parameter that these data have enough drain voltages, sizes and temperatures to give."""
    scales = Scales.of(bias, measured)
    found = scales.channel_ranges() | {
        "gamma": Range(-0.6, 7.0, knee=2.0),
        "vss": scales.vss_range(),
        "alpha_s": Range.log(0.05, 5.0),
        "m": Range.log(0.7, 20.0),
        "r": scales.r_range(),
        "heat": Range(0.0, 5.0, knee=0.3, link=lambda x, p: x / scales.conductance(p) / scales.highest_drain**2),
        "vhump": Range(0.0, 0.25 * scales.span, knee=0.05 * scales.span),
        "kappa": Range(0.0, 1.0),
        "sigma": Range(0.0, 0.5, knee=0.03),
        "eta": Range(0.0, 30.0, knee=0.3),
        "vc": Range.log(0.01 * scales.highest_drain, 0.5 * scales.highest_drain),
        "goff": Range(0.0, 0.3, knee=1e-10, link=lambda share, p: share * scales.conductance(p)),
    }
    found |= kink.ranges(bias, measured) | sizes.ranges(bias, scales) | thermal.ranges(bias, scales)
    drains = np.count_nonzero(np.unique(np.round(100 * np.abs(bias["vds"]) / scales.highest_drain + 0.49)))
    return {name: span for name, span in found.items() if drains >= _DRAIN_VOLTAGES.get(name, 0)}


def measured_swing(data: Measurements) -> dict[str, Range]:
    """Return a range that holds vss near the measured swing, if the data show one.

    Few points lie in the turn-on, so a free fit would give up its slope for a slightly lower error elsewhere.
    """
    own = data.at_reference()
    transfers = [sweep for sweep in Sweeps.of(own).transfers if len(sweep.x) >= _DENSE_SWEEP]
    deep = [t for t in transfers if t.current.max() > _LEAST_ON_OFF * max(np.abs(t.current).min(), data.noise_floor)]
    swing = min(filter(None, (steepest_swing(sweep, data.noise_floor) for sweep in deep)), default=None)
    if not swing:
        return {}
    least = swing / _SWING_SLACK
    if least < (limit := thermal_swing(data)) < swing * _SWING_SLACK:
        least = limit
    return {"vss": Range.log(least, swing * _SWING_SLACK, lambda x, p: x * (2 + p["gamma"]) / np.log(10))}


STRATEGY = Strategy(
    ranges,
    terms={
        "heat": Term("self-heating", ("heat",), worth=0.08, is_late=True),
        "kink": Term("kink", ("kink",), worth=0.15, is_late=True, starts=6),
        "barrier": Term("contact barrier", ("eta", "vc"), worth=0.08),
        "hump": Term("subthreshold hump", ("vhump",), worth=0.02),
        "sigma": Term("drain-induced threshold shift", ("sigma",), worth=0.01),
        "resistance": Term("series resistance", ("r",), worth=0.01),
        "flat": Term("flat saturation", ("kappa",), worth=0.01),
        "modulation": Term("channel-length modulation", ("lambda",), worth=0.01),
        "leakage": Term("off current", ("goff",)),
        **sizes.TERMS,
        **thermal.TERMS,
        "body": replace(body.TERMS["body"], names=()),
    },
    trends=trends_of(LAWS),
    starts=12,
    first_steps=15,
    exact_derivatives=True,
    follows_gain=True,
    measured_ranges=measured_swing,
    physical_ranges=physical_turn_on,
)
TFT = Transistor(
    "tft",
    PARAMETERS,
    current,
    STRATEGY,
    "The recommended transistor: subthreshold, knee, contact and off current in one smooth expression",
    laws=LAWS,
    figures=(mobility, thermal.arrhenius),
    resting=resting,
    extensions={"body": body.with_body},
)
