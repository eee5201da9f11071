"""compactfit's neural transistor: a fitted `tft`, whose channel current a network multiplies by a bounded factor.

The network sees only bounded, smooth inputs that stay the same when source and drain swap. So, whatever its weights,
the current is zero at Vds = 0, has the sign of Vds, is odd and smooth, and follows the core far from the data.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..network import Network
from ..parameters import Values
from . import tft

INPUTS = ("gate", "turn", "drain", "onset", "depth", "width", "length")
SCALES = ("gscale", "tscale", "dscale", "wmid", "wscale", "lmid", "lscale")
MOST_CORRECTION = 6.0  # the factor stays between exp(-6) and exp(6)


def core(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> tuple[Array, dict[str, Array]]:
    """The core's channel conductance in S, and the network's inputs, each between -1 and 1."""
    drive, drain = tft.drives(p, vgs, vds, w, l)
    overdrive = tft.overdrive_of(p, drive)
    inputs = {
        "gate": _squashed(overdrive, p["gscale"]),
        "turn": drive / np.sqrt(drive * drive + p["tscale"] ** 2),
        "drain": _squashed(drain, p["dscale"]),
        "onset": _squashed(drain, p["dscale"] / 8),
        "depth": _squashed(drain, p["alpha_s"] * overdrive),
        "width": np.tanh(np.log(w / p["wmid"]) / p["wscale"]),
        "length": np.tanh(np.log(l / p["lmid"]) / p["lscale"]),
    }
    return tft.channel(p, overdrive, drain, w, l), inputs


def _squashed(x: Array, middle: Array) -> Array:
    return 1 - 2 / (1 + x / middle)


def correction(output: Array) -> Array:
    """The logarithm of the factor."""
    return MOST_CORRECTION * np.tanh(output / MOST_CORRECTION)


def current(p: Values, vgs: Array, vds: Array, w: Array, l: Array, network: Network) -> Array:
    """Drain current in A, for voltages in V and sizes in m."""
    conductance, inputs = core(p, vgs, vds, w, l)
    return vds * (conductance * np.exp(correction(network.output(inputs))) + tft.off_conductance(p, w, l))


def resting(p: Values, vgs: Array, vds: Array, w: Array, l: Array, network: Network) -> Array:
    """The core's, with the correction that holds now."""
    off, factor = tft.off_conductance(p, w, l), np.exp(correction(network.output(core(p, vgs, vds, w, l)[1])))
    return (tft.resting(p, vgs, vds, w, l) - off) * factor + off


MLP = replace(
    tft.TFT,
    name="mlp",
    current=current,
    summary="The recommended network: it corrects a fitted tft, and is safe in a circuit",
    resting=resting,
    least_share=0.01,  # a Newton step misjudges a network by more
    figures=(),
    training="mlp",
    stand_in=tft.TFT,
    inputs=INPUTS,
    scales=SCALES,
)
