"""Each parameter's standard error and interval, and plain words on those that cannot be trusted."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Array, spread
from ..display import Progress
from ..errors import InputError
from ..methods.method import Solution
from ..optimizers.least_squares import least_squares
from .covariance import Covariance, covariance

_MOST_POINTS = 20_000
_WALL = 1e-4  # A coordinate this close to 0 or 1 is at a bound of its range.
_STEP = 1e-6  # of a finite difference, as a share of a parameter's own scale
_FAINT = 0.1  # With a larger relative error, the data show only the square of a parameter that is marked `squared`.
_TIED = 0.98  # the correlation above which two parameters cannot be told apart
_LOOSE_ENOUGH_TO_TIE = 0.1  # A tie does not matter between parameters that are known better than this.


@dataclass(frozen=True)
class Uncertainty:
    """`stderr` allows for correlated residuals and `plain_stderr` does not. `low` to `high` is the 95 % interval."""

    stderr: float
    low: float
    high: float
    plain_stderr: float


def _student(freedom: float) -> float:
    """Return the 97.5 % point of Student's t, by Fisher's series."""
    return 1.959964 + 2.372272 / freedom + 2.822499 / freedom**2 + 2.555850 / freedom**3 + 1.589534 / freedom**4


class Estimates:
    """The fitted parameters of a solution and their errors, from its problem linearised around it.

    Each array has one entry for each of the `names`.

    Attributes:
        centre: The fitted values.
        is_factor: Whether the parameter is known by its order of magnitude, and so gets a multiplicative interval.
        scales: The size of a typical change: a factor's own value, or the width of the range around the value.
        reach: Half the width of the linear 95 % interval.
        ends: The intervals' lower and upper ends, shaped (2, names).
    """

    def __init__(self, solution: Solution) -> None:
        self.problem, self.values = solution.problem.with_searched_scale(), solution.values
        space, self.table = self.problem.space, self.problem.table
        self.names, self.point = space.names, space.encode(self.values)
        self.centre = np.array([self.values[name] for name in self.names])
        is_zero = np.array([space.ranges[name].low == 0 for name in self.names]) & (self.point < _WALL)
        is_log = np.array([self.table[name].log and self.table[name].default > 0 for name in self.names])
        self.is_factor = is_log & (self.centre > 0) & ~is_zero
        inward = np.where(self.point > 0.5, -1e-3, 1e-3)
        moved = space.decode(self.point + np.vstack([0 * inward, np.diag(inward)]))
        widths = np.array([(moved[name][k + 1] - moved[name][0]).item() for k, name in enumerate(self.names)]) * 1e3
        self.scales = np.where(self.is_factor, np.copysign(self.centre, widths), widths)

        self.covariance = self._covariance()
        self.plain = np.sqrt(np.diag(self.covariance.plain) * min(1, _MOST_POINTS / len(self.problem.measured)))
        self.stderr = np.sqrt(np.abs(np.diag(self.covariance.robust)))
        self.reach = _student(self.covariance.freedom) * self.stderr
        self.is_faint = np.array([self.table[n].squared for n in self.names]) & (self.plain > _FAINT * self.centre)
        ratio = np.exp(np.minimum(self.reach / np.where(self.is_factor, self.centre, np.inf), 100.0))
        squares = np.sqrt(np.maximum(self.centre * (self.centre + [-2 * self.reach, 2 * self.reach]), 0.0))
        linear = self.centre + [-self.reach, self.reach]
        self.ends = np.select([self.is_faint, self.is_factor], [squares, self.centre * [1 / ratio, ratio]], linear)

    def _covariance(self) -> Covariance:
        trials = self.centre + np.vstack([0 * self.scales, np.diag(_STEP * self.scales)])
        sample = self.problem.thinned(_MOST_POINTS)
        rows = sample.residuals_of({**self.values, **dict(zip(self.names, trials.T[:, :, None], strict=True))})
        jacobian = np.nan_to_num((rows[1:] - rows[0]).T / (_STEP * self.scales), posinf=0, neginf=0)
        sweeps = self.problem.data.used["sweep"].to_numpy()[spread(len(self.problem.measured), _MOST_POINTS)]
        # Each residual of the output conductance or of a pull, after those of the points, is a curve of its own.
        sweeps = np.r_[sweeps, sweeps.max() + 1 + np.arange(rows.shape[1] - len(sweeps))]
        order = np.argsort(sweeps, kind="stable")
        return covariance(rows[0][order], jacobian[order], np.r_[False, np.diff(sweeps[order]) == 0])

    def resample(self, count: int, seed: int, progress: Progress) -> None:
        """Take the errors from `count` refits to curves that are drawn with replacement, which is the bootstrap."""
        curve_of = np.unique(self.problem.data.used["sweep"], return_inverse=True)[1]
        curves, rng = curve_of.max() + 1, np.random.default_rng(seed)
        if curves < 3:
            raise InputError(f"Resampling needs 3 curves or more, and there are {curves}. Leave out --resample.")
        curve_of = self.problem.residual_labels(curve_of)

        def refit(weights: Array) -> list[float]:
            minima = least_squares(lambda points: weights * self.problem.linearise(points), self.point[None], 1e-6, 50)
            return list(map(self.problem.values(minima.points[0]).__getitem__, self.names))

        draws = []
        for done in range(count):
            counts = np.bincount(rng.integers(curves, size=curves), minlength=curves)
            draws.append(refit(np.sqrt(np.r_[counts, 1][curve_of])))  # A pull, labelled -1, counts once in every draw.
            progress("Resampling", done + 1, count)
        self.stderr, self.ends = np.std(draws, axis=0, ddof=1), np.quantile(draws, [0.025, 0.975], axis=0)

    def by_name(self) -> dict[str, Uncertainty]:
        """Return the intervals with physical signs, cut to where the equations hold."""
        intervals = {}
        for k, name in enumerate(self.names):
            p = self.table[name]
            low, high = np.sort(self.ends[:, k].clip(p.low, p.high) * (self.problem.sign if p.signed else 1)) + 0.0
            intervals[name] = Uncertainty(*map(float, (self.stderr[k], low, high, self.plain[k])))
        return intervals

    def warnings(self, shown: Collection[str]) -> list[str]:
        """Say which of the `shown` parameters are at a bound, are not determined, or are tied to another."""
        own = [k for k, name in enumerate(self.names) if name in shown]
        # A parameter is loose if its interval reaches as far as its own size, or a decade if it is a factor.
        size = np.maximum(np.abs(self.centre), 0.05 * np.abs(self.scales))
        looseness = self.reach / (np.select([self.is_faint, self.is_factor], [0.5, np.log(10)], 1) * size)
        at_bound = {k: message for k in own if (message := self._at_bound(k))}
        messages = list(at_bound.values())
        if loose := [self.names[k] for k in own if looseness[k] > 1 and k not in at_bound]:
            messages.append(
                f"The data do not determine {', '.join(loose)}. The curves are still fitted, but do not quote "
                f"{'it' if len(loose) == 1 else 'them'}. Measure a wider range, or use --fix with a known value."
            )
        deviations = np.sqrt(np.abs(np.diag(self.covariance.robust))) + 1e-150
        ties = np.abs(self.covariance.robust / deviations / deviations[:, None])
        tied = combinations([k for k in own if looseness[k] > _LOOSE_ENOUGH_TO_TIE], 2)
        if pairs := sorted((pair for pair in tied if ties[pair] > _TIED), key=lambda pair: -ties[pair]):
            listed = "; ".join(f"{self.names[a]} and {self.names[b]}" for a, b in pairs[:3])
            messages.append(
                f"These cannot be told apart, as a change in one makes up for the other: {listed}. To compare devices, "
                "hold one of each pair with --fix."
            )
        return messages

    def _at_bound(self, k: int) -> str | None:
        name, p = self.names[k], self.table[self.names[k]]
        if _WALL < self.point[k] < 1 - _WALL or name in self.problem.narrowed:  # Such a bound is a measured fact.
            return None
        value = self.centre[k] * (self.problem.sign if p.signed else 1)
        if name in self.problem.bounded:
            return f"{name} = {value:.4g} is at the bound that you gave. Widen it, or --fix the value if you know it."
        if abs(self.centre[k] - p.low) < _WALL * abs(self.scales[k]):
            return f"{name} is at its lower bound: the data ask for no more. Hold it there with --fix {name}={p.low:g}."
        if np.isclose(self.centre[k], p.high) and p.optional:  # The term is fully on, and no wider bound exists.
            return None
        return (
            f"{name} = {value:.4g} is at a bound of its search, so it is probably making up for something else. "
            "Try another model, or give a wider --bound."
        )
