"""One choice of a model's terms, and the trial of adding more to it. `pruning.py` decides with these."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ..arrays import Array
from ..optimizers.least_squares import Effort, finite_differences, least_squares
from ..problem.problem import Problem

ROUNDING = 1e-7  # A difference in the loss below this is no evidence.
_CLOSE = 0.15  # a loss. On synthetic diodes, wider searches found more than narrow ones only above it.
_ONLY_NOISE = 0.3  # Where less than this share of the squared loss is systematic, a gain may be chance.
_TRIALS, _TRIALS_IF_HARD = 6, 24  # random values that are screened for each parameter of a new term
_SAMPLE = 400  # points on which they are screened
_PROMISING = 1.5  # A start whose loss on that sample is within this factor of the goal is followed on all points.
_STRONGEST = 10.0  # times a trial's own strength; a change is not taken to be linear beyond that
_FEW_STARTS = 2  # A term that asks for more starts than this is hard to find, and gets a wider search.
_NEAR_THE_GOAL = 1.03  # A descent in a bent valley can gain this much more than it foresees.


@dataclass(frozen=True)
class Candidate:
    """One choice of terms, which `problem` holds, with its best point and the loss there."""

    problem: Problem
    point: Array
    loss: float

    @classmethod
    def at(cls, problem: Problem, point: Array) -> "Candidate":
        return cls(problem, point, float(problem.cost(point[None])[0]))

    @property
    def is_close(self) -> bool:
        """Whether the fit is so close that a missing term can only be a correction to the ones that it has."""
        return self.loss < _CLOSE

    def start_for(self, other: Problem) -> Array:
        """Carry the point over to another choice of terms. A new parameter starts in the middle of its range."""
        known = dict(zip(self.problem.space.names, self.point, strict=True))
        return np.array([[known.get(name, 0.5) for name in other.space.names]])

    @cached_property
    def systematic_share(self) -> float:
        """About the share of the squared loss that is not noise, and that a better model could remove.

        Noise is independent from point to point. So this counts what neighbours on a curve have in common, the largest
        residual (a breakdown may show in one point), and the misses of the output conductance, which come last.
        """
        residuals, data = self.problem.residuals(self.point[None])[0], self.problem.data
        along = residuals[np.concatenate([c.at[np.argsort(data.bias[c.swept][c.at])] for c in data.curves()])]
        slopes = residuals[len(along) :]
        return float((along[1:] @ along[:-1] + np.max(along**2) + slopes @ slopes) / (self.loss**2 + 1e-300))

    @cached_property
    def _linearised(self) -> tuple[Array, Array]:
        """The residuals of a sample, and an orthonormal basis of the changes that the parameters can make to them."""
        sample = replace(self.problem.thinned(_SAMPLE), effort=Effort())
        rows = np.nan_to_num(sample.linearise(self.point[None])[0], posinf=0.0, neginf=0.0)
        _, sizes, directions = np.linalg.svd(rows[1:][(self.point > 0) & (self.point < 1)], full_matrices=False)
        return rows[0], directions[sizes > 1e-6 * sizes.max(initial=0.0)]

    def linear_gains(self, trials: Array) -> tuple[Array, Array]:
        """Rate trials of a new term by their residuals on the sample, as if the parameters here followed linearly.

        Returns:
            The share of the squared loss that each would remove at its best strength, and the squared loss that it
            leaves at its own.
        """
        residuals, basis = self._linearised
        here, changes = (x - x @ basis.T @ basis for x in (residuals, trials - residuals))
        overlaps, sizes = -changes @ here, np.vecdot(changes, changes)
        strengths = np.clip(overlaps / sizes, 0.0, _STRONGEST)
        gains = strengths * (2 * overlaps - strengths * sizes) / (residuals @ residuals)
        return np.nan_to_num(gains, posinf=0.0), np.nan_to_num(here @ here - 2 * overlaps + sizes, nan=np.inf)

    @property
    def chance_gain(self) -> float:
        """The share of the loss that a parameter must gain to beat chance: twice the Bayesian criterion's."""
        count = len(self.problem.measured)
        return float(np.log(count) / count) if self.systematic_share < _ONLY_NOISE else 0.0


@dataclass(frozen=True)
class Addition:
    """Parameters that might join a candidate.

    Attributes:
        current: The candidate without them.
        larger: The problem with them.
        trials: Points of that problem, the most promising first.
        count: How many of those to descend from.
        goal: The loss below which they are worth having.
        expected: The loss that they would reach if the problem were linear.
    """

    current: Candidate
    larger: Problem
    trials: Array
    count: int
    goal: float
    expected: float

    @classmethod
    @np.errstate(all="ignore")
    def screened(
        cls, current: Candidate, names: list[str], count: int, worth: float, rng: np.random.Generator
    ) -> "Addition":
        """Try random values of the new coordinates, which come last, and rank them."""
        larger = current.problem.including(names)
        sample, added = larger.thinned(_SAMPLE), len(larger.space) - len(current.point)
        number = _TRIALS * added
        if count > _FEW_STARTS:  # Near a close fit, a hard term needs no more trials for each further parameter.
            number = max(number, _TRIALS_IF_HARD) if current.is_close else _TRIALS_IF_HARD * added
        trials = np.repeat(current.start_for(sample), number, axis=0)
        trials[:, -added:] = rng.random((len(trials), added))
        trials = trials[: max(sample.effort.spend_up_to(len(trials)), 1)]
        residuals = sample.residuals(trials)
        gains, left = current.linear_gains(residuals)
        order = dict.fromkeys([np.argmin(left), *np.argsort(np.vecdot(residuals, residuals))])
        expected = current.loss * np.sqrt(max(1 - gains.max(), 0.0))
        return cls(current, larger, trials[[*order]], count, current.loss / (1 + worth) - ROUNDING, expected)

    def promises(self, share: float) -> bool:
        """Tell whether the expected gain is at least this share of the one that is needed."""
        return self.current.loss - self.expected >= share * (self.current.loss - self.goal)

    def fit(self, rng: np.random.Generator) -> Candidate:
        """Descend from the starts. The loss is infinite if none comes near the goal."""
        larger, sample = self.larger, self.larger.thinned(_SAMPLE)
        starts = self._starts()
        if self.count > _FEW_STARTS and not self.current.is_close:
            starts = self._wider_starts(starts, sample, rng)
        minima = least_squares(sample.linearise, starts, 1e-2, 25, damping=1.0, admits=larger.admits)
        for near in minima.points[minima.losses < _PROMISING * self.goal]:  # The best comes first.
            if larger.admits(near):
                goal = _NEAR_THE_GOAL * self.goal
                points, losses = least_squares(larger.linearise, near[None], 1e-4, 40, goal=goal, admits=larger.admits)
                if larger.admits(points[0]):
                    return Candidate(larger, points[0], float(losses[0]))
        return Candidate(larger, minima.points[0], np.inf)

    def _starts(self) -> Array:
        """Return the best trials in which the new term keeps its role, as a descent seldom finds the way back to it."""
        admitted = [*islice(filter(self.larger.admits, self.trials[:_TRIALS_IF_HARD]), self.count - 1)]
        unscreened = self.current.start_for(self.larger)[0]  # in case screening misleads
        return np.array([*[*admitted, *self.trials][: self.count - 1], unscreened])

    def _wider_starts(self, starts: Array, sample: Problem, rng: np.random.Generator) -> Array:
        known = self.current.point

        # The other parameters may be right, so fit the new ones alone before a bad start draws the others away.
        def residuals(new: Array) -> Array:
            sample.effort.spend(len(new))
            return sample.residuals(np.hstack([np.tile(known, (len(new), 1)), new]))

        new = starts[:-1, len(known) :]
        new[:] = least_squares(lambda x: finite_differences(residuals, x), new, 1e-2, 25, damping=1.0).points
        # Or they may be far off, from making up for this very term. So one start forgets them.
        trials = rng.random((_TRIALS_IF_HARD * new.shape[1], len(sample.space)))
        starts[-1] = trials[np.argmin(sample.cost(trials))]
        return starts
