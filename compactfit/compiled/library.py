"""An OSDI library through ctypes. Only the worker process loads one, as it may crash or never return.

The structures are those of OSDI 0.4 (osdi_0_4.h of OpenVAF), which later versions extend at their ends.
"""

import ctypes
import os
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from ctypes import CFUNCTYPE, POINTER, Structure, c_bool, c_char_p, c_double, c_int32, c_uint32, c_void_p
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SimulationFailed

GROUND = 0xFFFFFFFF
_SET, _OF_INSTANCE = 1, 4  # flags of `access`
_RESISTIVE, _REACTIVE = 4, 8  # flags of a Jacobian entry
_STATIC, _WITH_CHARGES = 1 | 4 | 2048 | 32768, 2 | 8  # flags of `eval`: a DC residual and its Jacobian
_STOPPED = 2 | 4  # what `$fatal` and `$finish` return
_ERROR_LEVEL = 4  # of a message; `$error` and `$fatal` reach it
_LEVEL_BITS, _NOT_OURS_TO_FREE = 7, 16  # of a message's level; the second marks a text that could not be formatted
_TYPE_BITS, _KIND_SHIFT, _INSTANCE_KIND = 3, 30, 1  # of a parameter's flags
_TYPES: dict[int, Any] = {0: c_double, 1: c_int32}  # The third type is a string, which nothing here sets.
# What `$simparam` gives. With no gmin, a current is the device's own.
_SIMULATOR = {
    "gmin": 0.0, "gdev": 0.0, "tnom": 27.0, "scale": 1.0, "minr": 1e-3,
    "iteration": 10.0, "iniLim": 0.0, "sourceScaleFactor": 1.0, "simulatorVersion": 1.0, "simulatorSubversion": 0.0,
    "reltol": 1e-9, "vntol": 1e-13, "abstol": 1e-20, "chgtol": 1e-15, "fluxtol": 1e-14,
}  # fmt: skip


def _structure(*groups: tuple[str, Any]) -> Any:
    """Return a C structure, given the names of consecutive fields of one type, and that type."""
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    return type("Structure", (Structure,), {"_fields_": fields})


_Node = _structure(("name units residual_units", c_char_p), ("o1 o2 o3 o4", c_uint32), ("is_flow", c_bool))
_Entry = _structure(("row column offset flags", c_uint32))
_Pair = _structure(("first second", c_uint32))
_Parameter = _structure(
    ("names", POINTER(c_char_p)), ("aliases", c_uint32), ("description unit", c_char_p), ("flags length", c_uint32)
)
_Limit = _structure(("name", c_char_p), ("arguments", c_uint32), ("function", c_void_p))
_Outcome = _structure(("flags count", c_uint32), ("errors", POINTER(_Pair)))
_Load = CFUNCTYPE(None, c_void_p, c_void_p, c_void_p)
_Descriptor = _structure(
    ("name", c_char_p),
    ("node_count terminal_count", c_uint32),
    ("nodes", POINTER(_Node)),
    ("entry_count", c_uint32),
    ("entries", POINTER(_Entry)),
    ("collapsible_count", c_uint32),
    ("collapsible", POINTER(_Pair)),
    ("collapsed_offset", c_uint32),
    ("noise_sources", c_void_p),
    ("noise_count parameter_count instance_parameter_count output_count", c_uint32),
    ("parameters", POINTER(_Parameter)),
    ("mapping_offset pointer_offset state_count state_offset step_offset instance_size model_size", c_uint32),
    ("access", CFUNCTYPE(c_void_p, c_void_p, c_void_p, c_uint32, c_uint32)),
    ("setup_model", CFUNCTYPE(None, *[c_void_p] * 4)),
    ("setup_instance", CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_double, c_uint32, c_void_p, c_void_p)),
    ("eval", CFUNCTYPE(c_uint32, *[c_void_p] * 4)),
    ("load_noise", c_void_p),
    ("load_currents load_charges", _Load),
    ("f1 f2 f3 f4 f5 f6 f7 f8 f9", c_void_p),  # functions that a simulator with a sparse matrix needs
    ("resistive_count reactive_count", c_uint32),
    ("write_conductances write_capacitances", _Load),
)
_REQUEST = np.dtype(
    [("simulator", "u8", 4), ("time", "f8"), ("potentials", "u8"), ("states", "u8", 2), ("flags", "u4")], align=True
)

# The errors that each device has logged, by the number that it was given as its handle.
_errors: dict[int, str] = {}


@CFUNCTYPE(None, c_void_p, c_void_p, c_uint32)
def _log(handle: int | None, address: int, level: int) -> None:
    text = ctypes.string_at(address).decode(errors="replace").strip()
    if handle and (
        level & _LEVEL_BITS >= _ERROR_LEVEL or text.lower().startswith("fatal")
    ):  # BSIM only prints its fatal errors.
        _errors.setdefault(handle - 1, text[:200])
    if os.name == "posix" and level < _NOT_OURS_TO_FREE:  # Windows has several heaps, so there the text stays.
        _free(c_void_p(address))


_free: Any = ctypes.CDLL(None).free if os.name == "posix" else None


@CFUNCTYPE(c_double, c_bool, c_void_p, c_double, c_double)
def _no_limit(is_first: bool, is_limited: int, old: float, new: float) -> float:
    """Stand in for the function that `$limit` names. It only guides a simulator's iteration."""
    return new


class Declared(NamedTuple):
    """A numeric parameter of a module. Its `default` is what it takes when it is not given."""

    name: str
    default: float
    unit: str
    description: str
    is_integer: bool
    of_instance: bool
    aliases: tuple[str, ...]


class Devices(NamedTuple):
    """Instances that are set up, each with a model of its own.

    Attributes:
        instances: The memory of each instance, as a row of bytes.
        models: Likewise, that of its model.
        collapsed: For each instance, whether each collapsible pair of nodes is joined.
        errors: By its number, why an instance cannot be evaluated.
    """

    instances: Array
    models: Array
    collapsed: Array
    errors: dict[int, str]


def _addresses(rows: Array) -> Array:
    return rows.ctypes.data + rows.strides[0] * np.arange(len(rows), dtype=np.uint64)


def _memory(count: int, size: int) -> Array:
    """Return `count` rows of at least `size` zero bytes, each aligned for a double."""
    return np.zeros((count, size // 16 * 2 + 2)).view(np.uint8)


class Library:
    """The one module of an OSDI file.

    Attributes:
        name: The module's name.
        nodes: The names of its ports, and then of its other unknowns.
        port_count: How many of those are ports.
        thermal: The nodes whose potential is not in volts, such as a rise in temperature.
        collapsible: The pairs of nodes that its parameters may join. The second may be `GROUND`.
        resistive: The row and the column of each conductance that `evaluate` returns.
        reactive: Likewise, of each capacitance.
    """

    def __init__(self, path: str) -> None:
        self._file = file = ctypes.CDLL(path)
        if (count := c_uint32.in_dll(file, "OSDI_NUM_DESCRIPTORS").value) != 1:
            raise SimulationFailed(f"it holds {count or 'no'} modules. Give a file with just the device's module")
        with suppress(ValueError):  # A module that prints nothing lacks this symbol, and likewise the next.
            c_void_p.in_dll(file, "osdi_log").value = ctypes.cast(_log, c_void_p).value
        with suppress(ValueError):
            table = _Limit * c_uint32.in_dll(file, "OSDI_LIM_TABLE_LEN").value
            for limit in table.in_dll(file, "OSDI_LIM_TABLE"):
                limit.function = ctypes.cast(_no_limit, c_void_p)
        self._module = module = _Descriptor.in_dll(file, "OSDI_DESCRIPTORS")
        self.name, self.port_count = module.name.decode(), module.terminal_count
        nodes, entries = module.nodes[: module.node_count], module.entries[: module.entry_count]
        self.nodes = [node.name.decode() for node in nodes]
        self.thermal = [node.name.decode() for node in nodes if node.units == b"K"]
        self.collapsible = [(pair.first, pair.second) for pair in module.collapsible[: module.collapsible_count]]
        self.resistive, self.reactive = (
            np.array([(e.row, e.column) for e in entries if e.flags & flag], dtype=int).reshape(-1, 2)
            for flag in (_RESISTIVE, _REACTIVE)
        )
        self._parameters = module.parameters[: module.parameter_count]
        self._slots = {  # each scalar parameter's number, C type and flag for `access`
            p.names[0].decode(): (number, kind, _OF_INSTANCE if p.flags >> _KIND_SHIFT == _INSTANCE_KIND else 0)
            for number, p in enumerate(self._parameters)
            if (kind := _TYPES.get(p.flags & _TYPE_BITS)) and not p.length
        }
        names = (c_char_p * (len(_SIMULATOR) + 1))(*(name.encode() for name in _SIMULATOR))
        tables: Any = names, (c_double * len(_SIMULATOR))(*_SIMULATOR.values()), (c_char_p * 1)(), (c_char_p * 1)()
        self._simulator = np.array([*map(ctypes.addressof, tables)], dtype=np.uint64)
        self._tables = tables  # They must outlive their addresses.
        self._states = np.zeros((2, module.state_count + 1))

    def declared(self, given: Mapping[str, float], connected: int) -> list[Declared]:
        """Return the numeric parameters, with the values that they have in an instance that is `given` some."""
        devices, found = self.set_up(given, {}, np.array([300.15]), connected), []  # at SPICE's default temperature
        instance, model = devices.instances.ctypes.data, devices.models.ctypes.data
        for name, (number, kind, flag) in self._slots.items():
            p, value = self._parameters[number], kind.from_address(self._module.access(instance, model, number, flag))
            unit, description = ((text or b"").decode(errors="replace") for text in (p.unit, p.description))
            aliases = tuple(alias.decode() for alias in p.names[1 : 1 + p.aliases])
            found.append(Declared(name, value.value, unit, description, kind is c_int32, bool(flag), aliases))
        return found

    def _give(self, instance: int, model: int, name: str, value: float) -> None:
        if name not in self._slots:
            raise SimulationFailed(f"it has no parameter {name}")
        number, kind, flag = self._slots[name]
        slot = kind.from_address(self._module.access(instance, model, number, _SET | flag))
        slot.value = value if kind is c_double else round(value)

    def set_up(self, shared: Mapping[str, float], own: Mapping[str, Array], kelvin: Array, connected: int) -> Devices:
        """Set up an instance for each of the temperatures `kelvin`, with its first ports `connected`.

        All are given the `shared` parameters, and each one its element of the `own` ones, unless that is NaN.
        """
        module = self._module
        instances, models = _memory(len(kelvin), module.instance_size), _memory(len(kelvin), module.model_size)
        places = list(zip(_addresses(instances).tolist(), _addresses(models).tolist(), strict=True))
        for name, value in shared.items():
            self._give(*places[0], name, value)
        for offset, count in ((module.mapping_offset, module.node_count), (module.state_offset, module.state_count)):
            instances[0, offset : offset + 4 * count] = np.arange(count, dtype=np.uint32).view(np.uint8)
        instances[1:], models[1:] = instances[0], models[0]
        for name, column in own.items():
            for k in np.flatnonzero(~np.isnan(column)).tolist():
                self._give(*places[k], name, column[k])
        _errors.clear()
        outcome, simulator = _Outcome(), self._simulator.ctypes.data
        for k, (instance, model) in enumerate(places):
            module.setup_model(k + 1, model, simulator, ctypes.addressof(outcome))
            if not self._has_failed(k, outcome):
                module.setup_instance(
                    k + 1, instance, model, kelvin[k], connected, simulator, ctypes.addressof(outcome)
                )
                self._has_failed(k, outcome)
        collapsed = instances[:, module.collapsed_offset :][:, : module.collapsible_count] != 0
        return Devices(instances, models, collapsed, dict(_errors))

    def _has_failed(self, device: int, outcome: Any) -> bool:
        if outcome.count:
            _errors[device] = f"{self._parameters[outcome.errors[0].second].names[0].decode()} is out of its range"
        if outcome.flags & _STOPPED:
            _errors.setdefault(device, "it calls $finish")
        return device in _errors

    def evaluate(self, devices: Devices, which: Array, potentials: Array, charges: bool = False) -> list[Array]:
        """Evaluate the devices with the numbers `which`, each at its row of `potentials` of all nodes.

        Returns:
            A row for each: the currents into the nodes, and the `resistive` entries of the Jacobian; or, with
            `charges`, the charges and the `reactive` entries. The first are NaN where the module stopped.
        """
        module, count = self._module, len(which)
        potentials, requests = np.ascontiguousarray(potentials, dtype=float), np.zeros(count, _REQUEST)
        requests["simulator"], requests["states"] = self._simulator, _addresses(self._states)
        requests["potentials"], requests["flags"] = _addresses(potentials), _STATIC | (_WITH_CHARGES if charges else 0)
        load, write, entries = (
            (module.load_charges, module.write_capacitances, self.reactive)
            if charges
            else (module.load_currents, module.write_conductances, self.resistive)
        )
        residuals, jacobian = np.zeros(potentials.shape), np.zeros((count, len(entries) + 1))
        places = _addresses(devices.instances)[which].tolist(), _addresses(devices.models)[which].tolist()
        flags: list[int] = []
        # Iterators that run in step keep this loop out of the interpreter, which would take as long as the model.
        calls = (
            map(flags.append, map(module.eval, repeat(None), *places, _addresses(requests).tolist())),
            map(load, *places, _addresses(residuals).tolist()),
            map(write, *places, _addresses(jacobian).tolist()),
        )
        deque(zip(*calls, strict=True), maxlen=0)
        if any(flags):
            residuals[np.array(flags) & _STOPPED != 0] = np.nan
        return [residuals, jacobian[:, :-1]]
