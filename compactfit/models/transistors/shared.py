"""Parameters, functions and data scales that the transistor models share."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...display import Label
from ...graph import soft
from ..figures import Derived, Fitted
from ..parameters import Bias, Parameter, Range, Values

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


def softplus(x: Array, width: Array | float) -> Array:
    """Return width * ln(1 + exp(x / width)). It levels off at exp(-60), so that its powers stay above zero."""
    return width * soft(x / width)


def swing_of(p: Values) -> Array:
    """Return the subthreshold swing in V/decade, far below threshold."""
    return np.log(10) * p["vss"] / (2 + p.get("gamma", 0.0))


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
