"""The above-threshold TFT model of Estrada et al., Solid-State Electronics 49, 1009 (2005).

The equation is eq. 2 of the OFET paper, which docs/sources.md describes.
"""

import numpy as np

from ...arrays import Array
from ...graph import norm
from ..laws import Law, inverse
from ..parameters import Bias, Range, Values
from ..strategy import Strategy
from .family import Transistor
from .shared import ALPHA_S, GAMMA, K0, KINKED, LAMBDA, VT, M, R, Scales, mobility, source_referred


def knee(vds: Array, saturation: Array, m: Array) -> Array:
    """Return the effective drain voltage in V, Vds / (1 + (|Vds| / saturation)^m)^(1/m)."""
    return vds * saturation / norm(saturation, np.maximum(np.abs(vds), 1e-30), m)


def current(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> Array:
    """Return the drain current in A.

    Id = G / (1 + r G) Vds (1 + lambda Vds) / (1 + (Vds / (alpha_s u))^m)^(1/m), with u = Vgs - vt and
    G = (W/L) k0 u^(1+gamma). It is 0 for u <= 0.

    Args:
        p: The parameters of the n-type device, in the units that `compactfit models estrada` lists.
        vgs: The gate's voltage against the source, in V.
        vds: The drain's voltage against the source, in V.
        w: The channel's width in m.
        l: The channel's length in m.
    """
    gate, drain = source_referred(vgs, vds)
    overdrive = np.maximum(gate - p["vt"], 1e-12)
    channel = p["k0"] * (w / l) * overdrive ** (1 + p["gamma"])
    conductance = channel / (1 + p["r"] * channel)
    flow = conductance * knee(vds, p["alpha_s"] * overdrive, p["m"]) * (1 + p["lambda"] * drain)
    return np.where(overdrive > 1e-12, flow, 0.0)


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    scales = Scales.of(bias, measured)
    knee_ranges = {"alpha_s": Range.log(0.05, 5.0), "m": Range.log(0.7, 20.0)}
    return scales.channel_ranges() | knee_ranges | {"r": scales.r_range()}


ESTRADA = Transistor(
    "estrada",
    (K0, VT, GAMMA, ALPHA_S, M, LAMBDA, R),
    current,
    Strategy(ranges, blind_below=0.002),
    "TFT above threshold, with an adjustable knee and a series resistance (Estrada et al.)",
    laws=(Law("r", "w", inverse),),
    figures=(mobility,),
    limits=KINKED,
)
