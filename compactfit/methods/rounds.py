"""The method for a model with hundreds of parameters: hold them all, and free in rounds those that the data ask for.

Each round ranks the held parameters by what they would gain in a linearised fit, frees the best few, and descends. All
are pulled toward their start, so that what the data leave open stays put. Some curves are left out of all that, and the
rounds end when those stop gaining. The best round is then fitted to all curves. A last round frees what
only the curves that were left out could ask for.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..display import Table
from ..models import Values
from ..optimizers.least_squares import least_squares
from ..problem.losses import LogLoss, errors_of, spread_of
from ..problem.problem import Problem
from .leaving_out import leave_out
from .method import Method, Run, Solution
from .search import MEDIUM_POINTS, descend

_POINTS = 1200  # that the rounds see; the last descent sees more
_FIRST_POINTS = 200  # that the searches from several starts see
_APPROACHES = 3  # steps of three parameters each, from a module's defaults toward the data
_PER_ROUND = 8
_MOST_ROUNDS = 10
_WORTH = 0.01  # the share of the squared loss that a parameter must promise
_PLAIN_WORTH = 0.1  # the same in the last round, which nothing is left to judge
_GAIN = 0.02  # the share by which a round must lower the loss of the curves that were left out
_SHORT_STEP = 1e-4  # of a range
_TOLERANCE, _STEPS = 3e-3, 15  # of each descent
_PATIENCE = 2  # rounds without that gain
_PULL = 0.3  # Moving a parameter across its whole range costs this share of the loss.
_USUAL_DECADES = 2.0  # In a range that spans more, a decade still costs as it does in one of so many.
_OVERFITTED = 3.0  # A left-out error of this many times the fitted one gets a warning, unless it is good anyway.
_GOOD = 0.03  # an NRMSE
_MOST_KINK = 0.3  # A short step may differ from what the derivative says by this share of it.


class _Round(NamedTuple):
    """The problem with the parameters that are free after a round, their values, and the losses that they leave."""

    problem: Problem
    values: dict[str, float]
    freed: list[str]
    loss: float
    left_out_loss: float


def solve(problem: Problem, run: Run) -> Solution:
    rng, stages = run.rng(), problem.model.strategy.stages
    is_left_out, described = leave_out(problem.data, rng)
    kept = problem.on(~is_left_out)
    judges = problem.residual_labels(is_left_out) == 1

    def finish(sample: Problem, point: Array, freed: list[str]) -> _Round:
        values = sample.values(point)
        run.progress("Freeing parameters", len(rounds) + 1, _MOST_ROUNDS)
        return _Round(sample, values, freed, _loss(sample, values), _loss(problem, values, judges))

    rounds: list[_Round] = []
    rounds.append(best := finish(*_begin(kept, rng)))
    idle = 0
    for stage in range(1, _MOST_ROUNDS):
        last = rounds[-1]
        allowed = [name for name in last.problem.later if stages[name] <= stage]
        freed, values = _choose(_pulled(last.problem.including(allowed), last.loss), last.values, allowed)
        if not freed and stage >= max(stages.values(), default=0):
            break
        if not freed:
            continue
        sample = _pulled(last.problem.including(freed), last.loss)
        rounds.append(finish(sample, descend(sample, sample.point_of(values), _TOLERANCE, _STEPS), freed))
        idle += 1
        if rounds[-1].left_out_loss < (1 - _GAIN) * best.left_out_loss:
            best, idle = rounds[-1], 0
        if idle == _PATIENCE:
            break
    solution = _fit_to_all(problem.including(best.problem.space.names), best.values)
    _report(solution, rounds, best, is_left_out, described)
    return solution


def _fit_to_all(problem: Problem, values: Values) -> Solution:
    """Descend on all curves, and free the parameters that those then plainly ask for."""

    def descended(problem: Problem, values: Values) -> Solution:
        whole = _pulled(problem, _loss(problem, values))
        return Solution.at(whole, descend(whole.thinned(MEDIUM_POINTS), whole.point_of(values), _TOLERANCE / 3, _STEPS))

    solution = descended(problem, values)
    sample = _pulled(problem.including(problem.later), _loss(problem, solution.values)).thinned(_POINTS)
    freed, values = _choose(sample, solution.values, problem.later, worth=_PLAIN_WORTH)
    return descended(problem.including(freed), values) if freed else solution


def _loss(problem: Problem, values: Values, among: Array | None = None) -> float:
    """Return the loss without the pull, as the residuals `among` a mask stand for it. It is infinite if one is NaN."""
    with np.errstate(all="ignore"):
        residuals = replace(problem, pull={}).residuals_of(values)
        squares = np.mean(residuals[slice(None) if among is None else among] ** 2) * len(residuals)
    return float(np.nan_to_num(np.sqrt(squares), nan=np.inf))


def _pulled(problem: Problem, loss: float) -> Problem:
    """Return the problem with each free parameter pulled toward its start, in proportion to the `loss` that is left."""
    spans = {name: problem.space.ranges[name] for name in problem.space.names}
    pull = {name: _PULL * min(loss, 1.0) * max(span.decades / _USUAL_DECADES, 1.0) for name, span in spans.items()}
    return replace(problem, pull=pull, origin=problem.model.defaults)


class _FarLoss(LogLoss):
    """The RMS of ln(model / I), with no limit. A module's defaults may be a dozen decades from the data."""

    def _point_residuals(self, predicted: Array) -> Array:
        return self.weights * np.log(np.abs(predicted) / (np.abs(self.measured) + 1e-300) + 1e-20)


def _approach(problem: Problem, is_far: bool) -> tuple[Problem, dict[str, float]]:
    """Return the problem with the first parameters of a model that has no recipe, and values near the data."""
    stages, values = problem.model.strategy.stages, dict(problem.space.held)
    sample = problem.with_loss(_FarLoss if is_far else type(problem.loss)).thinned(_FIRST_POINTS)
    for _ in range(_APPROACHES if is_far else 1):
        loss, allowed = _loss(sample, values), [name for name in sample.later if stages[name] == min(stages.values())]
        freed, values = _choose(
            _pulled(sample.including(allowed), loss), values, allowed, most=3 if is_far else _PER_ROUND
        )
        if not freed:
            break
        sample = _pulled(sample.including(freed), loss)
        values = sample.values(descend(sample, sample.point_of(values), 1e-2, 20))
    return problem.including(sample.space.names), values


def _begin(problem: Problem, rng: np.random.Generator) -> tuple[Problem, Array, list[str]]:
    """Fit the first parameters from several starts. Where no recipe names any, they are those that promise most."""
    start, count = problem.model.defaults | {**problem.model.strategy.start}, problem.model.strategy.starts
    if problem.later and not len(problem.space):
        problem, start = _approach(problem, count > 1)
    problem = problem.thinned(_POINTS)
    if not len(problem.space):
        return problem, np.empty(0), []
    sample, point = _pulled(problem, 0.1).thinned(_FIRST_POINTS), problem.point_of(start)
    nearby = (point + 0.2 * rng.standard_normal((20 * (count - 1), len(point)))).clip(0, 1)
    starts = np.vstack([point, nearby[np.argsort(sample.cost(nearby))[: count - 1]]])
    point = least_squares(sample.linearise, starts, 1e-3, 25, damping=1.0, rivals=1.3).points[0]
    problem = _pulled(problem, _loss(problem, problem.values(point)))
    return problem, descend(problem, point, _TOLERANCE, _STEPS), problem.space.names


def _switch_on(problem: Problem, point: Array, candidates: Collection[str], worth: float) -> tuple[list[str], Array]:
    """Return the candidate that gains most from a leap along its range, if any does, and the point after that leap.

    A leakage may act only decades above its start, so that no derivative there tells of it.
    """
    names, spans, switched = problem.space.names, problem.space.ranges, []
    off = [k for k, n in enumerate(names) if n in candidates and spans[n].decades > _USUAL_DECADES + 1]
    if off:
        sample, levels = problem.thinned(_FIRST_POINTS * 2), np.arange(1, 8) / 8
        trials = (point + np.eye(len(point))[off, None] * levels[:, None]).reshape(-1, len(point))
        base, *costs = sample.cost(np.vstack([point, trials])) ** 2
        if min(costs) < (1 - 2 * worth) * base:
            point, switched = trials[np.argmin(costs)], [names[off[int(np.argmin(costs)) // len(levels)]]]
    return switched, point


def _choose(
    problem: Problem, values: Values, candidates: Collection[str], most: int = _PER_ROUND, worth: float = _WORTH
) -> tuple[list[str], dict[str, float]]:
    """Return the `candidates` to free next, and the values to go on from.

    This is forward selection on the linearised problem, in which all candidates have coordinates.
    """
    if not candidates:
        return [], dict(values)
    names, (chosen, point) = problem.space.names, _switch_on(problem, problem.point_of(values), candidates, worth)
    values = {**values, **{name: problem.values(point)[name] for name in chosen}}
    with np.errstate(all="ignore"):
        rows = problem.linearise(point[None])[0]
    rows[~np.isfinite(rows).all(axis=1)] = 0.0
    gram, waiting = rows @ rows.T, np.isin(names, list({*candidates} - {*chosen}))
    # Sweeping the Gram matrix on a parameter leaves the residuals and derivatives that remain when it is fitted.
    for k in np.flatnonzero(~waiting & (point > 0) & (point < 1)).tolist():
        gram = _sweep(gram, k + 1)
    least = worth * gram[0, 0]
    while len(chosen) < most:
        curvature = np.diag(gram)[1:] + 1e-300
        moves = np.clip(point - gram[0, 1:] / curvature, 0, 1) - point
        gains = np.where(waiting, -moves * (2 * gram[0, 1:] + curvature * moves), 0.0)
        if not gains[best := int(np.argmax(gains))] > least:
            break
        waiting[best] = False
        if _is_smooth(problem, point, rows, best, np.sign(moves[best])):
            gram = _sweep(gram, best + 1)
            chosen.append(names[best])
    return chosen, values


@np.errstate(all="ignore")
def _is_smooth(problem: Problem, point: Array, rows: Array, k: int, direction: float) -> bool:
    """Tell whether a short step does what the derivative says. A model may clip a parameter, or switch on its sign."""
    step = _SHORT_STEP * direction
    change = problem.residuals(point + step * np.eye(len(point))[[k]])[0] - rows[0]
    return bool(np.linalg.norm(change / step - rows[k + 1]) < _MOST_KINK * np.linalg.norm(rows[k + 1]))


def _sweep(gram: Array, k: int) -> Array:
    return gram - np.outer(gram[k], gram[k] / gram[k, k]) if gram[k, k] > 0 else gram


def _report(solution: Solution, rounds: list[_Round], best: _Round, is_left_out: Array, described: str) -> None:
    """Add what moved, what each round gained, and the errors on the rows that were left out."""
    problem, kept = solution.problem, rounds[: 1 + next(k for k, each in enumerate(rounds) if each is best)]
    rows: list[tuple[str | float, ...]] = []
    round_of = {name: number for number, each in enumerate(kept, 1) for name in each.freed}
    for name in sorted(problem.space.names, key=lambda name: round_of.get(name, np.inf)):
        p, value = problem.table[name], solution.values[name]
        change = f"× {value / p.default:.3g}" if p.log and p.default else f"{value - p.default:+.3g}"
        rows.append((name, round_of.get(name, "last"), p.default, value, change, p.unit))
    solution.tables.append(Table("What moved", ("name", "round", "start", "fitted", "change", "unit"), rows))
    rows = [
        (k + 1, " ".join(each.freed), each.loss, each.left_out_loss, "kept" if k < len(kept) else "undone")
        for k, each in enumerate(rounds)
    ]
    solution.tables.append(Table("Rounds", ("round", "freed", "loss", "loss of what was left out", "outcome"), rows))
    solution.notes.append(
        f"The rounds freed {len(problem.space)} parameters, and were judged on {described}. The held-out errors are "
        "those of the fit without these. The card was then fitted to all."
    )
    bias, measured = problem.model.bias_of(problem.data), problem.measured
    with np.errstate(all="ignore"):
        predicted = problem.model.current(best.values, **bias).ravel()
        counted = problem.model.meaningful(bias, measured)[is_left_out]
        errors = errors_of(predicted[is_left_out], measured[is_left_out], counted, problem.data.noise_floor)
        # As for a network, the NRMSE is on the scale of all the data.
        errors["nrmse"] = errors["rmse"] * np.sqrt(len(measured)) / spread_of(measured)
        seen = np.sqrt(np.mean((predicted - measured)[~is_left_out] ** 2))
    solution.errors |= {
        f"{n}_held_out": float(errors[n]) for n in ("nrmse", "mre") if np.isfinite(errors.get(n, np.nan))
    }
    if errors["nrmse"] > _GOOD and errors["rmse"] > _OVERFITTED * seen:
        solution.warnings.append(
            f"What was left out of the fit is missed by {100 * errors['nrmse']:.2g} %, far more than the rest, so do "
            "not trust the card between the curves. Measure more curves, or name fewer parameters with --free."
        )


ROUNDS = Method(solve, "Frees a large model's parameters in rounds, judged on curves that are left out", offered=False)
