"""compactfit's neural transistor: a fitted `tft`, whose channel current a network multiplies by a bounded factor.

The network sees only bounded, smooth inputs that stay the same when source and drain swap. So, whatever its weights,
the current is zero at Vds = 0, has the sign of Vds, is odd and smooth, and follows the core far from the data.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...graph import named
from ..network import Network
from ..parameters import Values
from . import tft
from .thermal import arrhenius

INPUTS = ("gate", "turn", "drain", "onset", "depth", "width", "length", "warmth")
SCALES = ("gscale", "tscale", "dscale", "wmid", "wscale", "lmid", "lscale")
MOST_CORRECTION = 6.0  # the factor stays between exp(-6) and exp(6)


def core(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> tuple[Array, Array, dict[str, Array]]:
    """Return the core's channel and off conductances in S, and the network's inputs, each between -1 and 1."""
    drive, drain = tft.drives(p, vgs, vds)
    overdrive = tft.overdrive_of(p, drive)
    inputs = {
        "gate": _squashed(overdrive, p["gscale"]),
        "turn": drive / np.sqrt(drive * drive + p["tscale"] ** 2),
        "drain": _squashed(drain, p["dscale"]),
        "onset": _squashed(drain, p["dscale"] / 8),
        "depth": _squashed(drain, p["alpha_s"] * overdrive),
        "width": np.tanh(np.log(w / p["wmid"]) / p["wscale"]),
        "length": np.tanh(np.log(l / p["lmid"]) / p["lscale"]),
        "warmth": np.tanh(3 * np.log(p.get("temperature", p["tnom"]) / p["tnom"])),
    }
    return tft.channel(p, overdrive, drain, w, l), p["goff"], inputs


def _squashed(x: Array, middle: Array) -> Array:
    return (x - middle) / (x + middle)


def correction(output: Array) -> Array:
    """Return the logarithm of the factor on the core's current, which is the network's output softly bounded."""
    return named("correction", MOST_CORRECTION * np.tanh(output / MOST_CORRECTION))


def current(p: Values, vgs: Array, vds: Array, network: Network, **conditions: Array) -> Array:
    """Return the drain current in A. The arguments are those of `tft.current`, and the trained network."""
    conductance, off, inputs = core(p, vgs, vds, **conditions)
    return vds * (conductance * np.exp(correction(network.output(inputs))) + off)


def resting(p: Values, network: Network, **bias: Array) -> Array:
    """Return the core's conductance in S at Vds = 0, corrected by the network's factor at the present bias."""
    _, off, inputs = core(p, **bias)
    return (tft.resting(p, **bias) - off) * np.exp(correction(network.output(inputs))) + off


MLP = replace(
    tft.TFT,
    name="mlp",
    equations=current,
    strategy=replace(tft.STRATEGY, method="mlp", exact_derivatives=False, stand_in="tft"),
    summary="The recommended network: it corrects a fitted tft, and is safe in a circuit",
    resting=resting,
    least_share=0.01,  # a Newton step misjudges a network by more
    figures=(arrhenius,),
    inputs=INPUTS,
    scales=SCALES,
)
