"""Each population optimiser as a method."""

from ...optimizers import minimize
from ...problem.problem import Problem
from ..default import DEFAULT
from ..method import Method, Outcome, Run, convergence_chart


def _optimise(problem: Problem, run: Run) -> Outcome:
    if not len(problem.space):
        return DEFAULT.solve(problem, run)
    problem = problem.with_solved_gain()
    result = minimize(
        run.controls,
        problem.cost,
        len(problem.space),
        run.seed,
        run.budget,
        run.target,
        lambda share: run.progress("Searching", share, 1),
    )
    outcome = Outcome(problem.values(result.point), result.history, result.ending == "interrupted")
    outcome.charts.append(convergence_chart({"_": result.history[:, ::2]}))
    if outcome.interrupted:
        outcome.warnings.append(f"Interrupted after {result.evaluations} evaluations. This is the best so far.")
    return outcome


def method_of(optimizer: type) -> Method:
    return Method(_optimise, str(optimizer.__doc__), optimizer)
