"""Running the chosen method on some data: with polish, with drift, and on the clock."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..controls import configured
from ..display import Table
from ..errors import InputError
from ..measurements import Measurements
from ..models import Model
from ..optimizers.least_squares import least_squares
from ..parallel import one_thread
from ..problem.drift import Drift
from ..problem.problem import Problem
from . import method_for
from .default import DEFAULT
from .method import Method, Outcome, Run
from .pruning import pruned
from .search import MEDIUM_POINTS, finished, polished, search


class Solution(NamedTuple):
    problem: Problem
    outcome: Outcome
    data: Measurements
    steady: Measurements  # the data, with any drift taken out
    shifts: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class Solver:
    model: Model
    method: Method
    run: Run
    posing: Mapping[str, Any]  # arguments of `Problem.pose`
    polish: bool

    @classmethod
    def of(cls, model: Model, name: str, run: Run, posing: Mapping[str, Any], polish: bool) -> "Solver":
        """`run.controls` are still the user's, by name."""
        method = method_for(name, model)
        if model.training != "default" and (polish or not method.suits(model)):
            raise InputError(f"The model {model.name} has its own training. Leave out --method and --polish.")
        if not method.suits(model):
            raise InputError(
                f"The method {name} is for the model {' or '.join(method.models)}. Choose that with --model."
            )
        if method.direct and not polish and any(posing[key] for key in ("fix", "bounds", "shunt", "terms")):
            raise InputError(
                f"The method {name} has no use for --fix, --bound, --shunt or --terms. Leave them out, or add --polish."
            )
        controls = configured(method.controls, run.controls, model.training if name == "default" else name)
        return cls(model, method, replace(run, controls=controls), posing, polish)

    def solve(self, data: Measurements, drift: str | None = None) -> Solution:
        if drift is not None:
            return self._solve_with_drift(data, Drift.of(data, drift))
        return Solution(*_timed(lambda: self._solve(Problem.pose(data, self.model, **self.posing))), data, data)

    def _solve_with_drift(self, data: Measurements, drift: Drift) -> Solution:
        """The default method finds the shifts. Other methods, and networks, get the data freed of them."""
        static = Problem.pose(data, self.model.stand_in or self.model, **self.posing)
        problem, outcome = _timed(lambda: _with_shifts(static, drift, self.run.rng()))
        steady, volts = drift.removed_from(data, outcome.values), data.sign * drift.shifts(outcome.values)[0, :-1]
        if self.method is not DEFAULT:
            problem, outcome, *_ = self.solve(steady)
        shifts = tuple(zip(drift.labels, volts.tolist(), strict=True))
        rows = [(*shift, held) for shift, held in zip(shifts, drift.biases(data), strict=True)]
        columns = (drift.by, "shift (V)", "held at")[: 3 if drift.by == "curve" else 2]
        outcome.tables.append(Table("Threshold shifts", columns, [row[: len(columns)] for row in rows]))
        return Solution(problem, outcome, data, steady, shifts)

    def _solve(self, problem: Problem) -> tuple[Problem, Outcome]:
        outcome = self.method.solve(problem, self.run)
        problem = problem.including(outcome.switched_on)
        if outcome.network:
            return replace(problem, model=problem.model.with_network(outcome.network)), outcome
        if self.polish and len(problem.space) and not outcome.interrupted:
            kept = problem.with_solved_gain().without(outcome.switched_off)
            outcome.values = kept.values(finished(kept, kept.point_of(outcome.values)))
        return problem, outcome


def _with_shifts(static: Problem, drift: Drift, rng: np.random.Generator) -> tuple[Problem, Outcome]:
    """Shifts join the best static fit, and a start from the middle of the ranges in case that was a compromise."""
    problem = drift.added_to(static)
    solved, best = problem.with_solved_gain(), search(static.with_solved_gain(), rng)
    start = np.r_[best, np.full(len(drift.names), 0.5)]
    starts = np.array([start, start.clip(0.25, 0.75)])
    point = least_squares(solved.thinned(MEDIUM_POINTS).probed, starts, 1e-6)[0][0]
    outcome = pruned(solved, polished(solved, point), rng)
    return problem.including(outcome.switched_on), outcome


def _timed(work: Callable[[], tuple[Problem, Outcome]]) -> tuple[Problem, Outcome]:
    """Do the work, and end its history with the final loss."""
    start = time.perf_counter()
    with one_thread():
        problem, outcome = work()
    with np.errstate(all="ignore"):
        loss = outcome.errors.pop("loss", None) or np.linalg.norm(problem.residuals_of(outcome.values))
    outcome.history = np.vstack([outcome.history, [problem.tally["evaluations"], time.perf_counter() - start, loss]])
    return problem, outcome
