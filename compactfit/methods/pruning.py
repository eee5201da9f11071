"""Choosing a model's optional terms, such as a series resistance or a diode's breakdown, by stepwise selection.

Any added parameter lowers the loss a little, so each `Term` states its worth: the share by which it must lower the loss
in order to stay. The first search has fitted the ordinary terms. It has kept out the late ones, which could take over
what the others explain if they were there from the start. From there:

1. Forward selection adds the best of the late terms that is worth having, until none is.
2. Backward elimination refits without each term in turn, and drops it if the loss rises by less than its worth.
3. The most promising dropped term gets a second chance, as the first search may have left it at zero.

If the loss has fallen far in the last two steps or in the final descent, the first step was taken in a false minimum,
and all three are taken again.

Fitting a term costs far more than estimating its gain from the linearised problem. So the terms are fitted in the order
of their estimates, and one that cannot beat the best so far waits for the next round.

Where the residuals are mostly noise, a gain must also exceed chance, by the criterion of Schwarz (1978),
doi 10.1214/aos/1176344136.

A term is on while its `switch` parameter is free, and `needs` lists the switches of other terms that it builds on. A
point is a position in the unit cube of a problem's free parameters, so adding or dropping a term changes its length.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, spread
from ..models.parameters import Term
from ..optimizers.least_squares import least_squares
from ..problem.losses import Loss
from ..problem.problem import Problem
from .candidates import ROUNDING, Addition, Candidate
from .method import Solution
from .search import MEDIUM_POINTS, descend, search

_NEARLY_LINEAR = 1.0  # With a greater loss the fit is so far off that a linear estimate says nothing.
_LEAST_PROMISE = 0.3  # the share of the needed gain that a diode's terms must promise in order to be tried
_ESCAPED = 1.1  # A loss that falls by this factor with no new term has left a false minimum.
_MISLED = 1.5  # If a term lowers the loss by this factor, its absence may have misled the first search.
_MOST_ROUNDS = 3
_FEW_PARAMETERS = 3  # With no more than this left to add, trying them together is no different from trying each term.
_STARTS_FOR_ALL = 6  # for the try of all remaining terms together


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
    best = Candidate.at(_sample_of(problem), point)
    for _ in range(_MOST_ROUNDS):
        largest = _add_terms(best, rng, is_quick)
        best = _restore_term(_drop_terms(largest), largest.problem, rng)
        final = replace(best.problem, data=problem.data, bias=problem.bias, loss=final_loss)
        best = Candidate.at(best.problem, descend(final, best.point, 1e-6, 25))
        if not best.loss < largest.loss / _ESCAPED:
            break
    solution = Solution.at(final, best.point)
    absent = [term.label for term in problem.terms.values() if term.switch not in final.space.ranges]
    if absent and not problem.effort.is_spent:
        solution.notes.append(f"The data show no {', no '.join(absent)} beyond what the other terms explain.")
    return solution


def _sample_of(problem: Problem) -> Problem:
    """Thin a large problem and its data, as more points would not change which terms are worth having."""
    if len(problem.measured) <= MEDIUM_POINTS:
        return problem
    return replace(problem.thinned(MEDIUM_POINTS), data=problem.data.only(spread(len(problem.measured), MEDIUM_POINTS)))


def _add_terms(current: Candidate, rng: np.random.Generator, is_quick: bool) -> Candidate:
    """Add one term after another, for as long as one is worth having.

    A diode's quick loss can afford a try of all terms together while the fit is far off. Once it is close, its terms
    are small corrections, and an estimate tells which are hopeless. A transistor's late terms can take the place of
    others, which no estimate foresees, and so each is fitted.
    """
    while current.loss > current.problem.model.strategy.close_enough:
        larger = _add_term(current, rng, _LEAST_PROMISE if is_quick and current.is_close else 0.0)
        if not larger and is_quick and not current.is_close:
            larger = _add_all_terms(current, rng)
        if not larger:
            break
        if not is_quick and larger.loss < current.loss / _MISLED:
            larger = Candidate.at(larger.problem, search(larger.problem, rng, known=larger.point))
        current = larger
    return current


def _add_term(
    current: Candidate, rng: np.random.Generator, least_promise: float = 0.0, most_fitted: int | None = None
) -> Candidate | None:
    """Return the candidate with the absent term that beats its goal by most, or None if no term is worth adding.

    A term is not fitted if it promises less than `least_promise` times the gain that it needs, or if `most_fitted`
    others promise more.
    """
    problem, best, best_margin = current.problem, None, 1.0
    if problem.effort.is_spent:
        return None
    given = {name for name, default in problem.model.defaults.items() if problem.space.held[name] != default}
    available = {*problem.later, *problem.space.ranges, *given}
    removable = current.systematic_share + 1 / np.sqrt(len(problem.measured))  # with its sampling error
    additions = []
    for term in problem.terms.values():
        could_pay = removable >= 1 - (1 + term.worth) ** -2  # That is its worth as a share of the squared loss.
        span = problem.later.get(term.switch)
        if could_pay and span and span.low < span.high and available.issuperset(term.needs):
            needed = [t for t in problem.terms.values() if t.switch in term.needs and t.switch in problem.later]
            names = [name for each in (term, *needed) for name in each.names if name in problem.later]
            worth = max(sum(each.worth for each in (term, *needed)), len(names) * current.chance_gain)
            additions.append(Addition.screened(current, names, term.starts, worth, rng))
    for addition in sorted(additions, key=lambda each: each.expected / each.goal)[:most_fitted]:
        is_outdone = best and current.loss < _NEARLY_LINEAR and addition.expected > best_margin * addition.goal
        if not is_outdone and addition.promises(least_promise):
            trial = addition.fit(rng)
            if trial.loss < best_margin * addition.goal:
                best, best_margin = trial, trial.loss / addition.goal
    return best


def _add_all_terms(current: Candidate, rng: np.random.Generator) -> Candidate | None:
    """Try all absent terms together, as several may be missing, so that none helps alone."""
    problem = current.problem
    if current.chance_gain or len(problem.later) <= _FEW_PARAMETERS or problem.effort.is_spent:
        return None
    worth = 2 * max(term.worth for term in problem.terms.values())
    addition = Addition.screened(current, list(problem.later), _STARTS_FOR_ALL, worth, rng)
    if current.loss < _NEARLY_LINEAR and not addition.promises(_LEAST_PROMISE):
        return None
    trial = addition.fit(rng)
    return _drop_terms(trial) if trial.loss < addition.goal else None


def _restore_term(current: Candidate, whole: Problem, rng: np.random.Generator) -> Candidate:
    """Give the most promising of the terms that `whole` has and `current` lacks another chance."""
    kept = current.problem.space.ranges.keys() | whole.pull.keys()  # A pulled parameter would return without its pull.
    dropped = {name: span for name, span in whole.space.ranges.items() if name not in kept}
    reopened = replace(current, problem=replace(current.problem, later=dropped))
    larger = _add_term(reopened, rng, least_promise=1.0, most_fitted=1)
    if not larger:
        return current
    return _drop_terms(replace(larger, problem=replace(larger.problem, later=current.problem.later)))


def _drop_terms(current: Candidate) -> Candidate:
    """Drop each term whose removal costs less than it is worth, in the order in which the model lists them."""
    chance_gain = current.chance_gain
    for term in current.problem.terms.values():
        if current.problem.effort.is_spent or not _is_removable(term, current.problem):
            continue
        allowed = (1 + max(term.worth, len(term.names) * chance_gain)) * current.loss + ROUNDING
        simpler = current.problem.without(term.names)
        points = current.start_for(simpler)
        losses = simpler.cost(points)
        if losses[0] > current.loss + ROUNDING and points.size:  # The other parameters may make up for it.
            points, losses = least_squares(simpler.linearise, points, 1e-3, 30, goal=allowed)
        # A fit whose parameters mean what their names say is not given up for one whose parameters do not.
        if losses[0] <= allowed and (simpler.admits(points[0]) or not current.problem.admits(current.point)):
            current = Candidate(simpler, points[0], float(losses[0]))
    return current


def _is_removable(term: Term, problem: Problem) -> bool:
    """Tell whether the term is on, and no other term that is on needs it."""
    fitted = [each for each in problem.terms.values() if each.switch in problem.space.ranges]
    return term in fitted and not any(term.switch in each.needs for each in fitted)
