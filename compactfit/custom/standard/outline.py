"""What a recipe needs to know of a MOSFET before any fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import spread
from ...measurements import Measurements
from ...measurements.analysis.conditions import SAME_VOLTAGE, TEMPERATURE_DRIFT
from ...units import ZERO_CELSIUS, engineering

OXIDE = 3.9 * 8.8541878e-12  # F/m, the permittivity of silicon dioxide
_OXIDE_PER_VOLT = 2.1e-9  # m of thickness for each volt of the supply, as in most processes from 1.2 to 5 V
_MOST_MOBILITY = 0.08  # m²/Vs. A device that asks for more has a thinner oxide, or is wider than was assumed.
_SEVERAL = 1.2  # Sizes that differ by less than this factor show no law.


@dataclass(frozen=True)
class Outline:
    """A rough picture of the measured devices, as n-type ones. The defaults are those of a typical process.

    Attributes:
        sign: 1 for n-type and -1 for p-type.
        supply: The largest gate voltage, in V.
        threshold: That of the largest device, in V.
        mobility: Its mobility, in m²/Vs.
        oxide: The equivalent thickness of the gate's oxide, in m.
        is_oxide_known: Whether that thickness comes from a capacitance, and not from the supply.
        shortest: The least length, in m.
        narrowest: The least width, in m.
        celsius: The temperature at which the parameters hold.
        varied: Those of "l", "w", "body" and "temperature" that the data vary.
        card: The values of the card to begin at, if there is one.
    """

    sign: float = 1.0
    supply: float = 1.8
    threshold: float = 0.5
    mobility: float = 0.04
    oxide: float = 4e-9
    is_oxide_known: bool = False
    shortest: float = 1.8e-7
    narrowest: float = 1e-6
    celsius: float = 27.0
    varied: frozenset[str] = frozenset()
    card: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Measurements, card: Mapping[str, float]) -> "Outline":
        bias = data.bias
        varied = {name for name in ("l", "w") if bias[name].max() > _SEVERAL * bias[name].min()}
        if np.ptp(bias.get("vbs", 0.0)) > SAME_VOLTAGE:
            varied.add("body")
        if np.ptp(bias["temperature"]) > TEMPERATURE_DRIFT:
            varied.add("temperature")
        supply, (threshold, gain) = max(float(np.abs(bias["vgs"]).max()), 0.5), _fit_square_law(data)
        known = data.facts.get("ci") or _measured_capacitance(data)
        capacitance = known or max(OXIDE / (_OXIDE_PER_VOLT * supply), gain / _MOST_MOBILITY)
        return cls(
            data.sign,
            supply,
            threshold,
            min(gain / capacitance, 2 * _MOST_MOBILITY),
            float(f"{OXIDE / capacitance:.4g}"),
            bool(known),
            float(bias["l"].min()),
            float(bias["w"].min()),
            round(data.reference["temperature"] - ZERO_CELSIUS, 6),
            frozenset(varied),
            card,
        )

    def assumptions(self) -> list[str]:
        if self.is_oxide_known:
            return []
        return [
            f"Assumed a gate oxide of {engineering(self.oxide, 'm')}, as is usual for {self.supply:.3g} V. The "
            "mobility and the capacitances rest on that. Give the real one with --ci, or add a C-V curve of the gate."
        ]


def _measured_capacitance(data: Measurements) -> float:
    """Return the gate's capacitance in F/m² from the swing of its C-V curves, or 0 if there are none with a size."""
    curves = data.capacitance
    if not curves or not curves.terminals.gate or not {"w", "l"} <= {*curves.rows}:
        return 0.0
    return float(np.ptp(np.quantile(curves.current / (curves.bias["w"] * curves.bias["l"]), [0.02, 0.98])))


def _fit_square_law(data: Measurements) -> tuple[float, float]:
    """Return the threshold in V and the gain µ Cox in A/V² of the longest and widest device, at its least body bias."""
    rows = np.flatnonzero(data.sign * data.bias["vds"] > 0)
    rows = rows if len(rows) else np.arange(len(data.current))
    for column in (data.bias["l"], data.bias["w"], -np.abs(data.bias.get("vbs", 0 * data.current)).round(1)):
        rows = rows[column[rows] == column[rows].max()]
    rows = rows[spread(len(rows), 500)]
    gate, drain, current = (data.sign * column[rows] for column in (data.bias["vgs"], data.bias["vds"], data.current))
    span = max(np.ptp(gate), np.abs(gate).max(), 0.5)
    thresholds, knee = np.linspace(gate.max() - 1.5 * span, gate.max(), 151)[:, None], 0.05 * max(span / 1.5, 1)
    source, far_end = (knee * np.logaddexp(0, (gate - thresholds - end) / knee) for end in (0, np.abs(drain)))
    shapes = (source**2 - far_end**2) / 2 * data.bias["w"][rows] / data.bias["l"][rows]
    weights = 1 / (np.abs(current) + 0.01 * np.abs(current).max() + 1e-300)
    shapes, current = shapes * weights, np.abs(current) * weights
    gains = shapes @ current / (np.vecdot(shapes, shapes) + 1e-300)
    best = np.argmin(np.linalg.norm(gains[:, None] * shapes - current, axis=1))
    return float(thresholds[best, 0]), max(float(gains[best]), 1e-15)
