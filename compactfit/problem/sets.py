"""Transfer curves stress a device otherwise than output curves do, so a fit may give each set its own threshold."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..graph import is_on
from ..models import Parameter, Range, Values
from ..models.parameters import Term
from ..models.transistors.shared import Scales
from .drift import FARTHEST
from .problem import Problem
from .space import Space

SHIFT = Parameter("shift of the sets", 0.0, "V", signed=True)  # of the transfer curves; the others have its negative
_TERM = Term("offset between transfer and output curves", (SHIFT.name,), worth=0.05)
_RAMP = 0.5  # of the farthest shift


@lru_cache(16)
def _shifted(static: Callable[..., Array]) -> Callable[..., Array]:
    def current(p: Values, vgs: Array, side: Array, **rest: Array) -> Array:
        # The sets differ by what was trapped while the channel was on, so their turn-on stays where it is.
        if is_on(p[SHIFT.name]):
            vgs = vgs - side * p[SHIFT.name] * np.tanh(np.maximum(vgs - p["vt"], 0.0) / p["ramp"])
        return static(p, vgs=vgs, **rest)

    return current


def with_sets(problem: Problem) -> Problem:
    """With that term, if the data have both sets."""
    is_output = (problem.data.used["swept"] == "vds").to_numpy()
    if is_output.all() or not is_output.any():
        return problem
    static, reach = problem.model, FARTHEST * Scales.of(problem.bias, problem.measured).span
    held = problem.space.held | {SHIFT.name: 0.0, "ramp": _RAMP * reach}
    return replace(
        problem,
        model=replace(static, parameters=(*static.parameters, SHIFT), current=_shifted(static.current)),
        space=Space(problem.space.ranges | {SHIFT.name: Range(-reach, reach)}, held),
        bias={**problem.bias, "side": np.where(is_output, -1.0, 1.0)},
        terms={"offset": _TERM, **problem.terms},
    )
