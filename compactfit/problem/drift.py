"""A threshold that moves between sweeps: each file or curve gets a shift of its own, and the shifts sum to zero."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, require_known
from ..measurements import Measurements
from ..models import Parameter, Range, Values
from ..models.transistors.shared import Scales
from .problem import Problem
from .space import Space

_MOST_GROUPS = 100
FARTHEST = 0.3  # of the gate's span
_LEAST_CURRENT = 1e-3  # of the largest


@dataclass(frozen=True)
class Drift:
    """`group_of` numbers each used row's group; -1 is for those that are never on, and so show no shift."""

    by: str
    labels: list[str]
    group_of: Array

    @classmethod
    def of(cls, data: Measurements, by: str) -> "Drift":
        require_known(by, ("file", "curve", "history"), "kind of drift")
        if not data.terminals.gate:
            raise InputError("--drift moves a transistor's threshold, and this is a diode. Leave it out.")
        groups = data.used["file" if by == "file" else "sweep"]
        tops = pd.Series(np.abs(data.current)).groupby(groups).transform("max")
        group_of = pd.factorize(groups.where(tops > max(_LEAST_CURRENT * tops.max(), 30 * data.noise_floor)))[0]
        count = group_of.max() + 1
        if not 2 <= count <= _MOST_GROUPS:
            other = "curve" if by == "file" else "file"
            raise InputError(
                f"--drift {by} needs 2 to {_MOST_GROUPS} {by}s that carry current, and there "
                f"{'is' if count == 1 else 'are'} {count}. Try --drift {other}, or leave it out."
            )
        return cls(by, [str(data.used[by][np.argmax(group_of == k)]) for k in range(count)], group_of)

    def biases(self, data: Measurements) -> list[str]:
        """What each curve was held at, as the charts' legends give it."""
        rows = (data.used.iloc[np.argmax(self.group_of == k)] for k in range(len(self.labels)))
        return [f"Vds = {row['vds']:.3g} V" if row["swept"] == "vgs" else f"Vgs = {row['vgs']:.3g} V" for row in rows]

    @property
    def names(self) -> list[str]:
        """The last group's shift follows from these."""
        return [f"shift {k}" for k in range(1, len(self.labels))]

    def shifts(self, p: Values) -> Array:
        """Those of the n-type mirror image, shaped (P, groups + 1); the last, for group -1, is zero."""
        free = np.hstack(np.broadcast_arrays(*(np.reshape(p[name], (-1, 1)) for name in self.names)))
        return np.hstack([free, -free.sum(axis=1, keepdims=True), 0 * free[:, :1]])

    def added_to(self, problem: Problem) -> Problem:
        static, reach = problem.model, FARTHEST * Scales.of(problem.bias, problem.measured).span

        def current(p: Values, vgs: Array, group: Array, **rest: Array) -> Array:
            shifted = vgs - self.shifts(p)[:, group]
            return static.current(p, vgs=shifted if np.ndim(p[self.names[0]]) else shifted[0], **rest)

        more = tuple(Parameter(name, 0.0, "V", signed=True) for name in self.names)
        ranges = problem.space.ranges | dict.fromkeys(self.names, Range(-reach, reach))
        model = replace(static, parameters=static.parameters + more, current=current, has_tape=False)
        space = Space(ranges, problem.space.held | dict.fromkeys(self.names, 0.0))
        return replace(problem, model=model, space=space, bias={**problem.bias, "group": self.group_of})

    def removed_from(self, data: Measurements, values: Values) -> Measurements:
        """The data as they would be with a steady threshold."""
        gate = data.bias["vgs"] - data.sign * self.shifts(values)[0, self.group_of]
        return replace(data, rows=data.used.assign(vgs=gate))
