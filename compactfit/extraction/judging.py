"""What there is to say about a new card: the model's own figures, what was assumed, and how far to trust it."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..cards import Card
from ..display import Findings, Reason
from ..measurements import Measurements
from ..methods.method import Solution
from ..methods.solver import Solver
from ..models import Values
from ..models.figures import Derived, Fitted
from ..trust.assessment import assess
from ..trust.consistency import consistency
from ..trust.coverage import find_coverage
from .history import drift_advice
from .result import FitResult


@np.errstate(all="ignore")
def derive_figures(solver: Solver, solution: Solution, band_mobility: float | None, derived: Derived) -> None:
    """Add the model's figures to `derived`. Parameters that follow from the fitted ones join the solution."""

    def refit(part: Measurements) -> Values | None:
        if solution.interrupted:
            return None
        alone = solver.solve(part)
        solution.interrupted = alone.interrupted
        return alone.values

    for figures in solver.model.figures:
        figures(Fitted(solution.values, solution.data, solution.steady, refit, band_mobility), derived)
    solution.values |= derived.values
    if band_mobility is not None and "vaa" not in derived.figures:
        solution.notes.insert(0, "VAA needs --w, --l, --ci and a gamma away from 0.")


def _clip(ranges: dict[str, list[float]], raw: Measurements) -> dict[str, list[float]]:
    """Cut the ranges to what was measured, as aligning the devices moves their gate voltages."""
    return {name: np.clip(ends, raw.bias[name].min(), raw.bias[name].max()).tolist() for name, ends in ranges.items()}


def make_result(
    card: Card,
    data: Measurements,
    raw: Measurements,
    solver: Solver,
    solution: Solution,
    derived: Derived,
    resample: int,
    left_out: str,
) -> FitResult:
    """Gather the result. Whatever takes another fit is done here, so that reading the result starts none."""
    model, space = solver.model, solution.problem.with_searched_scale().space
    settled = {*space.ranges, *solver.options.fix, *(n for term in model.strategy.terms.values() for n in term.names)}
    guessed = [name for name in card.parameters if name not in settled and not model.table[name].optional]
    assumed, findings = model.assumptions(data, guessed, bool(card.charges)), Findings(notes=[card.charge_remark])
    for more in (assumed, solution, derived):
        findings.add(more)
    core = solver.parametric_model
    if core.table.keys() <= solution.values.keys():  # A network without a core has no parameters to be uncertain of.
        covers, reasons = find_coverage(core, solution.values, solution.steady, solver.options.fix)
    else:
        covers, reasons = card.bias_range, []
    card = replace(card, covers=_clip(covers, raw), bias_range=_clip(card.bias_range, raw))
    reasons += [Reason("fair" if text in assumed.warnings else "good", text) for text in findings.warnings]
    if left_out:
        reasons.insert(0, Reason("fair", left_out))
    advise = cache(partial(drift_advice, card, solver, solution))
    figures, contradictions = consistency(data, card.errors["rmse"], advise)
    assessment = cache(partial(assess, card, solution, solver.method.direct, resample, solver.run.progress))
    if resample:
        assessment()
    return FitResult(
        card,
        data,
        fitted=tuple(name for name in space.names if name in card.parameters),
        derived=derived.figures,
        history=solution.history,
        interrupted=solution.interrupted,
        shifts=list(solution.shifts),
        assumptions=[*assumed.notes, *solution.problem.notes],
        consistency=figures,
        solution=solution,
        _found=findings,
        _contradictions=contradictions,
        _assess=assessment,
        _labels=derived.labels,
        _reasons=reasons,
        _scatter=" ".join(solution.problem.notes),
        _raw=raw,
        _steady=solution.steady,
    )
