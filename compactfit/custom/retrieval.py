"""Verilog-A through verilogae, which retrieves marked variables, and solves no node."""

import re
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..compiled import isolation, verilogae_worker
from ..errors import SimulationFailed, SimulatorMissing
from .module import code_of, require_small


class Module(NamedTuple):
    """What verilogae found in a module.

    Attributes:
        source: The Verilog-A.
        nodes: Its ports, in order.
        functions: Each retrievable variable, with the `voltages`, `currents` and `parameters` that it needs.
        modelcard: Each parameter, with its default, range, unit and description.
    """

    source: str
    nodes: list[str]
    functions: dict[str, Any]
    modelcard: dict[str, Any]

    def evaluate(self, variable: str, /, **arguments: Any) -> Array:
        """Return a retrievable variable, given the arguments of verilogae's `eval`."""
        try:
            return isolation.call(verilogae_worker.evaluate, self.source, variable, arguments)
        except isolation.Refused as error:
            raise SimulationFailed(f"the Verilog-A does not run: {error}") from None

    def find_current(self) -> str:
        """Return the variable that holds the device's current, or raise `SimulationFailed` if none does by itself."""
        code = code_of(self.source)
        nodes = re.findall(r"\w+", " ".join(re.findall(r"\b(?:electrical|thermal)\s+([\w\s,]+);", code)))
        if inner := set(nodes) - set(self.nodes):
            raise SimulationFailed(f"it has the internal node {min(inner)}")
        contributed = re.findall(r"\w+", " ".join(re.findall(r"<\+([^;]*);", re.sub(r"ddt\s*\([^;]*", "", code))))
        variables = [name for name in self.functions if name in contributed]
        if len(variables) != 1:
            raise SimulationFailed("its current is not one `(* retrieve *)` variable")
        function = self.functions[variables[0]]
        if function.currents or not set(function.voltages) <= branch_voltages(dict.fromkeys(self.nodes, 0)).keys():
            raise SimulationFailed("its current depends on more than the voltages between its terminals")
        return variables[0]

    def retrieve(self, variable: str, given: Mapping[str, Any], kelvin: Any, potentials: Mapping[str, Any]) -> Array:
        """Return a variable at these `potentials` of the ports. What is not `given`, or is NaN, has its default."""
        function, across = self.functions[variable], branch_voltages(potentials)
        shape = np.broadcast_shapes(*map(np.shape, (kelvin, *given.values(), *potentials.values())))

        def flat(value: Any, default: Any = 0.0) -> Any:
            """Return an array as one row of floats, and a number in the type of its parameter's `default`."""
            if np.ndim(value):
                return np.broadcast_to(np.where(np.isnan(value), default, value), shape).astype(float).ravel()
            return round(value) if isinstance(default, int) else value

        defaults = {name: self.modelcard[name].default for name in function.parameters}
        found = self.evaluate(
            variable,
            temperature=flat(kelvin),
            voltages={name: flat(across[name] + np.zeros(shape)) for name in function.voltages},
            **{name: flat(given.get(name, default), default) for name, default in defaults.items()},
        )
        return np.broadcast_to(found, int(np.prod(shape))).reshape(shape)


def branch_voltages(potentials: Mapping[str, Any]) -> dict[str, Array]:
    """Return the voltage between each two nodes, under verilogae's name for it, such as `br_gs`."""
    return {f"br_{a}{b}": potentials[a] - potentials[b] for a, b in permutations(potentials, 2)}


def has_verilogae() -> bool:
    return find_spec("verilogae") is not None


def compile_module(source: str) -> Module:
    """Compile Verilog-A in the worker process. Raises `SimulationFailed` with the first error."""
    if not has_verilogae():
        raise SimulatorMissing("verilogae is not installed. It needs Python 3.11 on x86-64 Linux.")
    require_small(source)
    try:
        return Module(source, *isolation.call(verilogae_worker.describe, source))
    except isolation.Refused as error:
        first = re.search(r"^error.*?: (.+)(?:\n.*?:(\d+):\d+$)?", error.log, re.M)
        reason = error if not first else f"line {first[2]}: {first[1]}" if first[2] else first[1]
        raise SimulationFailed(f"the Verilog-A does not compile: {reason}") from None
