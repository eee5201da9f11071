"""The network of Peng et al. (2020), doi 10.1049/el.2019.4001, as written."""

import numpy as np

from ...arrays import Array
from ..network import Network
from ..parameters import Values
from ..strategy import Strategy
from .family import Transistor

INPUTS = ("aspect", "vgs", "vds")
MOST_EXPONENT = 50.0  # only a guard against overflow


def inputs(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> dict[str, Array]:
    """Return the network's inputs: the z-scores of W/L, Vgs and Vds (eq. 1)."""
    columns = zip(INPUTS, (w / l, vgs, vds), strict=True)
    return {name: (column - p[f"{name}_mean"]) / p[f"{name}_std"] for name, column in columns}


def current(p: Values, vgs: Array, vds: Array, w: Array, l: Array, network: Network) -> Array:
    """Return Id = exp(net(W/L, Vgs, Vds)) in A, for voltages in V and sizes in m."""
    return np.exp(np.minimum(network.output(inputs(p, vgs, vds, w, l)), MOST_EXPONENT))


def slopes(p: Values, vgs: Array, vds: Array, w: Array, l: Array, network: Network) -> tuple[Array, Array]:
    """Return gm and gds in S, by the chain rule of eq. 4."""
    _, by_gate, by_drain = network.input_slopes(network.stack(inputs(p, vgs, vds, w, l))).T
    flow = current(p, vgs, vds, w, l, network)
    return flow * by_gate / p["vgs_std"], flow * by_drain / p["vds_std"]


_NEED_REVERSAL = ("zero current", "passivity", "symmetry")
_CIRCUITS = ("pixel", "gate", "storage", "ring", "ring in vacask", "inverter", "amplifier")
_POSITIVE = "The network gives exp(net): its current is not zero at Vds = 0, and does not reverse with Vds"
_FREE = "Nothing holds the network between or beyond the measured curves"

MLP_PENG = Transistor(
    "mlp-peng",
    (),
    current,
    Strategy(lambda bias, measured: {}, method="mlp-peng", stand_in="tft"),
    "The network of Peng et al. as published; not safe in a circuit",
    limits=dict.fromkeys(_NEED_REVERSAL + _CIRCUITS, _POSITIVE)
    | dict.fromkeys(("gm", "gds", "twice the range"), _FREE),
    inputs=INPUTS,
    scales=tuple(f"{name}_{moment}" for name in INPUTS for moment in ("mean", "std")),
    slopes=slopes,
)
