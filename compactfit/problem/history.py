"""A problem whose threshold follows the biases that came before."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..measurements.analysis.timeline import Timeline
from ..models import Range, Values
from ..models.parameters import Term
from ..models.transistors import traps
from ..models.transistors.shared import Scales
from .problem import Problem
from .space import Space

_GAIN_SHARE = 0.25  # of the static fit's; the traps explain most of the tilt
_MOST_WORTH = 0.04  # of a term; none has to make up for drift any more
_TERMS = {
    "offset": Term("offset between transfer and output curves", ("offset",), worth=0.03),
    "slow": Term("second pool of traps", ("a2", "tau2"), worth=0.03),
    "mix": Term("trapping at the drain's end", ("mix",), worth=0.02),
}


def with_traps(problem: Problem, timeline: Timeline) -> Problem:
    """`timeline` has every row that was read, as those that are not fitted stressed the device too."""
    static, rows = problem.model, np.flatnonzero(problem.data.rows["left_out"] == "")

    def current(p: Values, vgs: Array, row: Array, **rest: Array) -> Array:
        shifted = vgs - traps.shift(p, timeline)[:, row]
        return static.current(p, vgs=shifted if len(shifted) > 1 else shifted[0], **rest)

    step, reach = (
        np.quantile(timeline.step[timeline.step > 0], 0.1),
        0.3 * Scales.of(problem.bias, problem.measured).span,
    )
    ranges = {
        "a1": Range(-1.0, 1.0),
        "tau1": Range.log(2 * step, max(100 * step, timeline.clock[-1])),
        "a2": Range(-1.0, 1.0),
        "tau2": Range.log(3.0, 1000.0, link=lambda times, p: times * p["tau1"]),
        "mix": Range(0.0, 1.0),
    }
    ranges |= {"offset": Range(-reach, reach)} if np.ptp(timeline.is_offset[rows].astype(int)) else {}
    return replace(
        problem,
        model=replace(static, parameters=static.parameters + traps.PARAMETERS, current=current, has_tape=False),
        space=Space(problem.space.ranges | ranges, problem.space.held | {p.name: p.default for p in traps.PARAMETERS}),
        bias={**problem.bias, "row": rows},
        loss=replace(problem.loss, gain_share=_GAIN_SHARE * problem.loss.gain_share),
        terms=_TERMS | {key: replace(t, worth=min(t.worth, _MOST_WORTH)) for key, t in problem.terms.items()},
    )
