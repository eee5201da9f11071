"""`--method default`: search, then switch off the terms that the data do not ask for."""

from dataclasses import replace

import numpy as np

from ..display import Table
from ..problem.problem import Problem
from ..problem.rough import roughly
from ..problem.sets import SHIFT, with_sets
from .method import Method, Outcome, Run
from .pruning import pruned
from .search import polished, search

_WORTH_THE_PHYSICS = 1.5  # the factor by which the loss may rise for a model's preferred ranges


def best_fit(problem: Problem, rng: np.random.Generator) -> Outcome:
    solved = (with_sets(problem) if problem.loss.gain_share else problem).with_solved_gain()
    rough = roughly(solved)
    outcome = pruned(rough, search(rough, rng), rng)
    kept = solved.including(outcome.switched_on).without(outcome.switched_off)
    if problem.model.preferred and problem.loss.name == "balanced":
        outcome.values = _within_preferred(kept, outcome.values)
    outcome.errors["loss"] = float(np.linalg.norm(kept.residuals_of(outcome.values)))
    if offset := problem.sign * 2 * outcome.values.get(SHIFT.name, 0.0):
        rows = [("threshold of the transfer curves over that of the output curves", f"{offset:.3g} V")]
        outcome.tables.append(Table("Left out of the card, which lies halfway", ("", "value"), rows))
    return outcome


def _within_preferred(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    wishes = problem.model.preferred(values, problem.data) if problem.model.preferred else {}
    if not (ranges := {n: r for n, r in wishes.items() if n in problem.space.ranges.keys() - problem.bounded}):
        return values
    narrower = replace(problem, space=problem.space.changed(ranges))
    found = narrower.values(polished(narrower, narrower.point_of(values), 1e-7))
    before, after = (np.linalg.norm(problem.residuals_of(x)) for x in (values, found))
    return found if after < _WORTH_THE_PHYSICS * before else values


def _default(problem: Problem, run: Run) -> Outcome:
    if not run.target:
        return best_fit(problem, run.rng())
    problem = problem.with_solved_gain()
    return Outcome(problem.values(search(problem, run.rng(), run.target)))


DEFAULT = Method(_default, "A screened population, then least squares from the best few")
