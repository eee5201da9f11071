"""What holds for every transistor model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...arrays import Array
from ...display import Findings, Reason
from ...graph import TEMPERATURE, Operand, flicker_noise, named, unknown, voltage, white_noise
from ...measurements import Measurements
from ...measurements.analysis.sweeps import Sweep, Sweeps
from ...terminals import TRANSISTOR, Terminals
from ...units import ASSUMED_KELVIN, BOLTZMANN, K_OVER_Q, engineering
from ..circuit import Circuit
from ..model import Model
from ..parameters import Bias, Parameter, Values
from . import traps
from .charges import CHARGES, gate_capacitance, gate_circuit
from .shared import source_referred, swing_of

_SMALL = 1e-4  # V; a drain voltage at which any channel is ohmic
_MOBILITIES = (1e-7, 1000.0)  # cm²/Vs; the highest is above that of a silicon channel
_MOST_CURRENT = 5e3  # A for a metre of width
_CLEAR_OF_NOISE = 10  # times the noise floor
_OFF = 1e-3  # Currents below this share of the largest are those of the off state and the turn-on.
_MOSTLY = 0.7  # the share of the squared miss that must lie there, for it to be named as the cause
_NOTABLE_MISS = 0.1  # decades, RMS
# The shares of the thermal limit below which a swing is wrong. A measured one has the error of its voltage steps too.
_LEAST_MEASURED_SWING, _LEAST_FITTED_SWING = 0.75, 0.9
_SWING_DECADES = 3  # Noise cannot fake a steep rise over this many decades.
_UNITS = "Check the units of the current, W, L and Ci."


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
            drop = unknown("contact_drop")
            flow, found.balances[drop] = self.evaluate(partial(self.implicit, x=drop), mirror, bias)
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
        """Return the conductance in S that sets the thermal noise.

        It is that at Vds = 0, and falls to two thirds of it in saturation, as in the square law.
        """
        gate, drain = source_referred(bias["vgs"], bias["vds"])
        others = {name: source_referred(bias[name], bias["vds"])[0] for name in self.terminals.extra_voltages}
        at_rest = {**bias, **others, "vgs": gate, "vds": _SMALL}
        rest = np.abs(self.evaluate(self.resting, p, bias) if self.resting else self.current(p, **at_rest) / _SMALL)
        chord = named("chord_conductance", (np.abs(flow) + rest * _SMALL) / (drain + _SMALL))
        share = named("open_share", np.minimum(chord / (named("rest_conductance", rest) + 1e-30), 1.0))
        return (2 * rest + chord * share * share * share) / 3

    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        sizes = {"w": device["w"], "l": device["l"], "wref": device["w"], "lref": device["l"]}
        return (
            {"polarity": sign} | sizes | ({"tnom": device.get("temperature", ASSUMED_KELVIN)} if self.thermal else {})
        )

    def meaningful(self, bias: Bias, measured: Array) -> Array:
        """Leave out the points whose current flows against the voltage, which no passive model can give."""
        return measured * bias["vds"] > 0

    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        found = Findings()
        w, l = (engineering(data.reference[name], "m") for name in ("w", "l"))
        if lacking := [name for name in ("w", "l") if name not in data.rows]:
            of_charges = ", and the charges are a guess" if charged else ""
            found.notes.append(
                f"Assumed W = L = {w}, so k0 includes the real W/L{of_charges}. "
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
        size = np.abs(data.current)
        if np.cov(data.sign * data.bias["vgs"], size)[0, 1] < 0:
            return f"The gate turns the current off where it turns {data.polarity}-type on. Check the polarity."
        if "temperature" in data.conditions and self.name not in ("tft", "mlp"):
            return "The curves are of several temperatures, which only tft and mlp follow. Or choose one with --range."
        if self.name not in ("tft", "mlp"):
            return "The default model, tft, has more of what real devices do."
        counted = (size > _CLEAR_OF_NOISE * data.noise_floor) & (data.current * data.bias["vds"] > 0)
        squares = np.log10(np.abs(predicted[counted]) / size[counted] + 1e-6) ** 2
        is_mostly_off = squares[size[counted] < _OFF * size.max()].sum() > _MOSTLY * squares.sum()
        if is_mostly_off and squares.mean() > _NOTABLE_MISS**2:
            return (
                "The miss is mostly in the off state and the turn-on. "
                "If those do not matter, leave them out with --range."
            )
        network = " Try --model mlp." if self.name == "tft" else ""
        if np.ptp(data.bias["w"]) or np.ptp(data.bias["l"]):
            return f"The sizes do not scale as the model does. Fit each by itself.{network}"
        return f"The curves have a shape that the model lacks: see the residuals.{network}"

    def stated_figures(self, values: Values) -> dict[str, float]:
        figures = {"threshold": values["vt"]} if "vt" in values else {}
        return figures | ({"swing": float(swing_of(values))} if "vss" in values else {})

    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        size, bias = np.abs(data.current), data.bias
        if "w" in data.rows and (density := (size / bias["w"]).max()) > _MOST_CURRENT:
            yield Reason("poor", f"A current density of {density / 1e3:.2g} mA/µm is hardly possible. {_UNITS}")
        elif "w" in data.rows and "l" in data.rows and "ci" in data.facts:
            top = np.argmax(size * bias["l"] / bias["w"])
            gate, drain = data.sign * bias["vgs"], abs(bias["vds"][top])
            overdrive = max(gate[top] - data.sign * values.get("vt", 0.0), 0.1 * np.abs(gate).max(), 0.05)
            drive = min(drain, overdrive) * (overdrive - min(drain, overdrive) / 2)
            mobility = 1e4 * size[top] * bias["l"][top] / (bias["w"][top] * data.facts["ci"] * drive)
            if not _MOBILITIES[0] < mobility < _MOBILITIES[1]:
                yield Reason("poor", f"A mobility of {mobility:.2g} cm²/Vs is hardly that of a thin film. {_UNITS}")
        kelvin = float(data.used["temperature"].min()) if "temperature" in data.rows else ASSUMED_KELVIN
        limit = np.log(10) * K_OVER_Q * kelvin
        below = f"is below the thermal limit of {1e3 * limit:.0f} mV/decade at {kelvin:g} K"
        measured = min((_swing(sweep, data.noise_floor) for sweep in Sweeps.of(data).transfers), default=np.inf)
        if measured < _LEAST_MEASURED_SWING * limit:
            yield Reason(
                "poor",
                f"The measured swing of {1e3 * measured:.2g} mV/decade {below}. Check the unit of the gate voltage and "
                "the temperature, and whether the current jumps with the meter's range.",
            )
        elif "vss" in values and (swing := swing_of(values)) < _LEAST_FITTED_SWING * limit:
            yield Reason(
                "fair",
                f"The card's swing of {1e3 * swing:.2g} mV/decade {below}, so do not trust it below threshold. "
                "Measure the turn-on in finer steps, or hold vss with --fix.",
            )


def _swing(transfer: Sweep, noise_floor: float) -> float:
    """Return the steepest swing in V/decade over `_SWING_DECADES` whole decades of current."""
    below = np.flatnonzero(transfer.current <= _CLEAR_OF_NOISE * noise_floor)
    start = below[-1] + 1 if below.size else 0
    gate, decades = transfer.x[start:], np.log10(transfer.current[start:])
    decades = np.maximum.accumulate(decades)
    ends = np.searchsorted(decades, decades + _SWING_DECADES)
    fits = np.flatnonzero(ends < len(gate))
    return float(np.min((gate[ends[fits]] - gate[fits]) / (decades[ends[fits]] - decades[fits]), initial=np.inf))
