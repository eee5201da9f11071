"""The intervals of a fit's parameters."""

from dataclasses import dataclass, field

import numpy as np

from ..cards import Card
from ..display import Findings, Progress, no_progress
from ..methods.method import Solution
from .uncertainty import Estimates, Uncertainty

_CORRELATED = 0.5  # Above this correlation of neighbouring residuals, the plain errors would mislead.


@dataclass
class Assessment(Findings):
    uncertainty: dict[str, Uncertainty] = field(default_factory=dict)


def assess(
    card: Card,
    solution: Solution,
    direct: bool,
    resample: int = 0,
    progress: Progress = no_progress,
) -> Assessment:
    """Assess the `solution`, which a `direct` method read off the curves or another one fitted.

    The intervals are linear ones, or come from `resample` refits if that is not 0.
    """
    assessment = Assessment()
    if card.network:
        assessment.notes.append("A network's parameters have no meaning alone, so they get no intervals.")
    elif len(solution.problem.space):
        with np.errstate(all="ignore"):
            estimates = Estimates(solution)
            if resample:
                estimates.resample(resample, card.provenance["seed"], progress)
            if direct:
                assessment.notes.append("The intervals are those that a least-squares fit would have at these values.")
            else:
                assessment.warnings += estimates.warnings(card.parameters)
        assessment.uncertainty = {name: x for name, x in estimates.by_name().items() if name in card.parameters}
        if resample:
            assessment.notes.append(f"The intervals come from {resample} refits to curves drawn with replacement.")
        elif estimates.covariance.correlation > _CORRELATED:
            is_known = np.isfinite(estimates.plain) & (estimates.plain > 0)
            wider = np.median(estimates.stderr[is_known] / estimates.plain[is_known]) if is_known.any() else 1.0
            assessment.notes.append(
                f"Neighbouring residuals are correlated ({estimates.covariance.correlation:.2f}), so the errors are "
                f"about {wider:.{int(wider < 10)}f} times the plain least-squares ones."
            )
    return assessment
