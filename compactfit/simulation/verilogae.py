"""Evaluating exported Verilog-A with verilogae, which knows no circuit and solves no node."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..custom.compiling import compiled
from ..custom.module import Wired
from ..errors import SimulationFailed
from ..models import Bias


def currents(card: Card, source: str, bias: Bias) -> Array:
    """The current that the module gives at each bias, with the defaults that stand in `source`."""
    if not card.has_subcircuit:
        wired = Wired.of(source)
        sizes = {
            name: column for name, column in bias.items() if name in ("w", "l") and (column != card.device[name]).any()
        }
        given = {name: column for name, column in bias.items() if name not in ("w", "l")} | sizes
        return wired.senses()[1] * wired.retrieve({}, **given)
    module = compiled(source)
    settings = {name: parameter.default for name, parameter in module.modelcard.items()}
    for name in {"w", "l"} & bias.keys() & settings.keys():
        settings[name] = np.where(bias[name] == card.device[name], settings[name], bias[name])

    def retrieve(variable: str, **branches: Array) -> Array:
        try:
            function = module.functions[variable]
            voltages = {name: np.ascontiguousarray(branches[name]) for name in function.voltages}
        except KeyError as error:
            raise SimulationFailed(f"the Verilog-A lacks {error}") from None
        temperature = np.ascontiguousarray(bias.get("temperature", 300.0), dtype=float).squeeze()[()]
        return module.evaluate(
            variable, temperature=temperature, voltages=voltages, **{n: settings[n] for n in function.parameters}
        )

    if "r_series" in module.functions:  # a diode as earlier releases wrote it
        v, rs = bias["v"], retrieve("r_series")
        reach = np.abs(v) + rs * np.abs(retrieve("i_junction", br_jc=0 * v))
        junction = _root(lambda vj: vj + rs * retrieve("i_junction", br_jc=vj) - v, reach)
        return retrieve("i_junction", br_jc=junction)
    if card.terminals.gate:
        branches = {"br_gs": bias["vgs"], "br_ds": bias["vds"], "br_gd": bias["vgs"] - bias["vds"]}
        branches |= dict.fromkeys(("br_fast", "br_slow"), 0 * bias["vgs"])  # empty traps
    else:
        branches = {"br_ac": bias["v"]}
    if "imbalance" in module.functions:
        reach = np.abs(bias["vds"]) if card.terminals.gate else 1e60 + 0 * bias["v"]
        branches["br_x"] = _root(lambda x: retrieve("imbalance", br_x=x, **branches), reach)
    return retrieve("ids", **branches)


def _root(rising: Callable[[Array], Array], reach: Array) -> Array:
    """Where an internal node's equation balances, by bisection within `reach` of zero, over any number of decades."""
    low, high = -np.arcsinh(reach), np.arcsinh(reach)
    for _ in range(110):
        middle = (low + high) / 2
        above = rising(np.sinh(middle)) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.sinh((low + high) / 2)
