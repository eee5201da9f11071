"""The losses that a fit can minimise, and the errors that a card reports.

A loss turns predicted currents into residuals, and its value is the Euclidean norm of those. All currents are those of
the n-type mirror image of the device, in A.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..arrays import Array, positions
from ..measurements import Measurements
from ..measurements.analysis.conditions import number_sizes
from ..models import Bias, Model, Values
from .slopes import Slopes

_SLOPE_WEIGHT = 0.2  # what a relative miss of the output conductance counts beside an equal NRMSE
# Devices differ by millivolts in threshold, which is a large relative error below it that no law should chase. So with
# several sizes the linear error counts this many times as much.
_LINEAR_OF_SIZES = 3.0
_LEAST_RATIO = 1e-6  # keeps the logarithm finite where a model gives no current
_CLEAR_OF_NOISE = 10  # times the noise floor; a relative error means little below this


@dataclass(frozen=True)
class Loss:
    """`--loss linear`, the NRMSE, and the base of the other losses.

    Attributes:
        measured: The current at each point.
        per_ampere: What a difference of 1 A counts, at each point or at all.
        weights: What a relative difference counts at each point.
        floor: The current below which a relative difference counts for little.
        slopes: The output curves' slopes in saturation, whose residuals follow those of the points.
        slope_weight: What a relative miss of those counts.
        is_published: Whether it is a plain sum of squares from the papers, which take the data as they are.
        is_implicit: Whether it compares the data with `Model.implied_current`.
        is_guided: Whether the fit also uses what the model's strategy knows of physics, such as narrower ranges.
    """

    is_published: ClassVar[bool] = True
    is_implicit: ClassVar[bool] = False
    is_guided: ClassVar[bool] = False

    measured: Array
    per_ampere: Array | float
    weights: Array
    floor: float
    slopes: Slopes | None = None
    slope_weight: float = 0.0

    @classmethod
    def of(cls, model: Model, data: Measurements) -> Self:
        measured = data.sign * data.current
        weights = _normalised(model.meaningful(model.bias_of(data), measured).astype(float))
        return cls(measured, 1 / spread_of(measured), weights, _CLEAR_OF_NOISE * data.noise_floor + 1e-150)

    def at(self, points: Array) -> Self:
        """Return the same loss on the points with these indices, scaled to stand for all points."""
        boost = np.sqrt(len(self.measured) / len(points))
        thinned = replace(self, measured=self.measured[points], slopes=self.slopes and self.slopes.at(points))
        per_ampere = np.asarray(self.per_ampere)[points] if np.ndim(self.per_ampere) else self.per_ampere
        return replace(thinned, per_ampere=per_ampere * boost, weights=self.weights[points] * boost)

    def predict(self, model: Model, values: Values, bias: Bias) -> Array:
        """Return what `residuals` takes, which is the model's current for most losses."""
        return model.current(values, **bias)

    def residuals(self, predicted: Array) -> Array:
        """Return the residuals along the last axis: one for each point, and then one for each of the `slopes`."""
        points = self._point_residuals(predicted)
        if not self.slopes:
            return points
        return np.concatenate([points, self._per_slope * self.slopes.significant_misses(predicted)], -1)

    def linearise(self, rows: Array) -> Array:
        """Apply the chain rule to `rows` (P, 1 + D, N), which hold the currents and then their derivatives."""
        points = rows * self._sensitivity(rows[:, :1])
        points[:, 0] = self._point_residuals(rows[:, 0])
        return np.concatenate([points, self._per_slope * self.slopes.linearise(rows)], -1) if self.slopes else points

    def _point_residuals(self, predicted: Array) -> Array:
        return (predicted - self.measured) * self.per_ampere

    def _sensitivity(self, predicted: Array) -> Array | float:
        """Return the derivative of each point's residual by its predicted current."""
        return self.per_ampere

    @cached_property
    def _per_slope(self) -> float:
        return self.slope_weight * self.slopes.emphasis / np.sqrt(len(self.slopes.measured)) if self.slopes else 0.0


class ImplicitLoss(Loss):
    """`--loss residual`: the RMS residual of a diode's implicit equation, in A, as the papers minimise it."""

    is_implicit = True

    @classmethod
    def of(cls, model: Model, data: Measurements) -> Self:
        return replace(super().of(model, data), per_ampere=1 / np.sqrt(len(data.current)))

    def predict(self, model: Model, values: Values, bias: Bias) -> Array:
        assert model.implied_current
        return model.implied_current(values, measured=self.measured, **bias)


class LogLoss(Loss):
    """`--loss log`: the RMS of ln(model / I), in which points near the noise floor fade out."""

    is_published = False

    @classmethod
    def of(cls, model: Model, data: Measurements) -> Self:
        loss = super().of(model, data)
        fading = loss.measured**4 / (loss.measured**4 + (3 * loss.floor) ** 4 + 1e-300)
        return replace(loss, weights=_normalised(loss.weights * fading))

    def _point_residuals(self, predicted: Array) -> Array:
        return self.weights * log_ratio(predicted, self.measured)

    def _sensitivity(self, predicted: Array) -> Array:
        return self.weights / np.where(predicted * self.measured > 0, predicted + _LEAST_RATIO * self.measured, np.inf)


class BalancedLoss(Loss):
    """`--loss balanced`, the default: the linear and the relative error together, and the output conductance.

    The relative error is the miss over the mean size. That is ln(model / I) for a small miss, and levels off at 2 for a
    large one, so a region that the model cannot describe at all does not drag the rest along.
    """

    is_published = False
    is_guided = True

    @classmethod
    def of(cls, model: Model, data: Measurements) -> Self:
        loss = super().of(model, data)
        # Readings within the noise count whatever their sign, as those of one sign alone would pull the model up.
        is_noise = (np.abs(loss.measured) < 3 * data.noise_floor) & (data.bias[data.terminals.drive] != 0)
        weights, per_ampere = ((loss.weights > 0) | is_noise).astype(float), np.empty(len(is_noise))
        sizes = positions(number_sizes(data.bias))
        emphasis = _LINEAR_OF_SIZES if len(sizes) > 1 else 1.0
        for at in sizes:  # Each size counts alike, whatever its current and its number of points.
            weights[at] = _normalised(weights[at]) * model.relative_share / np.sqrt(len(sizes))
            per_ampere[at] = emphasis / (max(spread_of(loss.measured[at]), loss.floor) * np.sqrt(len(sizes)))
        floor = loss.floor + model.strategy.blind_below * np.abs(loss.measured).max()
        slopes = Slopes.to_fit(data) if model.strategy.follows_gain else None
        return cls(loss.measured, per_ampere, weights, floor, slopes, _SLOPE_WEIGHT)

    def _point_residuals(self, predicted: Array) -> Array:
        size = np.abs(predicted) + (np.abs(self.measured) + 2 * self.floor)
        return (2 * self.weights / size + self.per_ampere) * (predicted - self.measured)

    def _sensitivity(self, predicted: Array) -> Array:
        size = np.abs(predicted) + (np.abs(self.measured) + 2 * self.floor)
        return self.per_ampere + 2 * self.weights / size * (1 - np.sign(predicted) * (predicted - self.measured) / size)


class FirstOrderLoss(BalancedLoss):
    """The balanced loss to first order, for a model that can estimate its miss without solving its equation.

    It is several times as quick, and does not level off, so a search finds its way from afar. It only guides a search,
    which then ends on the balanced loss itself.
    """

    def predict(self, model: Model, values: Values, bias: Bias) -> Array:
        """Return an estimate of ln(model / I) at each point, in place of a current."""
        assert model.strategy.estimated_miss
        return model.strategy.estimated_miss(values, measured=self.measured, floor=self._floors, **bias)

    def _point_residuals(self, predicted: Array) -> Array:
        return predicted * self._per_miss

    @cached_property
    def _floors(self) -> Array:
        return self.floor + _LEAST_RATIO * (np.abs(self.measured) + self.floor)

    @cached_property
    def _per_miss(self) -> Array:
        return self.per_ampere * (np.abs(self.measured) + self.floor) + self.weights


LOSSES: dict[str, type[Loss]] = {"balanced": BalancedLoss, "linear": Loss, "log": LogLoss, "residual": ImplicitLoss}


def _normalised(weights: Array) -> Array:
    return weights / max(float(np.linalg.norm(weights)), 1e-300)


def spread_of(values: Array) -> float:
    """Return the denominator of the NRMSE."""
    return float(np.linalg.norm(values - values.mean()) or np.linalg.norm(values))


def nrmse(predicted: Array, measured: Array) -> float:
    """Return the normalised RMS error: the RMS miss over the standard deviation of the measured current."""
    return float(np.linalg.norm(predicted - measured) / spread_of(measured))


def log_ratio(predicted: Array, measured: Array) -> Array:
    """Return ln(predicted / measured), which stays finite where either is zero or their signs differ."""
    ratio = predicted / np.where(measured == 0, np.inf, measured)
    return np.log((np.maximum(ratio, 0.0) + _LEAST_RATIO) / (1 + _LEAST_RATIO))


def errors_of(predicted: Array, measured: Array, counted: Array, noise_floor: float) -> dict[str, float]:
    """Return the NRMSE and RMSE of all points, and the relative errors of the `counted` ones that clear the noise."""
    errors = {"nrmse": nrmse(predicted, measured), "rmse": float(np.sqrt(np.mean((predicted - measured) ** 2)))}
    above = counted & (np.abs(measured) > _CLEAR_OF_NOISE * noise_floor)
    if above.any():
        errors["log10_rms"] = float(np.sqrt(np.mean(log_ratio(predicted[above], measured[above]) ** 2)) / np.log(10))
        errors["mre"] = float(np.mean(np.abs(predicted[above] / measured[above] - 1)))
        errors["relative_above"] = _CLEAR_OF_NOISE * noise_floor
    return errors
