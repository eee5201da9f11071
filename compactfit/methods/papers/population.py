"""Each population optimiser as a method."""

from ...optimizers import minimize
from ...problem.problem import Problem
from ..default import DEFAULT
from ..method import Method, Run, Solution, convergence_chart


def _optimise(problem: Problem, run: Run) -> Solution:
    if not len(problem.space):
        return DEFAULT.solve(problem, run)
    problem = problem.with_solved_scale()

    def report(share: float) -> None:
        run.progress("Searching", share, 1)

    result = minimize(run.controls, problem.cost, len(problem.space), run.seed, run.budget, run.target, report)
    solution = Solution(problem, problem.values(result.point), result.history, result.ending == "interrupted")
    solution.charts.append(convergence_chart({"_": result.history[:, ::2]}))
    if solution.interrupted:
        solution.warnings.append(f"Interrupted after {result.evaluations} evaluations. This is the best so far.")
    return solution


def method_of(optimizer: type) -> Method:
    return Method(_optimise, str(optimizer.__doc__), optimizer, stops_at=("budget", "target"))
