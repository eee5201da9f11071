"""`--method default`: search, then switch off the terms that the data do not ask for."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..display import Table
from ..models import Range
from ..optimizers.least_squares import least_squares
from ..problem.problem import Problem
from ..problem.rough import roughly
from ..problem.sets import SHIFT, with_sets
from .method import Method, Outcome, Run
from .pruning import pruned
from .search import MEDIUM_POINTS, polished, search

_WORTH_THE_PHYSICS = 1.5  # the factor by which the loss may rise for a model's preferred ranges


def best_fit(problem: Problem, rng: np.random.Generator) -> Outcome:
    solved = (with_sets(problem) if problem.loss.gain_share else problem).with_solved_gain()
    outcome = pruned(*_searched(roughly(solved), rng), rng)
    kept = solved.including(outcome.switched_on).without(outcome.switched_off)
    if problem.model.preferred and problem.loss.name == "balanced":
        outcome.values = _within_preferred(kept, outcome.values)
    outcome.errors["loss"] = float(np.linalg.norm(kept.residuals_of(outcome.values)))
    if offset := problem.sign * 2 * outcome.values.get(SHIFT.name, 0.0):
        rows = [("threshold of the transfer curves over that of the output curves", f"{offset:.3g} V")]
        outcome.tables.append(Table("Left out of the card, which lies halfway", ("", "value"), rows))
    return outcome


def _narrowed(problem: Problem, wishes: dict[str, Range]) -> Problem | None:
    """The user's own bounds and values come first."""
    ranges = {name: span for name, span in wishes.items() if name in problem.space.ranges.keys() - problem.bounded}
    return replace(problem, space=problem.space.changed(ranges)) if ranges else None


def _searched(problem: Problem, rng: np.random.Generator) -> tuple[Problem, Array]:
    """Within the expected ranges, unless the best point there leads to a far better one outside."""
    wishes = problem.model.expected(problem.data) if problem.model.expected and problem.loss.name == "balanced" else {}
    if narrower := _narrowed(problem, wishes):
        point = search(narrower, rng)
        if all(0 < x < 1 for name, x in zip(narrower.space.names, point, strict=True) if name in wishes):
            return narrower, point
        goal = narrower.thinned(MEDIUM_POINTS).cost(point[None])[0] / _WORTH_THE_PHYSICS
        start = problem.space.moved(
            point, {name: x for name, x in narrower.space.values(point).items() if name in wishes}
        )
        if least_squares(problem.thinned(MEDIUM_POINTS).probed, start[None], 1e-3, goal=goal, target=goal)[1][0] > goal:
            return narrower, point
    return problem, search(problem, rng)


def _within_preferred(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    wishes = problem.model.preferred(values, problem.data) if problem.model.preferred else {}
    if not (narrower := _narrowed(problem, wishes)):
        return values
    found = narrower.values(polished(narrower, narrower.point_of(values), 1e-7))
    before, after = (np.linalg.norm(problem.residuals_of(x)) for x in (values, found))
    return found if after < _WORTH_THE_PHYSICS * before else values


def _default(problem: Problem, run: Run) -> Outcome:
    if not run.target:
        return best_fit(problem, run.rng())
    problem = problem.with_solved_gain()
    return Outcome(problem.values(search(problem, run.rng(), run.target)))


DEFAULT = Method(_default, "A screened population, then least squares from the best few")
