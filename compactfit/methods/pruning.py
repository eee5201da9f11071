"""Choosing the terms of a model: a term stays only if it lowers the loss by what it must be worth."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spread
from ..optimizers.least_squares import least_squares
from ..problem.problem import Problem
from ..problem.rough import Rough, exactly
from .method import Outcome
from .search import MEDIUM_POINTS, polished

_EXACT = 1e-7  # a loss that is rounding alone
_TRIALS_PER_PARAMETER = 24
_SAMPLE = 400


class _State(NamedTuple):
    problem: Problem
    point: Array
    loss: float

    def start_for(self, other: Problem) -> Array:
        known = dict(zip(self.problem.space.names, self.point, strict=True))
        return np.array([[known.get(name, 0.5) for name in other.space.names]])

    def pattern(self) -> float:
        """About the share of the squared loss that is not noise: what neighbours share, and what stands out."""
        residuals, data = self.problem.residuals(self.point[None])[0], self.problem.data
        along = residuals[np.concatenate([c.at[np.argsort(data.bias[c.swept][c.at])] for c in data.curves()])]
        slopes = residuals[len(along) :]
        return float((along[1:] @ along[:-1] + np.max(along**2) + slopes @ slopes) / (self.loss**2 + 1e-300))

    def chance(self, pattern: float) -> float:
        """Where only noise is left, any parameter gains a little by chance. Schwarz's criterion says how much."""
        count = len(self.problem.measured)
        return float((pattern < 0.3) * np.log(count) / count)


def pruned(problem: Problem, point: Array, rng: np.random.Generator) -> Outcome:
    """Try each term that the search left out, and then refit without each that it has."""
    if not (problem.terms or isinstance(problem, Rough)):
        return Outcome(problem.values(point))
    sample = _judged_on(problem)
    state = _State(sample, point, float(sample.cost(point[None])[0]))
    while state.loss > problem.model.close_enough and (grown := _grown(state, rng)):
        state = grown
    state = _cut(state)
    kept = state.problem.space.ranges
    exact = exactly(replace(problem, space=state.problem.space, gain=state.problem.gain))
    outcome = Outcome(exact.values(polished(exact, state.point, 1e-6, 25)))
    outcome.switched_on = tuple(name for name in kept if name not in problem.space.ranges)
    outcome.switched_off = tuple(name for name in problem.space.ranges if name not in kept)
    if absent := [term.label for term in problem.terms.values() if term.names[0] not in kept]:
        outcome.notes.append(f"The data show no {', no '.join(absent)} beyond what the other terms explain.")
    return outcome


def _judged_on(problem: Problem) -> Problem:
    """More points would not change which terms are worth having."""
    if len(problem.measured) <= MEDIUM_POINTS:
        return problem
    return replace(problem.thinned(MEDIUM_POINTS), data=problem.data.only(spread(len(problem.measured), MEDIUM_POINTS)))


def _grown(state: _State, rng: np.random.Generator) -> _State | None:
    """With the best of the terms that are worth adding."""
    problem, chance, found = state.problem, state.chance(pattern := state.pattern()), []
    for term in problem.terms.values():
        if pattern + 1 / np.sqrt(len(problem.measured)) < 1 - (1 + term.worth) ** -2:  # noise is not its to remove
            continue
        if term.names[0] in problem.spare and {*term.needs} <= {*problem.spare, *problem.space.ranges, *problem.given}:
            added = [term, *(t for t in problem.terms.values() if t.names[0] in {*term.needs} & {*problem.spare})]
            names = [name for each in added for name in each.names if name in problem.spare]
            goal = state.loss / (1 + max(sum(each.worth for each in added), len(names) * chance)) - _EXACT
            if (trial := _with(state, names, term.starts, goal, rng)).loss < goal:
                found.append((trial.loss / goal, trial))
    if not found and isinstance(problem, Rough) and not chance and len(problem.spare) > 3:  # several may be missing
        goal = state.loss / (1 + 2 * max(term.worth for term in problem.terms.values()))
        trial = _with(state, list(problem.spare), 6, goal, rng)
        return _cut(trial) if trial.loss < goal else None
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _with(state: _State, names: list[str], count: int, goal: float, rng: np.random.Generator) -> _State:
    """The new parameters are screened with the others held, and then all descend from `count` starts."""
    larger = state.problem.including(names)
    sample, fresh = larger.thinned(_SAMPLE), len(larger.space) - len(state.point)
    trials = np.repeat(state.start_for(larger), _TRIALS_PER_PARAMETER * fresh, axis=0)
    trials[:, -fresh:] = rng.random((len(trials), fresh))
    starts = trials[np.argsort(sample.cost(trials))[:count]]
    starts[-1, -fresh:] = 0.5
    if count > 2:
        # The other parameters may be right, and must not be drawn away; or far off, from making up for this term.
        def alone(points: Array) -> Array:
            return sample.residuals(np.hstack([np.tile(state.point, (len(points), 1)), points]))

        starts[:, -fresh:] = least_squares(alone, starts[:, -fresh:], 1e-2, iterations=25, damping=1.0)[0]
        trials = rng.random(trials.shape)
        starts[-1] = trials[np.argmin(sample.cost(trials))]
    for near, cost in zip(*least_squares(sample.probed, starts, 1e-2, iterations=25, damping=1.0), strict=True):
        if cost < 1.5 * goal and larger.admits(near):
            points, losses = least_squares(larger.probed, near[None], 1e-3, iterations=40, goal=goal)
            if larger.admits(points[0]):
                return _State(larger, points[0], float(losses[0]))
    return _State(larger, starts[0], np.inf)


def _cut(state: _State) -> _State:
    chance = state.chance(state.pattern())
    for term in state.problem.terms.values():
        ranges = state.problem.space.ranges
        users = [other for other in state.problem.terms.values() if term.names[0] in other.needs]
        if term.names[0] not in ranges or any(user.names[0] in ranges for user in users):
            continue
        allowed = (1 + max(term.worth, len(term.names) * chance)) * state.loss + _EXACT
        simpler = state.problem.without(term.names)
        found, cost = (start := state.start_for(simpler)), simpler.cost(start)
        if cost[0] > state.loss + _EXACT and start.size:
            found, cost = least_squares(simpler.probed, start, 1e-3, iterations=30, goal=allowed)
        if cost[0] <= allowed and (simpler.admits(found[0]) or not state.problem.admits(state.point)):
            state = _State(simpler, found[0], float(cost[0]))
    return state
