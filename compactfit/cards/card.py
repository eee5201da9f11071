"""A fitted model with all that is needed to evaluate it, export it and say how it was made."""

import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError, require_known
from ..files import PathLike, write_files
from ..models import Model
from ..models.network import Network
from ..terminals import CONDITION_UNITS, Terminals
from ..units import parse_quantity
from . import history as remembering
from . import validation
from .file import FORMAT_VERSION, fields_of

_OPTIONAL = ("network", "charges", "source", "history")
_NUDGE = 1e-5  # V


@dataclass(frozen=True)
class Card:
    """All numbers are SI. `device` holds the w and l, or the temperature, at which `parameters` hold."""

    model: str
    polarity: str | None
    parameters: dict[str, float]
    device: dict[str, float]
    name: str = "dut"
    bias_range: dict[str, list[float]] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)
    network: dict[str, Any] = field(default_factory=dict)
    charges: dict[str, float] = field(default_factory=dict)
    source: dict[str, Any] = field(default_factory=dict)  # of a user's own model
    history: dict[str, Any] = field(default_factory=dict)  # the traps, where `--drift history` found any

    def __post_init__(self) -> None:
        validation.check_form(vars(self))
        validation.check_device(self.definition, self.polarity, self.device)
        validation.check_parameters(self.definition, self.parameters, self.sign)
        validation.check_charges(self.definition, self.charges, self.parameters)
        if self.history != {}:
            remembering.check(self.history, self.definition, self.sign)

    @cached_property
    def definition(self) -> Model:
        model = validation.model_of(self.model, self.source)
        return model.with_network(self.layers) if self.layers else model

    @cached_property
    def layers(self) -> Network | None:
        return validation.network_of(self.network, validation.model_of(self.model, self.source))

    @property
    def terminals(self) -> Terminals:
        return self.definition.terminals

    @property
    def conditions(self) -> dict[str, str]:
        """What it holds at besides the voltages, each with its name among the `values`."""
        follows = any(map(self.definition.follows_temperature, (self.parameters, self.history.get("parameters", {}))))
        return {**self.terminals.conditions, **({"temperature": "tnom"} if follows else {})}

    @property
    def kind(self) -> str:
        return self.definition.kind

    @property
    def sign(self) -> float:
        return -1.0 if self.polarity == "p" else 1.0

    @property
    def has_subcircuit(self) -> bool:
        return self.definition.has_subcircuit

    @property
    def charge_files(self) -> list[str]:
        return [part.file for name, part in self.definition.charges.parts.items() if self.charges.get(name)]

    @property
    def charge_remark(self) -> str:
        if not self.has_subcircuit:
            return "It has only the charges that its own source gives it, and none of them was fitted."
        charges = self.definition.charges
        if present := [part.label for name, part in charges.parts.items() if self.charges.get(name)]:
            error = self.errors.get("capacitance")
            how = "derived from the device facts and not fitted" if error is None else f"fitted to {100 * error:.2g} %"
            return f"Charges: {' and '.join(present)}, {how}."
        return f"The card has no charges, so it adds no delay to a circuit. Give {charges.advice} for them."

    @property
    def values(self) -> dict[str, float]:
        """Every number that the equations and the exported files take, with physical signs."""
        return (
            self.definition.defaults
            | self.definition.constants(self.device, self.sign)
            | self.parameters
            | self.charges
            | dict(self.layers.scales if self.layers else {})
        )

    @property
    def fresh(self) -> dict[str, float]:
        """The `values` of the device with empty traps, and those of the traps."""
        own = self.history and self.history["parameters"] | self.history["traps"]
        return own and self.values | self.definition.defaults | own

    @property
    def exports_traps(self) -> bool:
        """A simulator needs their times in seconds."""
        return bool(self.history.get("point_time"))

    def bias(self, **given: ArrayLike | None) -> dict[str, Array]:
        """The model's arguments, broadcast together. Size and temperature default to the measured device's."""
        names = (*self.terminals.voltages, *self.conditions)
        for name in given:
            require_known(name, dict.fromkeys((*names, "temperature")), f"bias of a {self.kind}")
        columns, defaults = [], {"temperature": 300.0} | dict.fromkeys(self.terminals.extra_voltages, 0.0) | self.device
        for name in names:
            value = defaults.get(name) if given.get(name) is None else given[name]
            if value is None:
                raise InputError(f"The current of a {self.kind} depends on {name}. Give {name}=...")
            unit = CONDITION_UNITS.get(name, "V")
            columns.append(parse_quantity(value, unit, name) if isinstance(value, str) else value)
        return dict(zip(names, np.broadcast_arrays(*(np.asarray(c, dtype=float) for c in columns)), strict=True))

    def bias_in(self, table: pd.DataFrame) -> dict[str, Array]:
        """The model's arguments for each row of a tidy table."""
        if (self.terminals.gate or self.terminals.drive) not in table:
            raise InputError(
                f"The card is for a {self.kind}, and these measurements are not. Give the card's own files."
            )
        given = {name: table[name].to_numpy() for name in (*self.terminals.biases, "temperature") if name in table}
        given |= {name: np.nan_to_num(given[name]) for name in self.terminals.extra_voltages if name in given}
        return self.bias(**({self.terminals.drive: 0.0} if "c" in table else {}) | given)

    def predict(self, table: pd.DataFrame) -> Array:
        """The current at each row of a tidy table, or the capacitance if it is a C-V table."""
        return (self.capacitance if "c" in table else self.current)(**self.bias_in(table))

    def current(self, **bias: ArrayLike | None) -> Array:
        """Amperes into the drain, given vgs, vds and optionally w, l; or into the anode, given v and temperature."""
        columns = self.bias(**bias)
        shape = next(iter(columns.values())).shape
        flat = self.definition.mirrored({name: column.ravel() for name, column in columns.items()}, self.sign)
        current = self.definition.current(self.definition.oriented(self.values, self.sign), **flat)
        return (self.sign * current + 0.0).reshape(shape)[()]

    def capacitance(self, **bias: ArrayLike | None) -> Array:
        """Farads of a junction, given v; or of a gate against source and drain together, given vgs."""
        if not self.charges:
            raise InputError(f"This card has no charges. Fit it with {self.definition.charges.advice.rstrip(',')}.")
        columns = self.bias(**({"vds": 0.0} if self.terminals.gate else {}) | bias)
        if np.any(columns.get("vds", 0.0)):
            raise InputError("A gate's capacitance is that at vds = 0. Elsewhere, differentiate the card's `charge`.")
        flat = self.definition.capacitance(self.values, **{name: x.ravel() for name, x in columns.items()})
        return flat.reshape(next(iter(columns.values())).shape)[()]

    def replay(self, table: pd.DataFrame, point_time: float | None = None) -> Array:
        """The current at each row of a table with vgs, vds and perhaps time, in its order, through the card's traps."""
        return self.course(table, point_time)[0]

    def course(self, table: pd.DataFrame, point_time: float | None = None) -> tuple[Array, Array, Array]:
        """That current, the threshold and the time."""
        return remembering.replayed(self.definition, self.fresh, self.history, table, self.bias_in(table), point_time)

    def conductances(self, **bias: ArrayLike | None) -> tuple[Array, Array]:
        """A transistor's gm and gds in S, at the biases that `current` takes."""
        columns = self.bias(**bias)
        if not self.terminals.gate:
            raise InputError("A diode has no gm and gds. Differentiate its `current`.")
        if self.definition.slopes:
            flat = self.definition.mirrored({name: column.ravel() for name, column in columns.items()}, self.sign)
            gm, gds = (slope.reshape(columns["vgs"].shape) for slope in self.definition.slopes(self.values, **flat))
            return gm, gds

        def differentiate(name: str) -> Array:
            above, below = (self.current(**columns | {name: columns[name] + step}) for step in (_NUDGE, -_NUDGE))
            return (above - below) / (2 * _NUDGE)

        return differentiate("vgs"), differentiate("vds")

    def charge(self, **bias: ArrayLike | None) -> dict[str, Array]:
        """Coulombs on a transistor's terminals "g", "d" and "s"."""
        if not self.definition.charges.on_terminals:
            raise InputError("Only a transistor has terminal charges. A diode's junction is in `charges`.")
        return self.definition.charges.on_terminals(self.values, **self.bias(**bias))

    def add_to(
        self, circuit: Any, instance: str | int | None = None, *nodes: Any, compiled: bool = False, **size: Any
    ) -> None:
        """Define the subcircuit in a PySpice `Circuit`; and place one, given an `instance` name and its nodes.

        `size` has the instance's parameters. A `compiled` card is faster, and needs an ngspice that loads OSDI.
        """
        from ..simulation.pyspice import add_to

        add_to(self, circuit, instance, nodes, size, compiled)

    def export(self, format: str = "ngspice", *, scale: str | float | None = None) -> str:
        """The text of the card in a format that `compactfit export` lists, with w and l in units of `scale`."""
        from ..export import exported

        return exported(self, format, scale)

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached model, whose functions do not pickle."""
        return asdict(self)

    def to_dict(self) -> dict[str, Any]:
        sections = {name: section for name, section in asdict(self).items() if section or name not in _OPTIONAL}
        return {"format_version": FORMAT_VERSION} | sections

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        write_files({Path(path): self.to_json()})

    @classmethod
    def load(cls, path: PathLike) -> "Card":
        try:
            return cls(**fields_of(json.loads(Path(path).read_bytes()), cls))
        except OSError as error:
            raise InputError(f"Cannot open {path}: {error.strerror}. Give the card.json that `fit` wrote.") from None
        except InputError as error:
            raise InputError(f"{path} is not a valid card: {error}") from None
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is not a card.json, or is damaged ({error}). Give the one that `fit` wrote."
            ) from None
