"""The diode as SPICE's built-in one, at the card's own temperature."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...units import K_OVER_Q, ZERO_CELSIUS
from ..parameters import Values
from .elements import Elements, solved

_LEAST_IS = 1e-28  # A; ngspice raises a lower IS to this
_LEAST_RS = 1e-6  # ohm; the current through less is lost in ngspice's rounding
_GRID = 4001  # junction voltages on each side of 0 V


class Native(NamedTuple):
    """A card as SPICE's built-in diode.

    Attributes:
        settings: The parameters of the `.model` line.
        remarks: What the built-in diode lacks, and its error against the card.
        v: Voltages in forward bias and in breakdown, at which a simulator is checked.
        current: The current in A that the built-in diode should give at each of them.
    """

    settings: dict[str, float]
    remarks: list[str]
    v: Array
    current: Array


def native(p: Values, span: Sequence[float]) -> Native:
    """Return the closest built-in diode to a card's values `p`, over the `span` of its voltage in V.

    SPICE divides EG and XTI by N, so Richardson's law needs EG = n phib and XTI = 2 n.
    """
    if p["is"] < _LEAST_IS:
        raise InputError(
            f"ngspice would raise IS = {p['is']:.3g} A to {_LEAST_IS:g} A without a word, so this diode has no native "
            "card. Use --format ngspice."
        )
    diode, ends = Elements.at(p, p["tnom"]), np.array([min(span[0], 0.0), max(span[1], 0.1)])
    flows = solved(diode, ends)
    ohms = float(diode.resistance(flows[1])[0])
    ohms = ohms if ohms > _LEAST_RS else 0.0
    settings = {"IS": p["is"], "N": p["n"], "RS": ohms, "TNOM": round(p["tnom"] - ZERO_CELSIUS, 9)}
    if "cj" in p:
        settings |= {"CJO": p["cj"], "VJ": p.get("vj", 0.7), "M": p.get("mj", 0.5), "FC": 0.5}
    if diode.is2:
        settings = {"M": 0.0, "VJ": 1.0} | settings
        meeting = np.log(diode.is2 / diode.saturation) / (1 / diode.slope - 1 / diode.slope2 or 1.0)
        settings |= {"ISR": diode.is2 / _generation(settings, np.clip(meeting, 0, ends[1]) / 2), "NR": p["n2"]}
    if diode.ibv and flows[0] < 0:
        settings |= _breakdown(diode, ends[0], -flows[0], settings["RS"], K_OVER_Q * p["tnom"])
    if p["phib"]:
        settings |= {"EG": p["n"] * p["phib"], "XTI": 2 * p["n"]}
        remarks = ["Only IS follows the card over temperature. The subcircuit export follows it wholly."]
    else:
        remarks = ["The barrier height is not known, so simulate at TNOM only."]
    if diode.shunt > 1e-29 or diode.iph or diode.pk:
        remarks.append("The built-in diode has no shunt, leakage, photocurrent or falling rs. The subcircuit has them.")
    v, current = _built_in(settings, K_OVER_Q * p["tnom"], ends)
    checked = np.flatnonzero((v > 0.02) | (current < flows[0] / 30))[::80]
    return Native(settings, [*remarks, _misses(diode, v, current)], v[checked], current[checked])


def _generation(settings: Mapping[str, float], vj: Array | float) -> Array:
    """Return the factor by which SPICE multiplies its recombination current."""
    return np.power((1 - vj / settings["VJ"]) ** 2 + 0.005, settings["M"] / 2)


def _breakdown(diode: Elements, deepest: float, most: float, ohms: float, thermal: float) -> dict[str, float]:
    """Return BV, IBV and NBV for an exponential through the largest reverse current and a tenth of it."""
    v = np.linspace(0, deepest, 5 * _GRID)
    flows = most * np.array([0.1, 1])
    low, high = -np.interp(flows, -solved(diode, v), v) - ohms * flows
    found = {"BV": high, "IBV": most, "NBV": max(high - low, 1e-3) / (thermal * np.log(10))}
    return found | {"IBV": most + _kept_back(found | {"IS": diode.saturation}, thermal)}


def _kept_back(s: Mapping[str, float], thermal: float) -> float:
    """Return the current in A by which SPICE's exponential falls short of IBV at BV."""
    return s["IS"] * (s["BV"] / thermal - s["NBV"] * np.log(s["IBV"] / s["IS"]) - 1)


def _built_in(s: Mapping[str, float], thermal: float, ends: Array) -> tuple[Array, Array]:
    """Return voltages between the `ends` and the built-in diode's currents there, from a grid of junction voltages."""
    top = min(ends[1], s["N"] * thermal * np.log1p(ends[1] / max(s["RS"], 1e-30) / s["IS"]))
    vj = np.r_[np.linspace(ends[0], 0, _GRID)[:-1], np.linspace(0, top, _GRID)]
    x = vj / (s["N"] * thermal)
    current = s["IS"] * np.where(x < -3, -1 - (3 / np.e / np.minimum(x, -3)) ** 3, np.expm1(x))  # a cubic in reverse
    if "ISR" in s:
        current += s["ISR"] * np.expm1(vj.clip(0) / (s["NR"] * thermal)) * _generation(s, vj)
    if "BV" in s:
        broken = (s["IBV"] - _kept_back(s, thermal)) * np.exp(np.minimum(-(vj + s["BV"]) / (s["NBV"] * thermal), 200))
        current = np.where(vj < 0, np.minimum(current, -broken), current)
    v = vj + s["RS"] * current
    inside = (v >= ends[0]) & (v <= ends[1])
    return v[inside], current[inside]


def _misses(diode: Elements, v: Array, current: Array) -> str:
    """Return a sentence that states the built-in diode's error against the card."""
    texts, own = [], solved(diode, v)
    for side, at in {"forward": v > 0.05, "reverse": v < -0.05}.items():
        at &= np.abs(own) > 1e-3 * np.abs(own[at]).max(initial=0.0)
        if at.any():
            texts.append(f"{np.abs(np.log10(np.abs(current[at] / own[at]))).max():.2f} decades {side}")
    return f"Over the top three decades of current, its error against the card is up to {' and '.join(texts)}."
