"""`--drift history`: a threshold that follows the biases that came before, as two pools of traps fill and empty."""

from dataclasses import replace

import numpy as np

from ..measurements.analysis.timeline import Timeline
from ..models import Range
from ..models.parameters import Term
from ..models.transistors import traps
from .drift import shift_range
from .problem import Problem
from .shift import GateShift

_SLOPE_SHARE = 0.25  # of the output conductance's usual weight, as the traps explain most of the curves' tilt
_MOST_WORTH = 0.04  # that a term must have, as none can be standing in for drift any more
_TERMS = {
    "offset": Term("offset between transfer and output curves", ("offset",), worth=0.03),
    "slow": Term("second pool of traps", ("a2", "tau2"), worth=0.03),
    "mix": Term("trapping at the drain's end", ("mix",), worth=0.02),
}


def with_traps(problem: Problem, timeline: Timeline) -> Problem:
    """Add the traps. `timeline` has every row that was read, as those that are not fitted stressed the device too."""
    fitted_rows = np.flatnonzero(problem.data.rows["left_out"] == "")
    short_step = np.quantile(timeline.step[timeline.step > 0], 0.1)
    ranges = {
        "a1": Range(-1.0, 1.0),
        "tau1": Range.log(2 * short_step, max(100 * short_step, timeline.clock[-1])),
        "a2": Range(-1.0, 1.0),
        "tau2": Range.log(3.0, 1000.0, link=lambda multiple, p: multiple * p["tau1"]),
        "mix": Range(0.0, 1.0),
    }
    if np.ptp(timeline.is_offset[fitted_rows].astype(int)):
        ranges["offset"] = shift_range(problem)
    shift = GateShift(lambda values, gate, rows: np.squeeze(traps.shift(values, timeline)[:, rows]), traps.PARAMETERS)
    return replace(
        problem.with_shift(shift, fitted_rows, ranges),
        loss=replace(problem.loss, slope_weight=_SLOPE_SHARE * problem.loss.slope_weight),
        terms={key: term for key, term in _TERMS.items() if term.switch in ranges}
        | {key: replace(term, worth=min(term.worth, _MOST_WORTH)) for key, term in problem.terms.items()},
    )
