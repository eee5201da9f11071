"""Everything that is said about a fit after it is made."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..cards import Card
from ..display import Findings, Progress, no_progress
from ..measurements import Measurements
from ..models import Values
from ..problem.problem import Problem
from .consistency import consistency
from .merit import merit
from .uncertainty import Estimates, Uncertainty


@dataclass
class Assessment(Findings):
    merit: dict[str, float] = field(default_factory=dict)
    consistency: dict[str, float] = field(default_factory=dict)
    uncertainty: dict[str, Uncertainty] = field(default_factory=dict)


def assess(
    card: Card,
    data: Measurements,
    problem: Problem,
    values: Values,
    direct: bool,
    advice: Callable[[], str],
    resample: int = 0,
    progress: Progress = no_progress,
) -> Assessment:
    """`problem` has just the fitted parameters, and `values` are its solution, by a `direct` method or not."""
    found = Assessment()
    found.consistency, found.warnings = consistency(data, card.errors["rmse"], advice)
    if card.network:
        found.notes.append("A network's parameters have no meaning alone, so they get no intervals.")
    elif len(problem.space):
        with np.errstate(all="ignore"):
            estimates = Estimates(problem, values)
            if resample:
                estimates.resample(resample, card.provenance["seed"], progress)
            if direct:
                found.notes.append("The intervals are those that a least-squares fit would have at these values.")
            else:
                found.warnings += estimates.warnings(tuple(card.parameters))
        found.uncertainty = {name: x for name, x in estimates.by_name().items() if name in card.parameters}
        if resample:
            found.notes.append(f"The intervals come from {resample} refits to curves drawn with replacement.")
        elif estimates.found.correlation > 0.5:
            is_known = np.isfinite(estimates.plain) & (estimates.plain > 0)
            wider = np.median(estimates.stderr[is_known] / estimates.plain[is_known]) if is_known.any() else 1.0
            found.notes.append(
                f"Neighbouring residuals are correlated ({estimates.found.correlation:.2f}), so the errors are "
                f"about {wider:.{int(wider < 10)}f} times the plain least-squares ones."
            )
    found.merit, more = merit(data)
    found.add(more)
    return found
