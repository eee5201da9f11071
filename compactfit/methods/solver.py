"""Running the chosen method on some data: within its budget, with polish, with drift, and on the clock."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..controls import configured
from ..display import Table
from ..errors import InputError
from ..measurements import Measurements
from ..models import Model, get_model
from ..optimizers.least_squares import least_squares
from ..parallel import one_thread
from ..problem.drift import Drift
from ..problem.options import Options
from ..problem.problem import Problem
from . import method_for
from .default import DEFAULT, prefer_physical
from .method import Method, Run, Solution
from .pruning import choose_terms
from .search import MEDIUM_POINTS, descend, search, with_inner_twin


@dataclass(frozen=True)
class Solver:
    """A model, a method and the user's choices, checked against each other. `unused` names what has no effect."""

    model: Model
    method: Method
    run: Run
    options: Options
    polish: bool
    unused: tuple[str, ...]

    @classmethod
    def of(cls, model: Model, name: str, run: Run, options: Options, polish: bool) -> "Solver":
        """Check the choices for the method of this `name`. `run.controls` are still the user's, as a mapping."""
        model = model.extended(options.asked_for)
        method, own = method_for(name, model), model.strategy.method
        if model.inputs and (polish or not method.suits(model)):
            raise InputError(f"The model {model.name} has its own training. Leave out --method and --polish.")
        if name != "default" and not method.suits(model):
            raise InputError(
                f"The method {name} is for the model {' or '.join(method.models)}. Choose that with --model."
            )
        if method.direct and not polish and (options.fix or options.bounds or options.shunt or options.terms):
            raise InputError(
                f"The method {name} has no use for --fix, --bound, --shunt or --terms. Leave them out, or add --polish."
            )
        unused = tuple(limit for limit in ("budget", "target") if getattr(run, limit) and limit not in method.stops_at)
        controls = configured(method.controls, run.controls, own if name == "default" else name)
        changes: dict[str, Any] = {"controls": controls, **dict.fromkeys(unused)}
        return cls(model, method, replace(run, **changes), options, polish, unused)

    @property
    def parametric_model(self) -> Model:
        """The model itself, or the one that finds the drift for a network."""
        stand_in = self.model.strategy.stand_in
        return get_model(stand_in).extended(self.model.table) if stand_in else self.model

    def solve(self, data: Measurements, drift: str | None = None) -> Solution:
        """Solve for these data. With `drift`, each "file" or "curve" gets a threshold shift of its own."""
        start = time.perf_counter()
        with one_thread():
            solution = self._solve_with_drift(data, Drift.of(data, drift)) if drift is not None else self._solve(data)
            effort = solution.problem.effort
            if effort.is_spent:
                solution.warnings.append(
                    f"The search stopped at the budget of {self.run.budget} evaluations, so a better fit may exist. "
                    "Raise --budget, or leave it out."
                )
            effort.budget = None  # What follows from the solution is no part of the search.
            if self.polish and len(solution.problem.space) and not solution.interrupted:
                _polish(solution)
        solution.level_off_laws()
        solution.notes += solution.problem.notes
        solution.notes += [f"This method does not stop at a {name}, so --{name} was not used." for name in self.unused]
        last = [effort.evaluations, time.perf_counter() - start, solution.loss]
        solution.history = np.vstack([solution.history, last])
        return solution

    def _pose(self, data: Measurements, model: Model) -> Problem:
        problem = Problem.pose(data, model, self.options)
        if self.method is DEFAULT:  # The other methods count for themselves.
            problem.effort.budget = self.run.budget
        return problem

    def _solve(self, data: Measurements) -> Solution:
        return self.method.solve(self._pose(data, self.model), self.run)

    def _solve_with_drift(self, data: Measurements, drift: Drift) -> Solution:
        """The default method finds the shifts. Other methods, and networks, then get the data freed of them."""
        solution = _fit_shifts(self._pose(data, self.parametric_model), drift, self.run.rng())
        steady, volts = drift.remove_from(data, solution.values), data.sign * drift.shifts(solution.values)[0, :-1]
        if self.method is not DEFAULT:
            solution = self._solve(steady)
        solution.data, solution.steady = data, steady
        solution.shifts = tuple(zip(drift.labels, volts.tolist(), strict=True))
        table = Table("Threshold shifts", (drift.by, "shift (V)"), list(solution.shifts))
        if drift.by == "curve":
            rows = [(*shift, held) for shift, held in zip(solution.shifts, drift.held_voltages(data), strict=True)]
            table = Table(table.title, (*table.columns, "held at"), rows)
        solution.tables.append(table)
        return solution


def _polish(solution: Solution) -> None:
    """Descend by least squares on the very problem that was solved."""
    problem = solution.problem.with_solved_scale()
    best = least_squares(problem.linearise, with_inner_twin(problem.point_of(solution.values))).points[0]
    solution.problem, solution.values = problem, problem.values(best)


def _fit_shifts(static: Problem, drift: Drift, rng: np.random.Generator) -> Solution:
    """Start from the best static fit with no shifts, and from near it in case that fit was a compromise."""
    problem = drift.add_to(static).with_solved_scale()
    start = np.r_[search(static.with_solved_scale(), rng), np.full(len(drift.names), 0.5)]
    point = least_squares(problem.thinned(MEDIUM_POINTS).linearise, with_inner_twin(start), 1e-6).points[0]
    return prefer_physical(choose_terms(problem, descend(problem, point), rng))
