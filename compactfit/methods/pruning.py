"""Choosing a model's optional terms, such as a series resistance or a diode's breakdown, by stepwise selection.

Any added parameter lowers the loss a little, so each `Term` states its worth: the share by which it must lower the loss
in order to stay. The first search has fitted the ordinary terms. It has kept out the late ones, which could take over
what the others explain if they were there from the start. From there:

1. Forward selection adds the best of the late terms that is worth having, until none is.
2. Backward elimination refits without each term in turn, and drops it if the loss rises by less than its worth.

Where the residuals are mostly noise, a gain must also exceed chance, by the criterion of Schwarz (1978),
doi 10.1214/aos/1176344136.

A term is on while its `switch` parameter is free, and `needs` lists the switches of other terms that it builds on. A
point is a position in the unit cube of a problem's free parameters, so adding or dropping a term changes its length.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, spread
from ..models.parameters import Term
from ..optimizers.least_squares import finite_differences, least_squares
from ..problem.losses import Loss
from ..problem.problem import Problem
from .method import Solution
from .search import MEDIUM_POINTS, descend

_ROUNDING = 1e-7  # A difference in the loss below this is no evidence.
_ONLY_NOISE = 0.3  # Where less than this share of the squared loss is systematic, a gain may be chance.
_TRIALS_PER_PARAMETER = 24  # random values that are screened for each parameter of a new term
_SAMPLE = 400  # points on which they are screened
_PROMISING = 1.5  # A start whose loss on that sample is within this factor of the goal is followed on all points.
_FEW_PARAMETERS = 3  # With no more than this left to add, trying them together is no different from trying each term.
_FEW_STARTS = 2  # A term that asks for more starts than this is hard to find, and gets a wider search.
_STARTS_FOR_ALL = 6  # for the try of all remaining terms together


@dataclass(frozen=True)
class _Candidate:
    """One choice of terms, which `problem` holds, with its best point and the loss there."""

    problem: Problem
    point: Array
    loss: float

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

    @property
    def chance_gain(self) -> float:
        """The share of the loss that a parameter must gain to beat chance: twice the Bayesian criterion's."""
        count = len(self.problem.measured)
        return float(np.log(count) / count) if self.systematic_share < _ONLY_NOISE else 0.0


def choose_terms(problem: Problem, point: Array, rng: np.random.Generator, final_loss: Loss | None = None) -> Solution:
    """Return the solution with just the terms that are worth having.

    Args:
        problem: The problem of the first search.
        point: Its best point.
        rng: The source of the new terms' starting values.
        final_loss: The loss to end on, where the problem's own is only a quick approximation of it.
    """
    final_loss = final_loss or problem.loss
    is_quick = final_loss is not problem.loss
    if not (problem.terms or is_quick):
        return Solution.at(problem, point)
    sample = _sample_of(problem)
    best = _Candidate(sample, point, float(sample.cost(point[None])[0]))
    while best.loss > problem.model.strategy.close_enough and (larger := _add_term(best, rng, is_quick)):
        best = larger
    best = _drop_terms(best)
    final = replace(best.problem, data=problem.data, bias=problem.bias, loss=final_loss)
    solution = Solution.at(final, descend(final, best.point, 1e-6, 25))
    absent = [term.label for term in problem.terms.values() if term.switch not in final.space.ranges]
    if absent and not problem.effort.is_spent:
        solution.notes.append(f"The data show no {', no '.join(absent)} beyond what the other terms explain.")
    return solution


def _sample_of(problem: Problem) -> Problem:
    """Thin a large problem and its data, as more points would not change which terms are worth having."""
    if len(problem.measured) <= MEDIUM_POINTS:
        return problem
    return replace(problem.thinned(MEDIUM_POINTS), data=problem.data.only(spread(len(problem.measured), MEDIUM_POINTS)))


def _add_term(current: _Candidate, rng: np.random.Generator, is_quick: bool) -> _Candidate | None:
    """Return the candidate with the late term that beats its goal by most, or None if no term is worth adding."""
    problem, successes = current.problem, []
    if problem.effort.is_spent:
        return None
    given = {name for name, default in problem.model.defaults.items() if problem.space.held[name] != default}
    available = {*problem.later, *problem.space.ranges, *given}
    removable = current.systematic_share + 1 / np.sqrt(len(problem.measured))  # with its sampling error
    for term in problem.terms.values():
        could_pay = removable >= 1 - (1 + term.worth) ** -2  # That is its worth as a share of the squared loss.
        if could_pay and term.switch in problem.later and available.issuperset(term.needs):
            needed = [t for t in problem.terms.values() if t.switch in term.needs and t.switch in problem.later]
            names = [name for each in (term, *needed) for name in each.names if name in problem.later]
            worth = max(sum(each.worth for each in (term, *needed)), len(names) * current.chance_gain)
            goal = current.loss / (1 + worth) - _ROUNDING
            if (trial := _fit_with(current, names, term.starts, goal, rng)).loss < goal:
                successes.append((trial.loss / goal, trial))
    if successes:
        return min(successes, key=lambda success: success[0])[1]
    if is_quick and not current.chance_gain and len(problem.later) > _FEW_PARAMETERS:
        # Several terms may be missing, so that none helps alone. A quick loss can afford to try them all together.
        goal = current.loss / (1 + 2 * max(term.worth for term in problem.terms.values()))
        if (trial := _fit_with(current, list(problem.later), _STARTS_FOR_ALL, goal, rng)).loss < goal:
            return _drop_terms(trial)
    return None


def _fit_with(current: _Candidate, names: list[str], count: int, goal: float, rng: np.random.Generator) -> _Candidate:
    """Fit with these parameters added, from `count` starts. The loss is infinite if none comes near the `goal`."""
    larger = current.problem.including(names)
    sample = larger.thinned(_SAMPLE)
    minima = least_squares(sample.linearise, _starts(current, sample, count, rng), 1e-2, 25, damping=1.0)
    for near in minima.points[minima.losses < _PROMISING * goal]:  # The best comes first.
        if larger.admits(near):
            points, losses = least_squares(larger.linearise, near[None], 1e-3, 40, goal=goal)
            if larger.admits(points[0]):
                return _Candidate(larger, points[0], float(losses[0]))
    return _Candidate(larger, minima.points[0], np.inf)


def _starts(current: _Candidate, sample: Problem, count: int, rng: np.random.Generator) -> Array:
    """Return starts for the larger problem `sample`. The last is no screened one, in case screening misleads."""
    added = len(sample.space) - len(current.point)
    # Screen random values of the new coordinates, which come last, with the others held where they are.
    trials = np.repeat(current.start_for(sample), _TRIALS_PER_PARAMETER * added, axis=0)
    trials[:, -added:] = rng.random((len(trials), added))
    starts = trials[np.argsort(sample.cost(trials))[:count]]
    starts[-1, -added:] = 0.5
    if count > _FEW_STARTS:
        # The other parameters may be right, so fit the new ones alone before a bad start draws the others away.
        def residuals(new: Array) -> Array:
            sample.effort.spend(len(new))
            return sample.residuals(np.hstack([np.tile(current.point, (len(new), 1)), new]))

        alone = least_squares(lambda new: finite_differences(residuals, new), starts[:, -added:], 1e-2, 25, damping=1.0)
        starts[:, -added:] = alone.points
        # Or they may be far off, from making up for this very term. So one start forgets them.
        trials = rng.random(trials.shape)
        starts[-1] = trials[np.argmin(sample.cost(trials))]
    return starts


def _drop_terms(current: _Candidate) -> _Candidate:
    """Drop each term whose removal costs less than it is worth, in the order in which the model lists them."""
    chance_gain = current.chance_gain
    for term in current.problem.terms.values():
        if current.problem.effort.is_spent or not _is_removable(term, current.problem):
            continue
        allowed = (1 + max(term.worth, len(term.names) * chance_gain)) * current.loss + _ROUNDING
        simpler = current.problem.without(term.names)
        points = current.start_for(simpler)
        losses = simpler.cost(points)
        if losses[0] > current.loss + _ROUNDING and points.size:  # The other parameters may make up for it.
            points, losses = least_squares(simpler.linearise, points, 1e-3, 30, goal=allowed)
        # A fit whose parameters mean what their names say is not given up for one whose parameters do not.
        if losses[0] <= allowed and (simpler.admits(points[0]) or not current.problem.admits(current.point)):
            current = _Candidate(simpler, points[0], float(losses[0]))
    return current


def _is_removable(term: Term, problem: Problem) -> bool:
    """Tell whether the term is on, and no other term that is on needs it."""
    fitted = [each for each in problem.terms.values() if each.switch in problem.space.ranges]
    return term in fitted and not any(term.switch in each.needs for each in fitted)
