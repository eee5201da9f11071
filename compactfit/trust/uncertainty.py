"""Each parameter's standard error and interval, and plain words on those that cannot be trusted."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from ..arrays import Array, spread
from ..display import Progress
from ..errors import InputError
from ..models import Values
from ..optimizers.least_squares import least_squares
from ..problem.problem import Problem
from .covariance import covariance

_MOST_POINTS = 20_000
_WALL = 1e-4


@dataclass(frozen=True)
class Uncertainty:
    """`stderr` allows for correlated residuals and `plain_stderr` does not. `low` to `high` is the 95 % interval."""

    stderr: float
    low: float
    high: float
    plain_stderr: float


def _student(freedom: float) -> float:
    """The 97.5 % point of Student's t, by Fisher's series."""
    return 1.959964 + 2.372272 / freedom + 2.822499 / freedom**2 + 2.555850 / freedom**3 + 1.589534 / freedom**4


class Estimates:
    """The fitted parameters of a problem, linearised around `values`."""

    def __init__(self, problem: Problem, values: Values) -> None:
        problem = replace(problem, loss=replace(problem.loss, slopes=None))  # they hold no further readings
        self.problem, self.values, self.names = problem, values, problem.space.names
        self.table = problem.model.table
        self.point = problem.space.encode(values)
        self.centre = np.array([values[name] for name in self.names])
        # Factors get multiplicative intervals. The others' own scale is the width of their range around them.
        self.is_factor = np.array(
            [self.table[n].log and self.table[n].default > 0 and values[n] > 0 for n in self.names]
        ) & ~np.array(
            [problem.space.ranges[n].low == 0 and x < _WALL for n, x in zip(self.names, self.point, strict=True)]
        )
        inward = np.where(self.point > 0.5, -1e-3, 1e-3)
        moved = problem.space.decode(self.point + np.vstack([0 * inward, np.diag(inward)]))
        widths = np.array([(moved[name][k + 1] - moved[name][0]).item() for k, name in enumerate(self.names)]) * 1e3
        self.scales = np.where(self.is_factor, np.copysign(self.centre, widths), widths)

        at = spread(len(problem.measured), _MOST_POINTS)
        sample, trials = (
            problem.thinned(_MOST_POINTS),
            self.centre + np.vstack([0 * inward, np.diag(1e-6 * self.scales)]),
        )
        rows = sample.residuals_of({**values, **dict(zip(self.names, trials.T[:, :, None], strict=True))})
        sweeps = problem.data.used["sweep"].to_numpy()[at]
        order = np.argsort(sweeps, kind="stable")
        jacobian = np.nan_to_num((rows[1:] - rows[0]).T / (1e-6 * self.scales), posinf=0, neginf=0)
        self.found = covariance(rows[0][order], jacobian[order], np.r_[False, np.diff(sweeps[order]) == 0])
        self.plain = np.sqrt(np.diag(self.found.plain) * len(at) / len(problem.measured))
        self.stderr = np.sqrt(np.abs(np.diag(self.found.robust)))
        self.reach = _student(self.found.freedom) * self.stderr
        ratio = np.exp(np.minimum(self.reach / np.where(self.is_factor, self.centre, np.inf), 100.0))
        self.ends = np.where(self.is_factor, self.centre * [1 / ratio, ratio], self.centre + [-self.reach, self.reach])
        self.faint = np.array([self.table[name].squared for name in self.names]) & (self.plain > 0.1 * self.centre)
        squares = np.sqrt(np.maximum(self.centre * (self.centre + [-2 * self.reach, 2 * self.reach]), 0.0))
        self.ends = np.where(self.faint, squares, self.ends)

    def resample(self, count: int, seed: int, progress: Progress) -> None:
        """Take the errors from refits to curves that are drawn with replacement."""
        curve_of = np.unique(self.problem.data.used["sweep"], return_inverse=True)[1]
        curves, rng, draws = curve_of.max() + 1, np.random.default_rng(seed), []
        if curves < 3:
            raise InputError(f"Resampling needs 3 curves or more, and there are {curves}. Leave out --resample.")
        problem, start = self.problem, self.point[None]

        def weighted(weights: Array, points: Array) -> Array:
            return weights * problem.residuals(points)

        for done in range(count):
            weights = np.sqrt(np.bincount(rng.integers(curves, size=curves), minlength=curves))[curve_of]
            point = least_squares(partial(weighted, weights), start, 1e-6, 50)[0][0]
            draws.append(list(map(problem.values(point).__getitem__, self.names)))
            progress("Resampling", done + 1, count)
        self.stderr, self.ends = np.std(draws, axis=0, ddof=1), np.quantile(draws, [0.025, 0.975], axis=0)

    def by_name(self) -> dict[str, Uncertainty]:
        """With physical signs, and cut to where the equations hold."""
        found = {}
        for k, name in enumerate(self.names):
            p = self.table[name]
            low, high = np.sort(self.ends[:, k].clip(p.low, p.high) * (self.problem.sign if p.signed else 1))
            found[name] = Uncertainty(float(self.stderr[k]), float(low) + 0.0, float(high) + 0.0, float(self.plain[k]))
        return found

    def warnings(self, shown: tuple[str, ...]) -> list[str]:
        own = [k for k, name in enumerate(self.names) if name in shown]
        yardstick = np.select([self.faint, self.is_factor], [0.5, np.log(10)], 1) * np.maximum(
            np.abs(self.centre), 0.05 * np.abs(self.scales)
        )
        looseness = self.reach / yardstick
        at_bound = {k: message for k in own if (message := self._at_bound(k))}
        loose = [self.names[k] for k in own if looseness[k] > 1 and k not in at_bound]
        messages = list(at_bound.values())
        if loose:
            messages.append(
                f"The data do not determine {', '.join(loose)}. The curves are still fitted, but do not quote "
                f"{'it' if len(loose) == 1 else 'them'}. Measure a wider range, or use --fix with a known value."
            )
        deviations = np.sqrt(np.abs(np.diag(self.found.robust))) + 1e-150
        ties = np.abs(self.found.robust / deviations / deviations[:, None])
        pairs = [pair for pair in combinations(own, 2) if ties[pair] > 0.98 and looseness[list(pair)].min() > 0.1]
        if pairs:
            listed = "; ".join(
                f"{self.names[a]} and {self.names[b]}" for a, b in sorted(pairs, key=lambda p: -ties[p])[:3]
            )
            messages.append(
                f"These cannot be told apart, as a change in one makes up for the other: {listed}. To compare devices, "
                "hold one of each pair with --fix."
            )
        return messages

    def _at_bound(self, k: int) -> str | None:
        name, p = self.names[k], self.table[self.names[k]]
        users = name in self.problem.bounded
        if _WALL < self.point[k] < 1 - _WALL or not users and name == "k0":  # a solved gain has no bounds
            return None
        value = self.centre[k] * (self.problem.sign if p.signed else 1)
        if users:
            return f"{name} = {value:.4g} is at the bound that you gave. Widen it, or --fix the value if you know it."
        if abs(self.centre[k] - p.low) < _WALL * abs(self.scales[k]):
            return f"{name} is at its lower bound: the data ask for no more. Hold it there with --fix {name}={p.low:g}."
        if np.isclose(self.centre[k], p.high) and p.optional:  # the term is fully on, and no wider bound exists
            return None
        return (
            f"{name} = {value:.4g} is at a bound of its search, so it is probably making up for something else. "
            "Try another model, or give a wider --bound."
        )
