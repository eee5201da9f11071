"""Parameters, functions and data scales that the transistor models share."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...display import Label
from ...graph import soft
from ...measurements import Measurements
from ...measurements.analysis.conditions import nominal_temperature
from ...units import ASSUMED_KELVIN, K_OVER_Q
from ..figures import Derived, Fitted
from ..parameters import Bias, Parameter, Range, Values
from ..strategy import Preference

K0 = Parameter("k0", 1e-9, "A/V^(2+gamma)", "current factor", low=0, log=True, scale_power=1)
VT = Parameter("vt", 0.0, "V", "threshold voltage", signed=True)
GAMMA = Parameter("gamma", 0.5, "", "mobility exponent", low=-0.9, high=10)
VSS = Parameter("vss", 1.0, "V", "subthreshold slope voltage", low=1e-4, log=True, squared=True)
LAMBDA = Parameter("lambda", 0.0, "1/V", "channel-length modulation", low=0)
ALPHA_S = Parameter("alpha_s", 0.6, "", "saturation voltage over overdrive", low=1e-3, log=True)
M = Parameter("m", 2.5, "", "sharpness of the knee", low=0.5, high=100, log=True)
R = Parameter("r", 0.0, "ohm", "source plus drain resistance at the measured width", low=0, log=True, scale_power=-1)

KINKED = {
    "symmetry": "The published equations have a kink at Vds = 0, so their distortion there is wrong. tft has none"
}
_FULLY_ON = 3.0  # From this many vss above vt, the soft overdrive is within 2 % of Vgs - vt.
_WIDEST_TURN_ON = 1 / 6  # of the gate's span; a larger vss would bend the whole sweep, wherever vt lies
_USUAL_GAMMA = Range(0.0, 2.5)  # A steeper power law would only imitate the same endless turn-on.


def softplus(x: Array, width: Array | float) -> Array:
    """Return width * ln(1 + exp(x / width)). It levels off at exp(-60), so that its powers stay above zero."""
    return width * soft(x / width)


def swing_of(p: Values) -> Array:
    """Return the subthreshold swing in V/decade, far below threshold."""
    return np.log(10) * p["vss"] / (2 + p.get("gamma", 0.0))


def thermal_swing(data: Measurements) -> float:
    """Return the least swing that a transistor can have, ln(10) kT/q in V/decade, at the card's temperature."""
    kelvin = ASSUMED_KELVIN
    if "temperature" in data.rows:
        kelvin = nominal_temperature(data.used["temperature"].fillna(kelvin).to_numpy())
    return float(np.log(10) * K_OVER_Q * kelvin)


def source_referred(vgs: Array, vds: Array) -> tuple[Array, Array]:
    """Return the gate and drain voltages against the terminal that acts as the source."""
    return vgs - np.minimum(vds, 0.0), np.abs(vds)


@dataclass(frozen=True)
class Scales:
    """The typical sizes in a data set, which set the search ranges.

    The reference point is the one with the most current for its W/L.

    Attributes:
        gate: The reference point's gate voltage in V.
        drain: Its drain voltage in V.
        current: Its current in A.
        aspect: Its W/L.
        lowest_gate: The lowest gate voltage, or 0 V if that is lower.
        highest_drain: The highest drain voltage in V.
        span: The extent of the gate voltages in V, and at least half of `highest_drain`.
        width: The reference point's width in m.
    """

    gate: float
    drain: float
    current: float
    aspect: float
    lowest_gate: float
    highest_drain: float
    span: float
    width: float

    @classmethod
    def of(cls, bias: Bias, measured: Array) -> "Scales":
        gate, drain = source_referred(bias["vgs"], bias["vds"])
        aspect, size = bias["w"] / bias["l"], np.abs(measured) * (drain > 0)
        top = np.argmax(size / aspect)
        lowest = min(gate.min(), 0.0)
        span = max(gate.max() - lowest, 0.5 * drain.max())
        return cls(gate[top], drain[top], size[top], aspect[top], lowest, drain.max(), span, bias["w"][top])

    def overdrive(self, p: Values) -> Array:
        """Return Vgs - vt at the reference point in V, kept above zero."""
        return np.maximum(self.gate - p["vt"], 0.02 * self.span)

    def reach(self, p: Values) -> float:
        """Return the largest overdrive that was measured, in V."""
        return max(self.lowest_gate + self.span - p["vt"], 0.05 * self.span)

    def conductance(self, p: Values) -> Array:
        """Return the channel's conductance in S at the reference gate voltage, for the width `wref`."""
        return p["k0"] * (self.aspect * p["wref"] / self.width) * self.overdrive(p) ** (1 + p["gamma"])

    def channel_ranges(self) -> dict[str, Range]:
        """Return the ranges of vt, gamma, lambda and k0, the last relative to what meets the reference point."""

        def k0(multiple: Array, p: Values) -> Array:
            overdrive = self.overdrive(p)
            drive = overdrive ** (1 + p["gamma"]) * np.minimum(overdrive, self.drain)
            return multiple * (self.current / self.aspect) / drive

        return {
            "vt": Range(self.lowest_gate - self.span, self.gate - 0.02 * self.span),
            "gamma": Range(0.0, 7.0, knee=1.5),
            "lambda": Range(0.0, 5 / self.highest_drain, knee=0.2 / self.highest_drain),
            "k0": Range.log(0.1, 300.0, k0),
        }

    def vss_range(self, least: float = 1e-3) -> Range:
        return Range.log(least * self.span, 0.5 * self.span)

    def r_range(self) -> Range:
        """Return the range of r, which is searched as a multiple of the channel's resistance."""
        return Range(0.0, 200.0, knee=0.3, link=lambda multiple, p: multiple / self.conductance(p))


def physical_turn_on(values: Values, data: Measurements) -> Preference | None:
    """Return physical ranges, if the fitted turn-on is steeper than kT/q or so wide that it never ends.

    Data that do not reach the turn-on leave vss free to fall. And a curve that bends gently can be fitted as one long
    turn-on, with a vt and a mobility that mean nothing.
    """
    scales = Scales.of(data.bias | {name: data.sign * data.bias[name] for name in ("vgs", "vds")}, data.current)
    limit = thermal_swing(data)

    def vss(share: Array, p: Values) -> Array:
        least = np.maximum(limit * (2 + p["gamma"]) / np.log(10), VSS.low)
        overdrive = scales.lowest_gate + scales.span - p["vt"]
        most = np.minimum(overdrive / _FULLY_ON, _WIDEST_TURN_ON * scales.span)
        return least * np.maximum(most / least, 1.1) ** share

    ranges = {"vss": Range(0.0, 1.0, link=vss)}
    if values["vss"] > vss(np.array(1.0), values):
        return Preference(ranges | {"gamma": _USUAL_GAMMA})
    if swing_of(values) < (1 - 1e-9) * limit:
        return Preference(
            ranges,
            f"The closest fit has a swing below the thermal limit of {1e3 * limit:.0f} mV/decade, so the card's is "
            "held above that, and is no measured value. A transfer curve from off to on, in fine steps, would give it.",
        )
    return None


def mobility(fitted: Fitted, found: Derived) -> None:
    """Add the field-effect mobility at the largest overdrive, and VAA if the user gave a band mobility.

    k0 = mu0 Ci / VAA^gamma, and a curve shows only that product, so VAA cannot be found without mu0.
    """
    p, data = fitted.values, fitted.data
    if not ("w" in data.rows and "l" in data.rows and "ci" in data.facts):
        return
    ci, overdrive = data.facts["ci"], float((data.sign * data.bias["vgs"]).max()) - p["vt"]
    if overdrive > 0:
        label = Label("field-effect mobility at the largest overdrive", "cm²/Vs", 1e-4)
        found.state("mobility", p["k0"] / ci * overdrive ** p["gamma"], label)
    if fitted.mu0 and abs(p["gamma"]) > 0.05 and p["k0"] > 0:
        found.state("vaa", (fitted.mu0 * ci / p["k0"]) ** (1 / p["gamma"]), Label("VAA for the given mu0", "V"))
