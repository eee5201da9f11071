"""Whether the measured sizes and temperatures can tell a law from the scatter between sweeps and devices.

Two sweeps 3 K apart differ because the device drifted, and a law that explains the difference is absurd at 85 °C. The
test is that of a regression of ln(I) on ln(condition). The slope's standard error is the scatter over the lever, which
is the root of the summed squares of ln(condition) about its mean. A law is fitted only if one of the usual strength
would stand two standard errors clear. How large the difference happens to be is no evidence, as drift can be any size.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array
from ..measurements import Measurements
from ..measurements.analysis.conditions import SAME_VOLTAGE, group_rows
from ..models import Bias, Model, Range, Values
from ..models.laws import SPANS
from ..units import engineering

# The usual d ln(I) / d ln(condition) of a law: a mobility that is activated by 80 meV, and a mild departure from W/L.
_USUAL_SLOPE = {"temperature": 3.0, "w": 0.4, "l": 0.4}
_USUAL_SCATTER = 0.05  # of the current; real thin-film devices of one size have 2 to 14 %
_LEAST_SCATTER = 0.015  # Even sweeps that lie on a line may share a steady drift of this much.
_STANDARD_ERRORS = 2.0
_ON_SHARE = 0.01  # Currents above this share of the largest show the scatter, and not the noise.
_WORDS = {"temperature": ("temperature", "sweeps"), "w": ("width", "devices"), "l": ("length", "devices")}


@dataclass(frozen=True)
class Evidence:
    """Which of a model's laws these data can give.

    Attributes:
        switched_off: The coefficients of the laws that they cannot give, and that stay at zero.
        assumed: Ranges of no width for those that they cannot give, and that are better assumed.
        notes: What the user is told about that.
    """

    switched_off: frozenset[str]
    assumed: dict[str, Range]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, model: Model, data: Measurements, candidates: Collection[str]) -> "Evidence":
        """Weigh the laws whose coefficients are among the `candidates`, the parameters that are left to the fit."""
        trends = {name: trend for name, trend in model.strategy.trends.items() if name in candidates}
        lacking, assumed, notes = list[str](), dict[str, Range](), []
        for condition in dict.fromkeys(trend.condition for trend in trends.values()):
            margin = margin_over_scatter(data, condition)
            own = {name: trend for name, trend in trends.items() if trend.condition == condition}
            if faint := {name: trend for name, trend in own.items() if margin * trend.clarity < 1}:
                lacking += faint
                assumed |= {name: trend.assume(data) for name, trend in faint.items() if trend.assume}
                remarks = [trend.remark for trend in faint.values() if trend.remark]
                notes.append(" ".join([_too_close(data, condition, own.keys() - faint.keys()), *remarks]))
        return cls(frozenset(lacking).difference(assumed), assumed, tuple(notes))

    def pooled(self, model: Model, bias: Bias, reference: Mapping[str, float]) -> Bias:
        """Return the biases, with lengths that are too close moved to the `reference` one at the same W/L.

        Otherwise a term that does not scale with the length, such as a series resistance, would fit their scatter.
        """
        if all(model.strategy.trends[name].condition != "l" for name in self.switched_off):
            return bias
        return {**bias, "w": bias["w"] * reference["l"] / bias["l"], "l": np.full_like(bias["l"], reference["l"])}


def margin_over_scatter(data: Measurements, condition: str) -> float:
    """Return the effect of a usual law in this condition over what scatter could fake. From 1 on it can be told."""
    logs = np.log(data.bias[condition])
    groups = group_rows({name: data.bias[name] for name in data.conditions})
    levels = np.array([logs[at].mean() for at in groups])
    lever = max(np.linalg.norm(levels - levels.mean()), np.ptp(logs) / np.sqrt(2))  # A slow ramp is a single group.
    effect = float(_USUAL_SLOPE[condition] * lever / _STANDARD_ERRORS)
    if not _LEAST_SCATTER < effect < _USUAL_SCATTER:  # The data's own scatter would not change the answer.
        return effect / _USUAL_SCATTER
    return effect / min(max(_measured_scatter(data, groups), _LEAST_SCATTER), _USUAL_SCATTER)


def _measured_scatter(data: Measurements, groups: list[Array]) -> float:
    """Return the scatter of the groups' ln(I) about a power law in the conditions, at the biases that they share.

    It is widened by Student's t where the groups are few, and is infinite where they cannot show it.
    """
    from scipy.special import stdtrit

    voltages, size = [np.round(data.bias[name] / SAME_VOLTAGE) for name in data.terminals.voltages], abs(data.current)
    on = [at[size[at] > _ON_SHARE * size[at].max()] for at in groups]
    logs = [pd.Series(np.log(size[at])).groupby([column[at] for column in voltages]).mean() for at in on]
    shared = pd.concat(logs, axis=1).dropna()
    design = np.array([[1.0, *(np.log(data.bias[name][at]).mean() for name in data.conditions)] for at in groups])
    freedom = len(groups) - np.linalg.matrix_rank(design, 1e-9)
    if shared.empty or freedom < 1:
        return np.inf
    means = shared.mean().to_numpy()
    misses = means - design @ np.linalg.lstsq(design, means, 1e-11)[0]
    return float(np.linalg.norm(misses) / np.sqrt(freedom) * stdtrit(freedom, 0.975) / _STANDARD_ERRORS)


def _too_close(data: Measurements, condition: str, still_fitted: Collection[str]) -> str:
    ends = data.bias[condition].min(), data.bias[condition].max()
    low, high = (f"{x:.4g} K" if condition == "temperature" else engineering(x, "m") for x in ends)
    noun, scattering = _WORDS[condition]
    exception = f" but that of {', '.join(sorted(still_fitted))}" if still_fitted else ""
    return (
        f"The {noun}s, {low} to {high}, are too close to tell a law from the scatter between {scattering}, so no "
        f"{noun} law was fitted{exception}. Measure a wider span, or give a law's coefficient with --fix or --bound."
    )


def measured_spans(model: Model, data: Measurements, fitted: Collection[str], values: Values) -> dict[str, float]:
    """Return the parameters that level off the `fitted` laws outside these data, unless `values` has them already."""
    spans: dict[str, float] = {}
    for condition in {trend.condition for name, trend in model.strategy.trends.items() if name in fitted}:
        low, high = (p.name for p in SPANS[condition])
        column = data.bias.get(condition)
        if column is not None and np.ptp(column) and not values[high]:
            spans |= {low: values[low] or float(column.min()), high: float(column.max())}
    return spans
