"""A transistor's card as a subcircuit of built-in devices, with the name, pins and parameters of the exact one.

One BSIM3 carries the current and has no charge. Another has the channel's charge and no current. A MOSFET differs from
a thin-film transistor in its body, so the body is held in deep reverse bias, and the junctions to it pass nothing. The
gate then never accumulates, which leaves little capacitance when it is off, and source and drain can swap.
"""

from collections.abc import Mapping
from textwrap import wrap
from typing import cast

import numpy as np

from ...arrays import Array
from ...cards import Card
from ...models.transistors.charges import constant_capacitance, rising_capacitances
from ...models.transistors.family import Transistor
from ..preamble import preamble
from ..subcircuit import gmin_diode, heading, instance_defaults
from . import bsim3
from .fitting import NativeFit, fit_native
from .grids import Box, nominal_state
from .misses import Survey

NATIVE_MARK = "It is made of built-in devices, which were fitted to the card."
_MARGIN = 4.0  # times the supply. Beyond that the body is forward biased, which only slows Newton's method.
_LEAST_SUPPLY = 5.0  # V; nearer than its margin, some of the accumulation shows
_BODY_OHMS = 100.0  # More would add noise through a body pin, and less would round away the smallest currents.
_REMARKS = (
    "Its thermal noise is 8kT(gm + gds)/3. At Vds = 0 that is a third too low, so it fails the case channel-noise.",
    "Its subthreshold swing is in proportion to the temperature, whatever that of the card is.",
    "In ngspice, put set num_threads=1 in the control block. Its threads make this device several times slower.",
)


def native_subcircuit(card: Card, scale: float = 1.0, shift: float = 0.0, log_scale: float = 0.0) -> str:
    """Return the subcircuit, under a comment that states its errors against the card.

    Args:
        card: A transistor's card.
        scale: The unit of an instance's w and l, in m.
        shift: For a corner, the volts that are added to the threshold.
        log_scale: For a corner, the logarithm of the factor on the current.
    """
    fit, survey, margin = fit_native(card), Survey(card), _MARGIN * max(Box.measured(card).supply, _LEAST_SUPPLY)
    remarks = [NATIVE_MARK, *survey.statement(fit.current(survey.size, survey.bias)), *_charge_remark(card, survey)]
    if "temperature" not in card.conditions:
        remarks.append("The card ignores the temperature, so simulate near 27 C.")
    if card.exports_traps:
        remarks.append("It lacks the traps, and ignores traps=1.")
    contacts = "barrier" in fit.spans
    channel = "cf_drain g cf_source" if contacts else "d g s"
    lines = [
        heading(card, instance_defaults(card, scale)),
        f".param p_w={{w*{scale:g}}} p_l={{l*{scale:g}}} p_shift={{delvto{shift:+.9g}}}",
        *_parameters(fit, f"mulu0*{np.exp(log_scale):.9g}*p_w/p_l"),
        *_body_supply("b" if card.terminals.extra_voltages else "s", -card.sign * margin),
        *_device(card, "channel", channel, bsim3.channel_settings(card.sign, margin)),
        "Rleak d s {1/(m*p_leak*p_beta)}",
        *(_contacts() if contacts else ()),
        *_charges(card),
        *gmin_diode(("d", "s")),
        f".ends {card.name}\n",
    ]
    return preamble(card, "*", *remarks, *_REMARKS, has_traps=False) + "\n".join(lines)


def _parameters(fit: NativeFit, gain: str) -> list[str]:
    """Return a `.param` line for each of the channel's parameters. `gain` multiplies the square channel's beta."""
    lines = [
        f".param x_{name}={{min(max(ln(p_{name}/{np.sqrt(low * high):.9g})/{np.log(high / low) / 2:.9g},-1),1)}}"
        for name, (low, high) in fit.sizes.items()
    ]
    terms = ["".join(f"*x_{name}" * n for name, n in zip(fit.sizes, own, strict=True)) for own in fit.powers]
    for (name, span), column in zip(fit.spans.items(), fit.coefficients.T, strict=True):
        weights = (span.high - span.low) * column + span.low * np.eye(len(column))[0]
        polynomial = "".join(f"{weight:+.9g}{term}" for weight, term in zip(weights, terms, strict=True))
        value = f"min(max({polynomial.lstrip('+')},{span.low:.9g}),{span.high:.9g})"
        value = f"exp({value})" if span.is_log else value
        lines.append(f".param p_{name}={{{f'{gain}*' if name == 'beta' else ''}{value}}}")
    return lines + [f".param p_{name}=0" for name in bsim3.OPTIONAL if name not in fit.spans]


def _body_supply(reference: str, volts: float) -> list[str]:
    """Return the Norton equivalent of a voltage source, as a source's branch current would slow Newton's method."""
    ends = f"{reference} cf_body"
    return [f"Ibody {ends} {{m*{volts / _BODY_OHMS:.9g}}}", f"Rbody {ends} {{{_BODY_OHMS:g}/m}}"]


def _device(card: Card, name: str, nodes: str, settings: Mapping[str, object]) -> list[str]:
    """Return the lines of one BSIM3 and its model."""
    model = f".model cf_{name} {card.polarity}mos {' '.join(f'{key}={value}' for key, value in settings.items())}"
    instance = f"M{name} {nodes} cf_body cf_{name} {bsim3.GEOMETRY} m={{m/{bsim3.OVERSIZE:g}}}"
    return [*wrap(model, 118, subsequent_indent="+ ", break_long_words=False, break_on_hyphens=False), instance]


def _contacts() -> list[str]:
    """Return two diodes in antiparallel at each end, which give the output curves their S shape."""
    model = f".model cf_contact d(is={{p_barrier*p_beta}} n={{p_opening/{bsim3.THERMAL_VOLTAGE:.9g}}} eg=0 xti=0)"
    ends = ("d cf_drain", "cf_drain d", "s cf_source", "cf_source s")
    return [model, *(f"Dcontact{k} {nodes} cf_contact m={{m}}" for k, nodes in enumerate(ends, 1))]


def _charges(card: Card) -> list[str]:
    """Return the constant capacitors, and a device for each part of the gate's capacitance that rises with its bias."""
    per_width, per_area, least = constant_capacitance(card.values, cast(Transistor, card.definition).least_share)
    lines = [f"C{end} g {end} {{m*({least:g}+p_w*({per_width:.9g}+p_l*{per_area:.9g}))}}" for end in "sd"]
    warmth = nominal_state(card)["temperature"] / bsim3.NOMINAL_KELVIN
    for name, rise in rising_capacitances(card.values).items():
        farads = f"p_w*({rise.per_width:.9g}+p_l*{rise.per_area:.9g})"
        threshold = f"{rise.middle:.9g}{'+p_shift' if rise.per_area else ''}"  # Only the channel follows delvto.
        lines += _device(card, name, "d g s", bsim3.charge_settings(farads, threshold, rise.width / warmth))
    return lines


def _charge_remark(card: Card, survey: Survey) -> list[str]:
    """Return the header's line on the gate's capacitance, which is the card's at Vds = 0 and differs in saturation."""
    rises, (w, l) = rising_capacitances(card.values).values(), (card.device[name] for name in "wl")
    if not rises:
        return []

    def charges(vgs: Array, vds: Array) -> Array:
        """Return the gate's charge of the card, and that of the native device."""
        own = 2 * w * card.values.get("cov", 0.0) * (vgs - vds / 2)
        for rise in rises:
            full = w * (rise.per_width + l * rise.per_area)
            own = own + full * bsim3.gate_charge(vgs, vds, card.sign * rise.middle, rise.width)
        return np.array([card.sign * card.charge(vgs=card.sign * vgs, vds=card.sign * vds)["g"], own])

    vgs, vds, step = survey.bias["vgs"], survey.bias["vds"], 1e-3
    wanted, found = (charges(vgs + step, vds) - charges(vgs - step, vds)) / (2 * step)
    miss = 100 * np.abs(found - wanted).max() / wanted.max()
    return [f"Its gate capacitance is exact at Vds = 0, and elsewhere within {miss:.1f} % of the largest."]
