"""The balanced loss to first order, for a model that can estimate its miss without solving its equation.

It is several times as quick, and does not level off, so a search finds its way from afar.
"""

from dataclasses import fields

import numpy as np

from ..arrays import Array
from ..models import Values
from .problem import Problem


class Rough(Problem):
    def residuals_of(self, values: Values) -> Array:
        assert self.model.estimated_miss
        size = np.abs(self.measured) + self.loss.floor
        floor = self.loss.floor + 1e-6 * size
        miss = self.model.estimated_miss(values, measured=self.measured, floor=floor, **self.bias)
        return miss * (self.loss.scale * size + self.loss.weight)


def _as(kind: type[Problem], problem: Problem) -> Problem:
    return kind(*(getattr(problem, field.name) for field in fields(problem)))


def roughly(problem: Problem) -> Problem:
    return _as(Rough, problem) if problem.model.estimated_miss and problem.loss.name == "balanced" else problem


def exactly(problem: Problem) -> Problem:
    return _as(Problem, problem)
