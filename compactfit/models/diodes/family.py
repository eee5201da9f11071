"""What holds for every diode model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...display import Findings, Reason
from ...graph import TEMPERATURE, Operand, charging, flicker_noise, is_on, unknown, voltage, white_noise
from ...measurements import Measurements
from ...terminals import DIODE, Terminals
from ...units import BOLTZMANN, ELEMENTARY_CHARGE, K_OVER_Q, engineering
from ..circuit import Circuit
from ..model import Model
from ..parameters import Bias, Parameter, Values
from .charges import CHARGES, depletion, depletion_capacitance
from .elements import Elements, solved
from .ranges import is_reverse_only

_ASSUMED_FORWARD = "Only reverse bias was measured, so forward bias is assumed to be a silicon junction's."
_MOST_SLOPE = 5.0  # V of n kT/q; a string of a hundred diodes stays below, and one diode read in mV is above
_MOST_CURRENT = 1e9  # A/m²
_LEAST_IDEALITY = 0.9  # No error of a fit explains a lower n.
_HIGHEST_CELSIUS, _ODD_IDEALITY = 130.0, 3.0  # A temperature below the first with an n above the second may be in °C.
_NEAR_ZERO = 0.02  # of the sweep; a reading this near to 0 V stands for the current there
_LIT = 0.01  # of the largest current; more at 0 V is a photocurrent, and no offset of the meter
_BREAKS_DOWN = 8  # the factor by which the current grows over the far half of the reverse sweep; a cube gives this
_MANY_TEMPERATURES = 3  # Over more, the laws in temperature are the likelier cause of a miss.


class Junction(NamedTuple):
    voltage: Operand
    current: Operand
    shot: Operand  # the sum of the currents that cross it, each way
    leak: Operand = 0.0  # S, with thermal noise
    resistance: Operand = None  # in series


@dataclass(frozen=True, eq=False)
class Diode(Model):
    """A diode model.

    Attributes:
        junction: For a model whose current solves an equation, returns the `Junction`, given an unknown of its choice.
    """

    charges = CHARGES
    instance = (Parameter("area", 1.0, "", "multiplies the device", low=1e-12),)
    relative_share = 3.0  # its parameters show in its exponential, which a linear axis hides

    terminals: Terminals = field(default=DIODE, kw_only=True)
    junction: Callable[..., Junction] | None = None

    def circuit(self, p: Values, instance: Values) -> Circuit:
        pins, count, heat = ("a", "c"), instance["m"] * instance["area"], 4 * BOLTZMANN * TEMPERATURE
        found, v, through = Circuit(), voltage(*pins), unknown("current")
        if self.junction:
            inner = self.junction(p, unknown("junction"), TEMPERATURE)
        else:
            flow = self.current(p, v=v, temperature=TEMPERATURE)
            inner = Junction(v, flow, np.abs(flow))
        flicker = instance["kf"] * (np.abs(inner.current) + 1e-30) ** instance["af"]
        flow = inner.current + flicker_noise("flicker", flicker / count)
        flow += white_noise("shot", (2 * ELEMENTARY_CHARGE * inner.shot + heat * inner.leak) / count)
        left_over = 0.0
        if is_on(p.get("cj", 0.0)):
            found.capacitors[pins], left_over = count * p["cj"], -charging("linear", p["cj"], v)
            flow += charging("depletion", p["cj"], depletion(p, inner.voltage))
        if self.junction:
            drop = inner.resistance * through + white_noise("series", heat * inner.resistance / count)
            found.balances = {through: through - flow, unknown("junction"): inner.voltage + drop - v}
            flow = through
        found.currents[pins] = count * (flow + left_over)
        return found

    def capacitance(self, p: Values, **bias: Array) -> Array:
        """Return the terminals' capacitance in F. Where current flows, the series resistance hides part of it.

        If `p` lacks the DC parameters, as in a C-V fit, no current is taken to flow.
        """
        if not (self.junction and "is" in p):
            return depletion_capacitance(p, bias["v"])
        diode = Elements.at(p, bias["temperature"])
        flow = solved(diode, bias["v"])
        ohms, power = diode.resistance(flow)
        loading = ohms * diode.junction(vj := bias["v"] - ohms * flow)[1]
        return depletion_capacitance(p, vj) * (1 + (power - 1) * loading) / (1 + power * loading) ** 2

    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        return {"tnom": device["temperature"]}

    def meaningful(self, bias: Bias, measured: Array) -> Array:
        """Leave out a dark diode's current against the voltage, and that near 0 V, which a meter's offset hides."""
        if self.is_lit:
            return measured != 0
        size = np.abs(bias["v"])
        return (measured * bias["v"] > 0) & (size >= min(0.0499, 0.1 * size.max()))

    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        found = Findings()
        if "temperature" not in data.rows:
            found.notes.append("Assumed 300 K. Give the real temperature with --temperature.")
        if is_reverse_only(data.bias["v"]) and not self.source:
            found.warnings.append(_ASSUMED_FORWARD + " Add a forward sweep, or give is, n and rs with --fix.")
        return found

    def likely_cause(self, data: Measurements, predicted: Array, parameters: Values) -> str:
        v, current = data.bias["v"], data.current
        nearest, lowest = np.argmin(np.abs(v)), np.argmin(v)
        at_zero = current[nearest] if abs(v[nearest]) < _NEAR_ZERO * np.ptp(v) and "iph" not in parameters else 0.0
        if at_zero < -_LIT * np.abs(current).max():
            return "Current flows at 0 V, as in a lit diode. Try --model photodiode."
        halfway = current[np.argmin(np.abs(v - v[lowest] / 2))]
        is_steep = v[lowest] < 0 and current[lowest] < _BREAKS_DOWN * halfway < 0
        if is_steep and "ibv" not in parameters:
            return f"The diode breaks down in reverse, and this card does not. {self._mend('breakdown')}"
        if abs(at_zero) > max(10 * data.noise_floor, 0.5 * np.quantile(np.abs(current), 0.1)):
            return f"The meter reads {engineering(at_zero, 'A')} at 0 V. {self._mend('offset')}"
        if "rsh" not in parameters and np.mean(np.abs(current) > 2 * np.abs(predicted)) > 0.1:
            return "At low and reverse bias more current flows than through the junction. Try --shunt."
        if len(data.groups()) > _MANY_TEMPERATURES:
            return "One set of temperature laws does not hold for all curves. Choose fewer with --range temperature=..."
        return "The diode is not ideal over the whole sweep. Choose the ideal part with --range."

    def _mend(self, term: str) -> str:
        return f"Try --terms +{term}." if term in self.strategy.terms else "Try --model diode."

    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        kelvin, ideality = values["tnom"], values.get("n", 1.0)
        if kelvin < _HIGHEST_CELSIUS and ideality > _ODD_IDEALITY and len(data.groups()) == 1:
            yield Reason("fair", f"n = {ideality:.3g} at {kelvin:g} K. For Celsius, write as in 25C.")
        if ideality * K_OVER_Q * kelvin > _MOST_SLOPE and not self.source:
            yield Reason("poor", f"n = {ideality:.4g} is no junction's. If the voltage is in mV, give --unit v=mV.")
        if ideality < _LEAST_IDEALITY and not self.source:
            yield Reason(
                "poor",
                f"n = {ideality:.2g} is a swing below kT/q, which no junction has. Check the unit of the voltage, and "
                f"the temperature of {kelvin:g} K.",
            )
        if (density := np.abs(data.current).max() / data.facts.get("area", np.inf)) > _MOST_CURRENT:
            yield Reason(
                "poor",
                f"A current density of {density / 1e4:.2g} A/cm² is hardly possible. Check the units of the current "
                "and the area.",
            )

    def remarks(self, values: Values, measured: Mapping[str, list[float]]) -> list[str]:
        if self.source:
            return []
        held = f"Measured at {values['tnom']:g} K alone, so it ignores the temperature of the simulation."
        remarks = [] if values["phib"] else [held]
        return [*remarks, _ASSUMED_FORWARD] if is_reverse_only(np.array(measured.get("v", [1]))) else remarks
