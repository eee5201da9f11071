"""Losses, as residuals whose Euclidean norm is the error, and the errors that a card reports."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import require_known
from ..measurements import Measurements
from ..models import Model
from .slopes import Slopes

LOSSES = ("balanced", "linear", "log", "residual")

_GAIN_SHARE = 0.2  # what a relative miss of the gain counts beside an equal NRMSE
_LEAST_RATIO = 1e-6  # keeps the logarithm finite where a model gives no current


@dataclass(frozen=True)
class Loss:
    name: str
    measured: Array
    scale: float  # what a difference of 1 A counts
    weight: Array  # what a relative difference counts at each point
    floor: float  # currents below this count for little in the relative error
    gain_share: float = 0.0
    slopes: Slopes | None = None  # their misses follow the points' residuals

    @classmethod
    def of(cls, name: str, model: Model, data: Measurements) -> "Loss":
        bias, measured, noise_floor = model.bias_of(data), data.sign * data.current, data.noise_floor
        require_known(name, LOSSES, "loss")
        scale = 1 / np.sqrt(len(measured)) if name == "residual" else 1 / spread_of(measured)
        weight, floor = model.meaningful(bias, measured).astype(float), 10 * noise_floor + 1e-150
        if name == "log":
            weight *= measured**4 / (measured**4 + (3 * floor) ** 4 + 1e-300)
        if name == "balanced":  # noise of one sign alone would pull the model up
            weight[(np.abs(measured) < 3 * noise_floor) & (bias[data.terminals.drive] != 0)] = 1.0
        weight /= max(float(np.linalg.norm(weight)), 1e-300)
        if name == "balanced":
            weight *= model.relative_share
            floor += model.blind_below * np.abs(measured).max()
        share = _GAIN_SHARE * (model.follows_gain and name == "balanced")
        return cls(name, measured, float(scale), weight, floor, share, Slopes.of(data) if share else None)

    def at(self, points: Array) -> "Loss":
        """The same loss on some of the points, scaled to stand for them all."""
        boost = np.sqrt(len(self.measured) / len(points))
        thinned = replace(self, measured=self.measured[points], slopes=self.slopes and self.slopes.at(points))
        return replace(thinned, scale=self.scale * boost, weight=self.weight[points] * boost)

    def residuals(self, predicted: Array) -> Array:
        if self.name == "log":
            return self.weight * log_ratio(predicted, self.measured)
        if self.name != "balanced":
            return (predicted - self.measured) * self.scale
        # The miss over the mean size is ln(model / I) for a small miss, and levels off at 2 for a large one.
        # So a region that the model cannot describe at all does not drag the rest along.
        size = np.abs(predicted)
        size += np.abs(self.measured) + 2 * self.floor
        residuals = np.divide(2 * self.weight, size, out=size)
        residuals += self.scale
        residuals *= predicted - self.measured
        if self.slopes is None:
            return residuals
        misses = self.slopes.sure_misses(predicted)
        return np.concatenate([residuals, self.gain_share / np.sqrt(misses.shape[-1]) * misses], axis=-1)


def spread_of(values: Array) -> float:
    """The denominator of the NRMSE."""
    return float(np.linalg.norm(values - values.mean()) or np.linalg.norm(values))


def nrmse(predicted: Array, measured: Array) -> float:
    return float(np.linalg.norm(predicted - measured) / spread_of(measured))


def log_ratio(predicted: Array, measured: Array) -> Array:
    ratio = predicted / np.where(measured == 0, np.inf, measured)
    return np.log((np.maximum(ratio, 0.0) + _LEAST_RATIO) / (1 + _LEAST_RATIO))


def errors_of(predicted: Array, measured: Array, counted: Array, floor: float) -> dict[str, float]:
    """NRMSE and RMSE over all points; the relative errors over those above ten times the noise floor."""
    errors = {"nrmse": nrmse(predicted, measured), "rmse": float(np.sqrt(np.mean((predicted - measured) ** 2)))}
    above = counted & (np.abs(measured) > 10 * floor)
    if above.any():
        errors["log10_rms"] = float(np.sqrt(np.mean(log_ratio(predicted[above], measured[above]) ** 2)) / np.log(10))
        errors["mre"] = float(np.mean(np.abs(predicted[above] / measured[above] - 1)))
        errors["relative_above"] = 10 * floor
    return errors
