"""The model of a Verilog-A module or a standard model. To the rest of the code it is one more `Model`.

Its `source`, which a card holds, has these keys:

- `kind`, and `parameters` as `table.py` describes them.
- `veriloga`, the module's text; or `standard`, a name such as "bsim4".
- `polarity`: 1 if the module is n-type with its settings, and -1 if it is p-type. A device of the other is its mirror.
- `settings`: the parameters that the module is given before any is fitted.
- `ports` and `sizes`: the `pins` and `sizes` of its `Device`.
- `body`: whether the card has a fourth pin. Without it, the module's body is tied to its source.
- `rounds`, for a large model: the number of `starts`, and whether the parameters are `chosen` in rounds.

A card without `settings` is of a release that ran a transistor at 300 K, and so it still does.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..compiled.osdi_worker import Answer
from ..display import Findings, Reason
from ..errors import InputError, SimulationFailed, SimulatorMissing
from ..measurements import Measurements
from ..models import Bias, Model, Values
from ..models.diodes.family import Diode
from ..models.parameters import Term
from ..models.transistors.charges import CHARGES
from ..models.transistors.family import Transistor
from ..terminals import DIODE, TRANSISTOR, Terminals
from ..units import ASSUMED_KELVIN, engineering
from .device import WITH_BODY, Device, open_device
from .module import replace_defaults
from .standard import STANDARD, recipe_of
from .table import build_model

_LEAKS = "The junctions and the gate of a MOSFET leak, and that is part of its drain current"
_LEAKY_CHECKS = dict.fromkeys(("zero current", "passivity"), _LEAKS)


@contextmanager
def as_input_error(what: str) -> Iterator[None]:
    """Report a failure to compile or run a module as a fault of the input."""
    try:
        yield
    except (SimulationFailed, SimulatorMissing) as error:
        raise InputError(f"Cannot {what}: {str(error).rstrip('.')}.") from None


def device_of(source: Mapping[str, Any]) -> Device:
    """Return the device that a `source` names. It compiles on first use, so a card opens with no compiler."""
    return STANDARD[source["standard"]].device if "standard" in source else open_device(source["veriloga"])


def _given(source: Mapping[str, Any], values: Values) -> dict[str, Any]:
    """Return what the module is given: its settings, and each parameter that has left its default."""
    given = dict(source.get("settings", {}))
    for entry in source["parameters"]:
        name = entry["name"]
        if np.ndim(values[name]) or name in given or values[name] != entry["default"]:
            given[name] = values[name]
    return given


def with_sign(terminals: Terminals, bias: Bias, sign: float) -> dict[str, Array]:
    """Return the biases with each voltage times `sign`."""
    return {name: sign * column if name in terminals.voltages else column for name, column in bias.items()}


def _current(name: str, source: Mapping[str, Any], values: Values, **bias: Array) -> Array:
    """Return the current of the n-type mirror image."""
    with as_input_error(f"evaluate {name}"):
        device, sign, given = device_of(source), source["polarity"], _given(source, values)
        current = sign * device.current(given, with_sign(device.terminals, bias, sign))
    return current.reshape(np.broadcast_shapes(*map(np.shape, (*given.values(), *bias.values()))))


@dataclass(frozen=True, eq=False)
class Compiled(Model):
    """What compiled diodes and transistors share. `notes` says what was assumed in order to start a fit."""

    notes: tuple[str, ...] = ()

    def _solve(self, p: Values, bias: Bias) -> tuple[str, float, Answer]:
        """Return the pins, the sign that mirrors the module to the card, and its charges at these physical biases."""
        with as_input_error(f"evaluate {self.name}"):
            device, sign = device_of(self.source), self.source["polarity"] * p.get("polarity", 1.0)
            flat = with_sign(self.terminals, {name: np.ravel(column) for name, column in bias.items()}, sign)
            return device.pins, sign, device.solve(_given(self.source, p), flat, charges=True)

    def remarks(self, values: Values, measured: Mapping[str, list[float]]) -> list[str]:
        return ["The model is the work of its own authors, and its licence is yours to heed."]

    def likely_cause(self, data: Measurements, predicted: Array, parameters: Values) -> str:
        advice = (
            "Begin nearer with --start, or name more parameters with --free. Else the model may not suit the device."
        )
        return f"The curves have a shape that the fit did not reach: see the residuals. {advice}"


@dataclass(frozen=True, eq=False)
class CompiledDiode(Compiled, Diode):
    def capacitance(self, p: Values, **bias: Array) -> Array:
        return self._solve(p, bias)[2].capacitances[0, :, 0, 0]

    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        return Findings(notes=[*super().assumptions(data, [], charged).notes, *self.notes])


@dataclass(frozen=True, eq=False)
class CompiledTransistor(Compiled, Transistor):
    @property
    def charges(self) -> Any:  # type: ignore[override]
        return replace(CHARGES, on_terminals=self._terminal_charges)

    def _terminal_charges(self, p: Values, **bias: Array) -> dict[str, Array]:
        pins, sign, answer = self._solve(p, bias)
        shape = np.shape(bias["vgs"])
        return {pin: sign * answer.charges[0, :, k].reshape(shape) for k, pin in enumerate(pins)}

    def capacitance(self, p: Values, **bias: Array) -> Array:
        pins, _, answer = self._solve(p, bias)
        return -answer.capacitances[0, :, :, pins.index("g")][:, [pins.index("d"), pins.index("s")]].sum(axis=1)

    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        return super().constants(device, sign) | {"tnom": device.get("temperature", ASSUMED_KELVIN)}

    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        notes = []
        if lacking := [name for name in self.source.get("sizes", ()) if name not in data.rows]:
            size, flags = engineering(data.reference["w"], "m"), " and ".join(f"--{name}" for name in lacking)
            notes.append(f"Assumed W = L = {size}, so the parameters make up for the real size. Give it with {flags}.")
        if "temperature" not in data.rows:
            notes.append("Assumed 300 K. Give the real temperature with --temperature.")
        return Findings(notes=[*notes, *self.notes])

    def stated_figures(self, values: Values) -> dict[str, float]:
        return {}  # A module's names promise nothing.

    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        return super().doubts({}, data)


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    """Return the model that a `source` describes. A damaged one raises KeyError, TypeError or ValueError."""
    _check(source)
    recipe = recipe_of(source)
    terminals = DIODE if source["kind"] == DIODE.kind else WITH_BODY if source.get("body") else TRANSISTOR
    if "settings" in source:
        terminals = replace(terminals, conditions={**terminals.conditions, "temperature": "tnom"})
    family = partial(CompiledTransistor if terminals.gate else CompiledDiode, terminals=terminals)
    model = build_model(name, source, partial(_current, name, source), family)
    if not recipe:
        replace_defaults(source["veriloga"], model.defaults)  # This fails unless the text declares every parameter.
    has_body = "b" in source.get("ports", "")
    return replace(
        model,
        has_junctions=has_body,
        summary=recipe.summary if recipe else model.summary,
        limits=(_LEAKY_CHECKS if has_body else {}) | (recipe.limits if recipe else {}),
        strategy=replace(model.strategy, terms={"body": Term("body pin", ())} if has_body else {}),
    )


def _check(source: Mapping[str, Any]) -> None:
    """A card can come from anyone, and its names and numbers go into a netlist."""
    settings, sizes = source.get("settings", {}), source.get("sizes", {})
    names = [*settings, *(own for own, _ in sizes.values())]
    numbers = [*settings.values(), *(per_metre for _, per_metre in sizes.values())]
    is_sound = all(re.fullmatch(r"[A-Za-z_]\w*", name, re.A) for name in names) and sizes.keys() <= {"w", "l"}
    is_sound &= all(type(number) in (int, float) and np.isfinite(float(number)) for number in numbers)
    is_sound &= "".join(sorted(source.get("ports", "ac"))) in ("ac", "dgs", "bdgs")
    if not is_sound or source["polarity"] not in (1, -1) or ("standard" in source) == ("veriloga" in source):
        raise ValueError("its settings are damaged")
