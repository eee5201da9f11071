"""What holds for every transistor model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...arrays import Array
from ...display import Findings, Reason
from ...graph import TEMPERATURE, Operand, flicker_noise, unknown, voltage, white_noise
from ...measurements import Measurements
from ...terminals import TRANSISTOR, Terminals
from ...units import BOLTZMANN, engineering
from ..circuit import Circuit
from ..model import Model
from ..parameters import Bias, Parameter, Values
from . import doubts, traps
from .charges import CHARGES, gate_capacitance, gate_circuit
from .shared import source_referred

_SMALL = 1e-4  # V


@dataclass(frozen=True, eq=False)
class Transistor(Model):
    """A transistor model.

    Attributes:
        implicit: Where the current solves an equation: the current and what must vanish, given the unknown `x`.
        resting: The conductance at Vds = 0, for the noise, where asking `current` again would slow a simulator.
        least_share: The share of W L Ci that a simulator always has from the gate to each end.
    """

    charges = CHARGES
    instance = (
        Parameter("delvto", 0.0, "V", "added to the threshold"),
        Parameter("mulu0", 1.0, "", "multiplies the current", low=0),
    )
    relative_share = 0.5

    terminals: Terminals = field(default=TRANSISTOR, kw_only=True)
    implicit: Callable[..., tuple[Operand, Operand]] | None = None
    resting: Callable[..., Operand] | None = None
    least_share: float = 0.002

    def circuit(self, p: Values, instance: Values) -> Circuit:
        sign, count, shift = p["polarity"], instance["m"], instance["delvto"]
        bias = {name: voltage(pin, "s") for name, pin in self.terminals.voltage_pins.items()}
        bias = self.mirrored(bias | {"vgs": bias["vgs"] - shift, "w": p["w"], "l": p["l"]}, sign)
        bias |= {"temperature": TEMPERATURE} if self.thermal else {}
        mirror, found = self.oriented(p, sign), gate_circuit(p, shift, count, self.least_share)
        if traps.SWITCH.name in instance:
            bias["vgs"] = bias["vgs"] - traps.in_circuit(found, mirror, instance["traps"], bias["vgs"], bias["vds"])
        if self.implicit:
            flow, found.balances[unknown("x")] = self.evaluate(partial(self.implicit, x=unknown("x")), mirror, bias)
        else:
            flow = self.current(mirror, **bias)
        factor = instance["mulu0"]
        thermal = 4 * BOLTZMANN * TEMPERATURE * self._noisy_conductance(mirror, bias, flow)
        flicker = instance["kf"] * (np.abs(factor * flow) + 1e-30) ** instance["af"]
        noise = white_noise("channel", count * factor * thermal) + flicker_noise("flicker", count * flicker)
        found.currents = {("d", "s"): sign * count * factor * flow + noise, **found.currents}
        found.reach["d", "s"] = 1e4
        return found

    def capacitance(self, p: Values, **bias: Array) -> Array:
        return gate_capacitance(p, bias["vgs"], bias["w"], bias["l"], self.least_share)

    def _noisy_conductance(self, p: Values, bias: Bias, flow: Operand) -> Operand:
        """That at Vds = 0, falling to two thirds of it in saturation as in the square law."""
        gate, drain = source_referred(bias["vgs"], bias["vds"])
        at_rest = {**bias, "vgs": gate, "vds": _SMALL}
        rest = np.abs(self.evaluate(self.resting, p, bias) if self.resting else self.current(p, **at_rest) / _SMALL)
        chord = (np.abs(flow) + rest * _SMALL) / (drain + _SMALL)
        share = np.minimum(chord / (rest + 1e-30), 1.0)
        return (2 * rest + chord * share * share * share) / 3

    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        sizes = {"w": device["w"], "l": device["l"], "wref": device["w"], "lref": device["l"]}
        return {"polarity": sign} | sizes | ({"tnom": device.get("temperature", 300.0)} if self.thermal else {})

    def meaningful(self, bias: Bias, measured: Array) -> Array:
        """A passive model gives no current against the voltage."""
        return measured * bias["vds"] > 0

    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        found = Findings()
        w, l = (engineering(data.reference[name], "m") for name in ("w", "l"))
        if lacking := [name for name in ("w", "l") if name not in data.rows]:
            found.notes.append(
                f"Assumed W = L = {w}, so k0 includes the real W/L{', and the charges are a guess' * charged}. "
                f"Give the size with {' and '.join('--' + name for name in lacking)}."
            )
        if np.ptp(data.bias["w"]) or np.ptp(data.bias["l"]):
            found.notes.append(f"The parameters and the figures from the data are those of W = {w}, L = {l}.")
        if "temperature" in data.conditions and not self.thermal:
            found.notes.append(
                f"The model {self.name} ignores temperature, and the data hold several. Use tft, or --range."
            )
        if guessed:
            found.warnings.append(
                f"The data have too few drain voltages to give {', '.join(guessed)}, so the card assumes values, "
                "and is a guess at other drain voltages. Add output curves."
            )
        return found

    def likely_cause(self, data: Measurements, predicted: Array, parameters: Values) -> str:
        return doubts.likely_cause(self.name, data, predicted)

    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        return doubts.doubts(values, data)
