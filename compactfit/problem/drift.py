"""A threshold that moves between sweeps. The shifts are fitted beside the card, which lies at their mean."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, require_known
from ..measurements import Measurements
from ..models import Parameter, Range, Values
from ..models.parameters import Term
from ..models.transistors import traps
from ..models.transistors.shared import Scales
from .problem import Problem
from .shift import GateShift

_MOST_GROUPS = 100  # Each adds a coordinate to the search.
_FARTHEST = 0.3  # of the gate's span; a larger shift would be another device
# A sweep shows its shift only if its current rises above this share of the largest, and this multiple of the noise.
_LEAST_SHARE, _LEAST_SIGNAL = 1e-3, 30
_SET_SHIFT = GateShift(traps.set_offset, (traps.SET_OFFSET,), is_formula=True)
_SET_TERM = Term("offset between transfer and output curves", (traps.SET_OFFSET.name,), worth=0.05)


def shift_range(problem: Problem) -> Range:
    """Return the range in which a shift of the threshold is searched, in V."""
    reach = _FARTHEST * Scales.of(problem.bias, problem.measured).span
    return Range(-reach, reach)


def with_set_offset(problem: Problem) -> Problem:
    """Add an optional offset between transfer and output curves, which stress a device differently, if it has both."""
    is_output = (problem.data.used["swept"] == problem.data.terminals.drive).to_numpy()
    if is_output.all() or not is_output.any():
        return problem
    span, sides = shift_range(problem), np.where(is_output, -1.0, 1.0)
    shifted = problem.with_shift(_SET_SHIFT, sides, {traps.SET_OFFSET.name: span}, ramp=span.high / 2)
    return replace(shifted, terms={"offset": _SET_TERM, **problem.terms})


@dataclass(frozen=True)
class Drift:
    """`--drift file` and `--drift curve`: each group of points gets a shift of its own, and the shifts sum to zero.

    Attributes:
        by: "file" or "curve".
        labels: The name of each group.
        group_of: The number of each used row's group. It is -1 in groups that are never on, and so show no shift.
    """

    by: str
    labels: list[str]
    group_of: Array

    @classmethod
    def of(cls, data: Measurements, by: str) -> "Drift":
        require_known(by, ("file", "curve", "history"), "kind of drift")
        if not data.terminals.gate:
            raise InputError("--drift moves a transistor's threshold, and this is a diode. Leave it out.")
        groups = data.used["file" if by == "file" else "sweep"]
        largest = pd.Series(np.abs(data.current)).groupby(groups).transform("max")
        is_on = largest > max(_LEAST_SHARE * largest.max(), _LEAST_SIGNAL * data.noise_floor)
        group_of = pd.factorize(groups.where(is_on))[0]
        count = group_of.max() + 1
        if not 2 <= count <= _MOST_GROUPS:
            other = "curve" if by == "file" else "file"
            raise InputError(
                f"--drift {by} needs 2 to {_MOST_GROUPS} {by}s that carry current, and there "
                f"{'is' if count == 1 else 'are'} {count}. Try --drift {other}, or leave it out."
            )
        return cls(by, [str(data.used[by][np.argmax(group_of == k)]) for k in range(count)], group_of)

    def held_voltages(self, data: Measurements) -> list[str]:
        """Return what each curve was held at, as the charts' legends give it."""
        rows = [data.used.iloc[np.argmax(self.group_of == k)] for k in range(len(self.labels))]
        names = [data.terminals.held(row["swept"])[0] for row in rows]
        return [f"{name.capitalize()} = {row[name]:.3g} V" for name, row in zip(names, rows, strict=True)]

    @property
    def names(self) -> list[str]:
        """The free parameters. The last group's shift follows from them."""
        return [f"shift {k}" for k in range(1, len(self.labels))]

    def shifts(self, values: Values) -> Array:
        """Return the mirror image's shifts in V, shaped (P, groups + 1). The last column, for group -1, is zero."""
        free = np.hstack(np.broadcast_arrays(*(np.reshape(values[name], (-1, 1)) for name in self.names)))
        return np.hstack([free, -free.sum(axis=1, keepdims=True), 0 * free[:, :1]])

    def add_to(self, problem: Problem) -> Problem:
        parameters = tuple(Parameter(name, 0.0, "V", signed=True) for name in self.names)
        shift = GateShift(lambda values, gate, groups: np.squeeze(self.shifts(values)[:, groups]), parameters)
        return problem.with_shift(shift, self.group_of, dict.fromkeys(self.names, shift_range(problem)))

    def remove_from(self, data: Measurements, values: Values) -> Measurements:
        """Return the data as they would be with a steady threshold."""
        gate = str(data.terminals.gate)
        steady = data.bias[gate] - data.sign * self.shifts(values)[0, self.group_of]
        return replace(data, rows=data.used.assign(**{gate: steady}))
