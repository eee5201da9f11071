"""`--method default`: search for the best fit, and then choose the terms that the data ask for."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..display import Table
from ..models import Range
from ..models.transistors.traps import SET_OFFSET
from ..optimizers.least_squares import least_squares
from ..problem.drift import with_set_offset
from ..problem.losses import FirstOrderLoss
from ..problem.problem import Problem
from .method import Method, Run, Solution
from .pruning import choose_terms
from .search import MEDIUM_POINTS, descend, reach_target, search
from .size_laws import choose_size_laws, drop_idle_laws

_WORTH_THE_PHYSICS = 1.5  # the factor by which the loss may rise for the sake of a strategy's narrower ranges
_AS_GOOD = 1.005  # the same for a loss whose plain minimum the user asked for
_NEARLY_AS_GOOD = 1.1  # A physical fit within this factor of the best one is not worth another search.
_UNSEEN = 0.002  # A rise of the default loss by this much, 0.2 % of the current, is within any measurement's error.


def best_fit(problem: Problem, rng: np.random.Generator) -> Solution:
    """Return the best fit, with the terms that are worth having."""
    strategy, is_guided = problem.model.strategy, problem.loss.is_guided
    problem = (with_set_offset(problem) if is_guided and strategy.follows_gain else problem).with_solved_scale()
    quick = problem.with_loss(FirstOrderLoss) if is_guided and strategy.estimated_miss else problem
    searched, point = _search_within(quick, strategy.measured_ranges(problem.data) if is_guided else {}, rng)

    def search_anew(ranges: Mapping[str, Range]) -> Solution:
        narrower = _narrow(quick, ranges) or quick
        return choose_terms(*choose_size_laws(narrower, search(narrower, rng)), rng, problem.loss)

    solution = prefer_physical(choose_terms(*choose_size_laws(searched, point), rng, problem.loss), search_anew)
    drop_idle_laws(solution)
    if offset := problem.sign * 2 * solution.values.get(SET_OFFSET.name, 0.0):
        rows = [("threshold of the transfer curves over that of the output curves", f"{offset:.3g} V")]
        solution.tables.append(Table("Left out of the card, which lies halfway", ("", "value"), rows))
    return solution


def _narrow(problem: Problem, ranges: Mapping[str, Range]) -> Problem | None:
    """Return the problem with these ranges, where the user has not fixed or bounded the parameter."""
    free = problem.space.ranges.keys() - problem.bounded
    ranges = {name: span.within(problem.table[name]) for name, span in ranges.items() if name in free}
    return replace(problem, space=problem.space.changed(ranges), narrowed=frozenset(ranges)) if ranges else None


def _search_within(problem: Problem, ranges: dict[str, Range], rng: np.random.Generator) -> tuple[Problem, Array]:
    """Search within the narrower `ranges`, unless the best point there leads to a far better one outside."""
    if not (narrower := _narrow(problem, ranges)):
        return problem, search(problem, rng)
    point = search(narrower, rng)
    if all(0 < x < 1 for name, x in zip(narrower.space.names, point, strict=True) if name in ranges):
        return narrower, point
    goal = narrower.thinned(MEDIUM_POINTS).cost(point[None])[0] / _WORTH_THE_PHYSICS
    start = problem.space.moved(point, {n: x for n, x in narrower.space.values(point).items() if n in ranges})
    outside = least_squares(problem.thinned(MEDIUM_POINTS).linearise, start[None], 1e-3, goal=goal, target=goal)
    if outside.losses[0] > goal or problem.effort.is_spent:
        return narrower, point
    return problem, search(problem, rng, known=outside.points[0])


def prefer_physical(
    solution: Solution, search_anew: Callable[[Mapping[str, Range]], Solution] | None = None
) -> Solution:
    """Return a solution within the strategy's physical ranges, unless that costs too much.

    Args:
        solution: The best fit, whether it is physical or not.
        search_anew: Returns the best fit within some ranges. It is called if none as good lies near the `solution`.
    """
    problem = solution.problem
    preference = problem.model.strategy.physical_ranges(solution.values, problem.data)
    narrower = preference and _narrow(problem, preference.ranges)
    if not (preference and narrower and next(iter(preference.ranges)) in narrower.narrowed) or problem.effort.is_spent:
        return solution
    inside = Solution.at(narrower, descend(narrower, narrower.point_of(solution.values), 1e-5, 40))
    inside.notes = solution.notes
    if search_anew and problem.loss.is_guided and inside.loss > _NEARLY_AS_GOOD * solution.loss:
        inside = min(inside, search_anew(preference.ranges), key=lambda each: each.loss)
    allowed = _WORTH_THE_PHYSICS * solution.loss + _UNSEEN if problem.loss.is_guided else _AS_GOOD * solution.loss
    if not inside.loss < allowed:
        return solution
    if preference.warning:
        inside.warnings.append(preference.warning)
    return inside


def _solve(problem: Problem, run: Run) -> Solution:
    plain = problem.with_solved_scale()
    if run.target and (point := reach_target(plain, run.rng(), run.target)) is not None:
        return Solution.at(plain, point)
    return best_fit(problem, run.rng())


DEFAULT = Method(_solve, "A screened population, then least squares from the best few", stops_at=("budget", "target"))
