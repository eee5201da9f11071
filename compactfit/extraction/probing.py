"""A large module that is probed anew where its fit ended.

At its defaults, a published module hides some parameters behind others that are off, and the ranges that are guessed
there may not reach the data. Both show only once the fit has come near.
"""

from collections.abc import Callable
from dataclasses import replace

from ..custom.preparing import Request, prepared_again
from ..methods.method import Solution
from ..methods.solver import Solver
from ..models import Values

_MOST_PASSES = 3
_NEAR_ENOUGH = 0.02  # the NRMSE of what was left out, below which another pass is not worth its time
_LEAST_MOVE = 1e-3  # of a range
_GAIN = 0.2  # the share by which a pass must lower the loss


def _moved(solution: Solution, starts: Values) -> dict[str, float]:
    """Return the fitted values that have left their start. The others compete again with the held parameters."""
    spans = {name: span for name, span in solution.problem.space.ranges.items() if name in starts}
    return {
        name: solution.values[name]
        for name, span in spans.items()
        if abs(span.coordinate_of(solution.values[name]) - span.coordinate_of(starts[name])) > _LEAST_MOVE
    }


def solve_and_probe_again(solver: Solver, solve: Callable[[Solver], Solution]) -> tuple[Solver, Solution]:
    """Return the last solver that gained, with its solution. For all but a large module, that is the first one."""
    solution, options = solve(solver), solver.options
    may_go_on = "veriloga" in solver.model.source and solver.model.strategy.stages and not solver.run.budget
    for count in range(2, 2 + _MOST_PASSES if may_go_on else 0):
        if not any(solver.model.strategy.stages.values()) or solution.errors.get("nrmse_held_out", 0) < _NEAR_ENOUGH:
            break
        fitted = _moved(solution, solver.model.defaults)
        request = Request(fixed=options.fix, bounded=list(options.bounds))
        next_solver = replace(solver, model=prepared_again(solver.model, solution.data, request, fitted))
        next_solution = solve(next_solver)
        if not next_solution.loss < (1 - _GAIN) * solution.loss:
            break
        solver, solution = next_solver, next_solution
        solution.notes.append(
            f"These are the rounds of pass {count}. It began where the last one ended, which had seen all curves."
        )
    return solver, solution
