"""The charge-drift TFT model of Marinov et al. (2009), doi 10.1109/TED.2009.2033308.

The equation is eq. 9 of the OFET paper, which docs/sources.md describes.
"""

import numpy as np

from ...arrays import Array
from ...graph import named
from ..parameters import Bias, Range, Values
from ..strategy import Strategy
from .family import Transistor
from .shared import GAMMA, K0, KINKED, LAMBDA, VSS, VT, Scales, mobility, physical_turn_on, softplus


def current(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> Array:
    """Return the drain current in A.

    Id = (W/L) k0 (sp(Vgs - vt)^(gamma+2) - sp(Vgd - vt)^(gamma+2)) / (gamma+2) (1 + lambda |Vds|),
    with sp(x) = vss ln(1 + exp(x / vss)).

    Args:
        p: The parameters of the n-type device, in the units that `compactfit models marinov` lists.
        vgs: The gate's voltage against the source, in V.
        vds: The drain's voltage against the source, in V.
        w: The channel's width in m.
        l: The channel's length in m.
    """
    power = p["gamma"] + 2
    source = named("source_overdrive", softplus(vgs - p["vt"], p["vss"])) ** power
    drain = named("drain_overdrive", softplus(vgs - vds - p["vt"], p["vss"])) ** power
    return p["k0"] / power * (w / l) * (source - drain) * (1 + p["lambda"] * np.abs(vds))


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    scales = Scales.of(bias, measured)
    return scales.channel_ranges() | {"vss": scales.vss_range()}


MARINOV = Transistor(
    "marinov",
    (K0, VT, GAMMA, VSS, LAMBDA),
    current,
    Strategy(ranges, physical_ranges=physical_turn_on),
    "TFT from subthreshold to saturation in one expression (Marinov et al.)",
    figures=(mobility,),
    limits=KINKED,
)
