"""What a device looks like from outside: its pins and its voltages. Data and models are both described in this way."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

CONDITION_UNITS = {"w": "m", "l": "m", "temperature": "K"}


@dataclass(frozen=True)
class Terminals:
    """The pins of a kind of device, and the voltages between them.

    Attributes:
        kind: What people call the device.
        pins: Each pin's letter and its name, in the order of a netlist.
        voltage_pins: Each voltage's name, and the pin that it is measured at. All are referred to `reference_pin`.
        reference_pin: The source or the cathode.
        current: The column of the tidy table that holds the current.
        drive: The voltage along which that current flows.
        gate: The voltage that switches it, or None for a diode.
        conditions: What a card holds at besides the voltages, each with the name of its reference value in a model.
        polarities: The values that a card's polarity may have.
    """

    kind: str
    pins: Mapping[str, str]
    voltage_pins: Mapping[str, str]
    reference_pin: str
    current: str
    drive: str
    gate: str | None
    conditions: Mapping[str, str]
    polarities: tuple[str | None, ...]

    def with_pin(self, letter: str, name: str, voltage: str) -> "Terminals":
        """Return these terminals with one more control pin, as in `with_pin("b", "body", "vbs")`."""
        return replace(self, pins={**self.pins, letter: name}, voltage_pins={**self.voltage_pins, voltage: letter})

    @property
    def voltages(self) -> tuple[str, ...]:
        """The names of all voltages. The gate's comes first, and the drive follows."""
        return tuple(self.voltage_pins)

    @property
    def extra_voltages(self) -> tuple[str, ...]:
        """The voltages besides the gate and the drive, such as a body's. Each is 0 V where nobody gives it."""
        return tuple(name for name in self.voltages if name not in (self.gate, self.drive))

    @property
    def biases(self) -> tuple[str, ...]:
        """The arguments of a model's current: the voltages, and then the conditions."""
        return (*self.voltages, *self.conditions)

    @property
    def sizes(self) -> tuple[str, ...]:
        """The conditions that an instance in a netlist takes. The temperature is the simulator's."""
        return tuple(name for name in self.conditions if name != "temperature")

    def held(self, swept: str) -> tuple[str, ...]:
        """Return the voltages that stay constant while `swept` is swept."""
        return tuple(name for name in self.voltages if name != swept)

    def by_pin(self, by_voltage: Mapping[Any, Any], rest: Any) -> dict[str, Any]:
        """Return for each pin, in netlist order, the node or potential that `by_voltage` gives for its voltage.

        The reference pin gets `rest`, and so does any pin whose voltage is not given, which ties it to the reference.
        """
        given = {pin: by_voltage[name] for name, pin in self.voltage_pins.items() if name in by_voltage}
        return {pin: given.get(pin, rest) for pin in self.pins}

    def called(self, polarity: str | None) -> str:
        """Return the device's name in a message, such as "p-type transistor"."""
        return f"{polarity}-type {self.kind}" if polarity else self.kind


TRANSISTOR = Terminals(
    kind="transistor",
    pins={"d": "drain", "g": "gate", "s": "source"},
    voltage_pins={"vgs": "g", "vds": "d"},
    reference_pin="s",
    current="id",
    drive="vds",
    gate="vgs",
    conditions={"w": "wref", "l": "lref"},
    polarities=("n", "p"),
)
DIODE = Terminals(
    "diode", {"a": "anode", "c": "cathode"}, {"v": "a"}, "c", "i", "v", None, {"temperature": "tnom"}, (None,)
)
