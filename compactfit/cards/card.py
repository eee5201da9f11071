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
from ..units import ASSUMED_KELVIN, engineering, parse_quantity
from . import validation
from .file import FORMAT_VERSION, fields_of
from .history import check_history, replay_rows

_OPTIONAL = ("network", "charges", "source", "history", "covers")  # left out of card.json while they are empty
_NUDGE = 1e-5  # V; half the step of the differences that give gm and gds


@dataclass(frozen=True)
class Card:
    """A fitted model, which can be evaluated, saved and exported. All numbers are in SI units, with physical signs.

    Attributes:
        model: The model's name.
        polarity: "n" or "p" for a transistor, and None for a diode.
        parameters: The model's parameters, in the units that `compactfit models` lists.
        device: The w and l in m, or the temperature in K, at which the `parameters` hold; and other stated facts.
        name: The name of the exported device.
        bias_range: The lowest and highest fitted value of each voltage, size and temperature.
        errors: The errors of the fit. "rmse" is in A, and "nrmse" is a fraction.
        provenance: How the card was made: its input files, method, seed and options.
        network: The weights of a neural model.
        charges: The parameters of the charge model.
        source: The description of a user's own model.
        history: The traps, where `--drift history` found any.
        covers: For each voltage, size and temperature, the range in which the fit's grade holds.
    """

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
    source: dict[str, Any] = field(default_factory=dict)
    history: dict[str, Any] = field(default_factory=dict)
    covers: dict[str, list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        validation.check_form(vars(self))
        validation.check_device(self.definition, self.polarity, self.device)
        validation.check_parameters(self.definition, self.parameters, self.sign)
        validation.check_charges(self.definition, self.charges, self.parameters)
        if self.history != {}:
            check_history(self.history, self.definition, self.sign)

    @cached_property
    def definition(self) -> Model:
        """The card's model, with the weights in place if it is a network."""
        model = validation.model_of(self.model, self.source).extended(self.parameters)
        return model.with_network(self.layers) if self.layers else model

    @cached_property
    def layers(self) -> Network | None:
        """The trained network of a neural model, or None."""
        return validation.network_of(self.network, validation.model_of(self.model, self.source))

    @property
    def terminals(self) -> Terminals:
        """The device's pins, and the voltages between them."""
        return self.definition.terminals

    @property
    def conditions(self) -> dict[str, str]:
        """The sizes and temperature that the current depends on, each with its name among the `values`."""
        follows = any(map(self.definition.follows_temperature, (self.parameters, self.history.get("parameters", {}))))
        return {**self.terminals.conditions, **({"temperature": "tnom"} if follows else {})}

    @property
    def kind(self) -> str:
        """The kind of device: "diode" or "transistor"."""
        return self.definition.kind

    @property
    def sign(self) -> float:
        """The sign of the polarity: -1 for a p-type transistor, and otherwise 1."""
        return -1.0 if self.polarity == "p" else 1.0

    @property
    def has_subcircuit(self) -> bool:
        """Whether its equations export as a SPICE subcircuit, as all do but those of a compiled model."""
        return self.definition.has_subcircuit

    @property
    def charge_files(self) -> list[str]:
        """The Verilog-A include files of the charges that the card has."""
        return [part.file for name, part in self.definition.charges.parts.items() if self.charges.get(name)]

    @property
    def charge_remark(self) -> str:
        """A sentence that says which charges the card has, and where they came from."""
        if not self.has_subcircuit:
            return "It has only the charges that its model gives it, and they were not fitted."
        charges = self.definition.charges
        if present := [part.label for name, part in charges.parts.items() if self.charges.get(name)]:
            error = self.errors.get("capacitance")
            how = "derived from the device facts and not fitted" if error is None else f"fitted to {100 * error:.2g} %"
            return f"Charges: {' and '.join(present)}, {how}."
        return f"The card has no charges, so it adds no delay to a circuit. Give {charges.advice} for them."

    @property
    def covers_remark(self) -> str:
        """A sentence on the ranges in which the fit's grade holds, or "" for a card that does not record them."""

        def span(name: str, low: float, high: float) -> str:
            first, last = (
                engineering(end, CONDITION_UNITS[name]) if name in CONDITION_UNITS else f"{end:g} V"
                for end in (low, high)
            )
            return f"{name} = {first}" if first == last else f"{name} from {first} to {last}"

        spans = [span(name, *ends) for name, ends in self.covers.items()]
        return f"The grade of the fit holds for {', '.join(spans)}." if spans else ""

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
        """The `values` of the device while its traps are empty, and the traps' own. It is empty without traps."""
        if not self.history:
            return {}
        return self.values | self.definition.defaults | self.history["parameters"] | self.history["traps"]

    @property
    def exports_traps(self) -> bool:
        """Whether exported files hold the traps, for which their time constants must be known in seconds."""
        return bool(self.history.get("point_time"))

    def bias(self, **given: ArrayLike | None) -> dict[str, Array]:
        """Return the model's arguments by name, as arrays of one shape.

        Args:
            **given: The biases, as for `current`.

        Raises:
            InputError: If a name is unknown, or a voltage is missing.
        """
        names = (*self.terminals.voltages, *self.conditions)
        for name in given:
            require_known(name, dict.fromkeys((*names, "temperature")), f"bias of a {self.kind}")
        columns, defaults = (
            [],
            {"temperature": ASSUMED_KELVIN} | dict.fromkeys(self.terminals.extra_voltages, 0.0) | self.device,
        )
        for name in names:
            value = defaults.get(name) if given.get(name) is None else given[name]
            if value is None:
                raise InputError(f"The current of a {self.kind} depends on {name}. Give {name}=...")
            unit = CONDITION_UNITS.get(name, "V")
            columns.append(parse_quantity(value, unit, name) if isinstance(value, str) else value)
        return dict(zip(names, np.broadcast_arrays(*(np.asarray(c, dtype=float) for c in columns)), strict=True))

    def bias_in(self, table: pd.DataFrame) -> dict[str, Array]:
        """Return the model's arguments by name, with one element for each row of a table.

        Args:
            table: A tidy table, as for `predict`.
        """
        if (self.terminals.gate or self.terminals.drive) not in table:
            raise InputError(
                f"The card is for a {self.kind}, and these measurements are not. Give the card's own files."
            )
        given = {name: table[name].to_numpy() for name in (*self.terminals.biases, "temperature") if name in table}
        given |= {name: np.nan_to_num(given[name]) for name in self.terminals.extra_voltages if name in given}
        return self.bias(**({self.terminals.drive: 0.0} if "c" in table else {}) | given)

    def predict(self, table: pd.DataFrame) -> Array:
        """Return the current in A at each row of a table, or the capacitance in F if it has a column `c`.

        Args:
            table: A tidy table such as `Measurements.table`. It has the columns `vgs` and `vds`, or `v`, in V; and may
                have `vbs` in V, `w` and `l` in m and `temperature` in K.

        Raises:
            InputError: If the table is of another kind of device.
        """
        return (self.capacitance if "c" in table else self.current)(**self.bias_in(table))

    def current(self, **bias: ArrayLike | None) -> Array:
        """Return the current in A into the drain or the anode, in the shape to which the biases broadcast.

        Args:
            **bias: `vgs` and `vds` of a transistor, or `v` of a diode, in V. Optionally a transistor's `w` and `l` in
                m, and the `temperature` in K, which default to those of the measured device. A card with a body pin
                also takes `vbs` in V, which defaults to 0. Each is a number, an array, or a text with a unit such as
                "10um".

        Raises:
            InputError: If a name is unknown, or a voltage is missing.
        """
        columns = self.bias(**bias)
        shape = next(iter(columns.values())).shape
        flat = self.definition.mirrored({name: column.ravel() for name, column in columns.items()}, self.sign)
        current = self.definition.current(self.definition.oriented(self.values, self.sign), **flat)
        return (self.sign * current + 0.0).reshape(shape)[()]

    def capacitance(self, **bias: ArrayLike | None) -> Array:
        """Return the capacitance in F of a junction, or of a gate against source and drain together.

        Args:
            **bias: `v` of a diode or `vgs` of a transistor, in V; and sizes and temperature as for `current`.

        Raises:
            InputError: If the card has no charges, or a `vds` other than 0 is given.
        """
        if not self.charges and self.has_subcircuit:
            raise InputError(f"This card has no charges. Fit it with {self.definition.charges.advice.rstrip(',')}.")
        columns = self.bias(**({"vds": 0.0} if self.terminals.gate else {}) | bias)
        if np.any(columns.get("vds", 0.0)):
            raise InputError("A gate's capacitance is that at vds = 0. Elsewhere, differentiate the card's `charge`.")
        flat = self.definition.capacitance(self.values, **{name: x.ravel() for name, x in columns.items()})
        return flat.reshape(next(iter(columns.values())).shape)[()]

    def replay(self, table: pd.DataFrame, point_time: float | None = None) -> Array:
        """Return the drain current in A at each row of a table, as the card's traps fill and empty along it.

        Args:
            table: Rows in the order of time, with `vgs` and `vds` in V and optionally `time` in s.
            point_time: The time of one row in s, for a table without times. It defaults to that of the fit.

        Raises:
            InputError: If the card has no traps, or `point_time` is given and its traps count points.
        """
        return self.course(table, point_time)[0]

    def course(self, table: pd.DataFrame, point_time: float | None = None) -> tuple[Array, Array, Array]:
        """Return the current in A, the threshold in V and the time at each row, for the arguments of `replay`.

        The time is in s, or in points where the time of a point is not known.
        """
        return replay_rows(self.definition, self.fresh, self.history, table, self.bias_in(table), point_time)

    def conductances(self, **bias: ArrayLike | None) -> tuple[Array, Array]:
        """Return a transistor's transconductance gm and output conductance gds, in S.

        Args:
            **bias: The biases, as for `current`.

        Raises:
            InputError: If the card is a diode's.
        """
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
        """Return the charge in C on each of a transistor's terminals "g", "d" and "s".

        Args:
            **bias: The biases, as for `current`.

        Raises:
            InputError: If the card is a diode's.
        """
        if not self.definition.charges.on_terminals:
            raise InputError("Only a transistor has terminal charges. A diode's junction is in `charges`.")
        return self.definition.charges.on_terminals(self.values, **self.bias(**bias))

    def add_to(
        self, circuit: Any, instance: str | int | None = None, *nodes: Any, compiled: bool = False, **size: Any
    ) -> None:
        """Define the card's subcircuit in a PySpice circuit, and optionally place an instance of it.

        Args:
            circuit: The PySpice `Circuit`.
            instance: The name of the instance. Without it, the subcircuit is only defined.
            *nodes: The instance's nodes: drain, gate, source and any body, or anode and cathode.
            compiled: Whether to use compiled Verilog-A, which is faster and needs an ngspice that loads OSDI.
            **size: The instance's parameters, such as `w` and `l` in m.
        """
        from ..simulation.pyspice import add_to

        add_to(self, circuit, instance, nodes, size, compiled)

    def export(self, format: str = "ngspice", *, scale: str | float | None = None, noise: bool = True) -> str:
        """Return the text of the card's file for a simulator or a schematic editor.

        Args:
            format: One that `compactfit export` lists, such as "ngspice" or "veriloga".
            scale: The unit of a subcircuit's w and l, in m or as a text such as "1u", for a deck with `.option scale`.
            noise: Whether an exact subcircuit has its noise sources. It runs faster without them.

        Raises:
            InputError: If the format is unknown, or does not suit this card.
        """
        from ..export import exported

        return exported(self, format, scale, noise)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached model, whose functions do not pickle."""
        return asdict(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of card.json as plain dictionaries, lists and numbers."""
        sections = {name: section for name, section in asdict(self).items() if section or name not in _OPTIONAL}
        return {"format_version": FORMAT_VERSION} | sections

    def to_json(self) -> str:
        """Return the text of card.json."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the card as JSON, which `Card.load` reads back.

        Args:
            path: The file to write.
        """
        write_files({Path(path): self.to_json()})

    @classmethod
    def load(cls, path: PathLike) -> "Card":
        """Return the card that a file holds.

        Args:
            path: A card.json, as `compactfit fit` or `Card.save` writes it.

        Raises:
            InputError: If the file cannot be read, or is no valid card.
        """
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


def span_of(card: Card, name: str) -> tuple[float, float]:
    """Return the range over which a voltage was fitted, or -1 to 1 V if the card does not say."""
    low, high = card.bias_range.get(name, (-1.0, 1.0))
    return low, high
