"""Evaluating exported Verilog-A by itself, with no circuit.

verilogae does that where it is installed and can, and otherwise the OSDI evaluator takes its place.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..custom.device import Device, RetrievedDevice, compile_device
from ..custom.retrieval import branch_voltages, compile_module, has_verilogae
from ..errors import SimulationFailed, SimulatorMissing
from ..models import Bias
from ..units import ASSUMED_KELVIN


def currents(card: Card, source: str, bias: Bias) -> Array:
    """Return the current in A that the Verilog-A `source` gives at each bias, with the defaults that stand in it."""
    if has_verilogae() and card.has_subcircuit:
        return _retrieved_currents(card, source, bias)
    # The measured size is left to the file's defaults, so that they are checked too.
    given = {name: x for name, x in bias.items() if name not in card.terminals.sizes or (x != card.device[name]).any()}
    return _open(source).current({}, given)[0]


def _open(source: str) -> Device:
    if "retrieve" in source:  # verilogae takes long to find that a large module marks no variable.
        with suppress(SimulationFailed, SimulatorMissing):
            return RetrievedDevice(source)
    try:
        return compile_device(source)
    except SimulatorMissing as error:
        raise SimulatorMissing(f"verilogae cannot run it here, so OpenVAF must. {error}") from None


def _retrieved_currents(card: Card, source: str, bias: Bias) -> Array:
    """A shipped module has the current in `ids`. An internal node x is solved here, so that its `imbalance` is zero."""
    terminals = card.terminals
    module = compile_module(source)
    settings = {name: parameter.default for name, parameter in module.modelcard.items()}
    for name in settings.keys() & terminals.sizes:
        settings[name] = np.where(bias[name] == card.device[name], settings[name], bias[name])

    def retrieve(variable: str, **branches: Array) -> Array:
        try:
            function = module.functions[variable]
            voltages = {name: np.ascontiguousarray(branches[name]) for name in function.voltages}
        except KeyError as error:
            raise SimulationFailed(f"the Verilog-A lacks {error}") from None
        temperature = np.ascontiguousarray(bias.get("temperature", ASSUMED_KELVIN), dtype=float).squeeze()[()]
        parameters = {name: settings[name] for name in function.parameters}
        return module.evaluate(variable, temperature=temperature, voltages=voltages, **parameters)

    drive = bias[terminals.drive]
    if "r_series" in module.functions:  # a diode as earlier releases wrote it
        rs = retrieve("r_series")
        reach = np.abs(drive) + rs * np.abs(retrieve("i_junction", br_jc=0 * drive))
        junction = _bisect(lambda vj: vj + rs * retrieve("i_junction", br_jc=vj) - drive, reach)
        return retrieve("i_junction", br_jc=junction)
    branches = branch_voltages(terminals.by_pin(bias, 0.0))
    branches |= dict.fromkeys(("br_fast", "br_slow"), 0 * drive)  # the traps are empty
    if "imbalance" in module.functions:  # a contact takes part of the drive; a diode's x may be of any size
        reach = np.abs(drive) if terminals.gate else np.full(len(drive), 1e60)
        branches["br_x"] = _bisect(lambda x: retrieve("imbalance", br_x=x, **branches), reach)
    return retrieve("ids", **branches)


def _bisect(rising: Callable[[Array], Array], reach: Array) -> Array:
    """Return the root of a `rising` function within `reach` of zero. Bisecting asinh(x) covers many decades."""
    low, high = -np.arcsinh(reach), np.arcsinh(reach)
    for _ in range(110):
        middle = (low + high) / 2
        above = rising(np.sinh(middle)) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.sinh((low + high) / 2)
