"""A Verilog-A module as a device: which port is which pin, and which parameters are its size."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..compiled import openvaf
from ..compiled.evaluator import Evaluator
from ..compiled.library import Declared
from ..compiled.osdi_worker import Answer, Interface
from ..errors import SimulationFailed, SimulatorMissing
from ..models import Bias
from ..terminals import DIODE, TRANSISTOR, Terminals
from ..units import ASSUMED_KELVIN
from . import module, retrieval
from .screening import require_device_module

WITH_BODY = TRANSISTOR.with_pin("b", "body", "vbs")
_HEAT_PORTS = {"t", "dt", "th", "tj", "temp", "tnode", "rth"}  # Some modules declare these as electrical.
_PER_METRE = {"um": 1e6, "micron": 1e6, "nm": 1e9, "mm": 1e3, "cm": 1e2}


class Device(ABC):
    """A module whose first ports are the pins of a diode or a transistor. Any further ones are left open.

    Attributes:
        interface: Its ports and parameters.
        terminals: Those of its kind, with a body if it has a fourth electrical port.
        pins: The letter of each connected port, in the module's order, such as "dgsb".
        sizes: The parameter that holds each of "w" and "l", if it has one, and how many of its units make a metre.
    """

    def __init__(self, interface: Interface) -> None:
        self.interface = interface
        is_heat = [port in interface.thermal or port.lower() in _HEAT_PORTS for port in interface.ports[2:]]
        ports = interface.ports[: 2 + [*is_heat, True].index(True)][:4]
        initials = [port[0].lower() for port in ports]
        if len(ports) < 2:
            raise SimulationFailed("it has fewer than two terminals. Give it (d, g, s), (d, g, s, b) or (a, c)")
        if set(initials[:3]) == set("cbe"):
            raise SimulationFailed("it is a bipolar transistor. Give a diode or a field-effect transistor")
        self.terminals: Terminals = (DIODE, TRANSISTOR, WITH_BODY)[len(ports) - 2]
        # A transistor's ports are told by their initials if d, g and s are among those. Otherwise their order counts.
        is_named = all(initials.count(letter) == 1 for letter in "dgs")
        self.pins = "".join([x if x in "dgs" else "b" for x in initials] if is_named else self.terminals.pins)
        own = {name: interface.parameters.get(self.spelling(name)) for name in self.terminals.sizes}
        self.sizes = {name: (p.name, _PER_METRE.get(p.unit.lower(), 1.0)) for name, p in own.items() if p}

    @cached_property
    def _spellings(self) -> dict[str, str]:
        names = {alias: p.name for p in self.interface.parameters.values() for alias in (*p.aliases, p.name)}
        return {alias.lower(): name for alias, name in names.items()} | names

    def spelling(self, name: str) -> str:
        """Return the module's own name for a parameter, given that or an alias in any case; or "" if it has none."""
        return self._spellings.get(name) or self._spellings.get(name.lower(), "")

    def _arguments(self, given: Mapping[str, Any], bias: Bias) -> tuple[dict[str, Any], dict[str, Any], Any, Array]:
        """Return the parameters, the sizes, the temperature and the ports' voltages, as the module takes them."""
        sizes = {own: scale * bias[name] for name, (own, scale) in self.sizes.items() if name in bias}
        given = {own: value for name, value in given.items() if (own := self.spelling(name) or name) not in sizes}
        by_pin = self.terminals.by_pin(bias, 0.0)
        voltages = np.stack(np.broadcast_arrays(*(np.atleast_1d(by_pin[pin]) for pin in self.pins)), axis=-1)
        return given, sizes, bias.get("temperature", ASSUMED_KELVIN), voltages

    @abstractmethod
    def current(self, given: Mapping[str, Any], bias: Bias) -> Array:
        """Return the current in A into the drain or the anode, shaped (P, N), or NaN where there is none.

        Args:
            given: Parameters, each a number or a column shaped (P, 1), in which NaN stands for one that is not given.
            bias: The voltages with the module's own signs, and optionally the sizes and the temperature.
        """

    @abstractmethod
    def solve(self, given: Mapping[str, Any], bias: Bias, charges: bool = False) -> Answer:
        """Return all that the module does at its `pins`, for the arguments of `current`."""

    @abstractmethod
    def parameters(self, given: Mapping[str, float]) -> dict[str, Declared]:
        """Return the parameters, with the defaults that they have when some are `given`."""

    @abstractmethod
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return the declared range of each parameter."""


class CompiledDevice(Device):
    """A device that the OSDI evaluator runs. `text` is its Verilog-A, where there is any."""

    def __init__(self, evaluator: Evaluator, text: str = "") -> None:
        super().__init__(evaluator.describe())
        self.evaluator, self.text = evaluator, text

    def current(self, given: Mapping[str, Any], bias: Bias) -> Array:
        return self.solve(given, bias).currents[:, :, self.pins.index(next(iter(self.terminals.pins)))]

    def solve(self, given: Mapping[str, Any], bias: Bias, charges: bool = False) -> Answer:
        return self.evaluator.solve(*self._arguments(given, bias), charges)

    def parameters(self, given: Mapping[str, float]) -> dict[str, Declared]:
        return self.evaluator.describe({self.spelling(name): value for name, value in given.items()}).parameters

    def ranges(self) -> dict[str, tuple[float, float]]:
        """OSDI does not hold the ranges, so they come from the text."""
        known = self.interface.parameters
        found = dict.fromkeys(known, (-math.inf, math.inf))
        code = module.code_of(openvaf.expand_text(self.text) if "`define" in self.text else self.text)
        for each in module.declarations(code):
            if each.name in known:
                found[each.name] = module.declared_range(code[each.limits], known[each.name].default)
        return found


class RetrievedDevice(Device):
    """A device whose current is one variable, which verilogae retrieves."""

    def __init__(self, text: str) -> None:
        self.module = retrieval.compile_module(text)
        self.variable = self.module.find_current()
        parameters = {
            name: Declared(name, p.default, p.unit, p.description, isinstance(p.default, int), False, ())
            for name, p in self.module.modelcard.items()
            if not isinstance(p.default, str)
        }
        super().__init__(Interface("", self.module.nodes, [], parameters))
        if len(self.pins) < len(self.module.nodes):
            raise SimulationFailed(f"it has {len(self.module.nodes)} terminals")

    @cached_property
    def _direction(self) -> float:
        """-1 if the variable counts the current out of the drain, and otherwise 1."""
        up, down = np.nan_to_num(self._retrieve({}, probe_bias(self.terminals)))[0]
        return -1.0 if (up if abs(up) >= abs(down) else -down) < 0 else 1.0

    def _retrieve(self, given: Mapping[str, Any], bias: Bias) -> Array:
        given, sizes, kelvin, voltages = self._arguments(given, bias)
        potentials = dict(zip(self.module.nodes, np.moveaxis(voltages, -1, 0), strict=True))
        return np.atleast_2d(self.module.retrieve(self.variable, given | sizes, kelvin, potentials))

    def current(self, given: Mapping[str, Any], bias: Bias) -> Array:
        return self._direction * self._retrieve(given, bias)

    def solve(self, given: Mapping[str, Any], bias: Bias, charges: bool = False) -> Answer:
        return CompiledDevice(Evaluator.of_source(self.module.source)).solve(given, bias, charges)

    def parameters(self, given: Mapping[str, float]) -> dict[str, Declared]:
        return self.interface.parameters

    def ranges(self) -> dict[str, tuple[float, float]]:
        return {
            name: module.closed_range(p.default, p.min, p.max, p.min_inclusive, p.max_inclusive)
            for name, p in self.module.modelcard.items()
            if name in self.interface.parameters
        }


def probe_bias(terminals: Terminals, volts: float = 50.0) -> dict[str, Array]:
    """Return two biases: one that turns an n-type device on, with `volts` at any gate, and its mirror image."""
    signs = np.array([1.0, -1.0])
    if not terminals.gate:
        return {terminals.drive: 0.5 * signs}
    return {
        terminals.gate: volts * signs,
        terminals.drive: min(volts / 10, 0.2 if terminals.extra_voltages else 5) * signs,
    }


def compile_device(text: str) -> CompiledDevice:
    """Screen and compile Verilog-A."""
    module.require_small(text)
    require_device_module(text, "The Verilog-A")
    return CompiledDevice(Evaluator.of_source(text), text)


@lru_cache(maxsize=8)
def open_device(text: str) -> Device:
    """Return the device of some Verilog-A. Without OpenVAF or its linker, verilogae runs it if it can."""
    try:
        return compile_device(text)
    except SimulatorMissing as missing:
        if not retrieval.has_verilogae():
            raise
        try:
            return RetrievedDevice(text)
        except SimulationFailed as error:
            raise SimulatorMissing(f"{error}, so verilogae cannot run it. {missing}") from None
