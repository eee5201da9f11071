"""What there is to say about a new card: the model's own figures, what was assumed, and how far to trust it."""

from dataclasses import replace
from functools import cache, partial

from ..cards import Card
from ..display import Findings, Reason
from ..measurements import Measurements
from ..methods.solver import Solution, Solver
from ..models import Values
from ..models.figures import Derived, Fitted
from ..trust.assessment import assess
from ..trust.verdict import judge
from .history import drift_advice
from .new_card import given
from .result import FitResult


def derive(solver: Solver, solution: Solution, mu0: float | None, found: Derived) -> None:
    """Add the model's figures. Parameters that follow from the fitted ones join the solution."""
    outcome = solution.outcome

    def refit(part: Measurements) -> Values | None:
        if outcome.interrupted:
            return None
        alone = solver.solve(part).outcome
        outcome.interrupted = alone.interrupted
        return alone.values

    for figures in solver.model.figures:
        figures(Fitted(outcome.values, solution.data, solution.steady, refit, mu0), found)
    outcome.values |= found.values
    if mu0 is not None and "vaa" not in found.figures:
        outcome.notes.insert(0, "VAA needs --w, --l, --ci and a gamma away from 0.")


def judged(
    card: Card, data: Measurements, solver: Solver, solution: Solution, derived: Derived, resample: int, left_out: str
) -> FitResult:
    model, outcome = solver.model, solution.outcome
    guessed = [
        name for name in card.parameters if name not in given(solver, solution) and not model.table[name].optional
    ]
    found = Findings(notes=[card.charge_remark])
    assumed = model.assumptions(data, guessed, bool(card.charges))
    for more in (assumed, outcome, derived):
        found.add(more)
    reasons = [Reason("fair", left_out)] * bool(left_out) + [Reason("good", text) for text in found.warnings]
    problem = solution.problem.without(outcome.switched_off)
    fitted = tuple(name for name in problem.space.names if name in card.parameters)
    advice = cache(partial(drift_advice, card, solver, solution))
    assessment = partial(assess, card, data, problem, outcome.values, solver.method.direct, advice)
    if resample:  # now, while the caller shows progress
        assessment = partial(replace, assessment(resample, solver.run.progress))
    shifts = list(solution.shifts)
    return FitResult(
        card,
        data,
        fitted,
        derived.figures,
        outcome.history,
        outcome.interrupted,
        shifts,
        found,
        assessment,
        derived.labels,
        partial(judge, card, data, solution.steady, reasons, advice),
        assumed.notes,
    )
