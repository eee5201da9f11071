"""Straight lines, their charts, and the solution that the direct methods build from them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...display import Chart, Series
from ...errors import InputError
from ...problem.problem import Problem
from ..method import Solution


class Line(NamedTuple):
    """A least-squares line through the points of `x` and `y` that the mask `used` selects."""

    x: Array
    y: Array
    used: Array
    slope: float
    intercept: float

    @classmethod
    def through(cls, x: Array, y: Array, used: Array, what: str) -> "Line":
        if used.sum() < 3 or not np.ptp(x[used]):
            raise unsupported(f"fewer than three points lie where {what} should be straight")
        return cls(x, y, used, *map(float, np.polyfit(x[used], y[used], 1)))

    @property
    def root(self) -> float:
        """The x at which the line crosses zero."""
        return -self.intercept / self.slope

    @property
    def bend(self) -> float:
        """The RMS distance of the used points from the line, over their standard deviation."""
        x, y = self.x[self.used], self.y[self.used]
        return float(np.std(y - self.slope * x) / (np.std(y) or 1.0))

    def chart(self, title: str, x_label: str, y_label: str, sign: float = 1.0) -> Chart:
        x, ends = sign * self.x, self.x[self.used][[0, -1]]
        series = [
            Series(x[self.used], self.y[self.used], "used", "points"),
            Series(sign * ends, self.slope * ends + self.intercept, "used"),
            Series(x[~self.used], self.y[~self.used], "not used", "points"),
        ]
        return Chart(title, x_label, y_label, series)


def unsupported(reason: str) -> InputError:
    return InputError(f"These data cannot support this direct method: {reason}. Leave out --method to fit them.")


def solution_of(problem: Problem, found: dict[str, float], charts: list[Chart], warnings: list[str]) -> Solution:
    """Return the solution with the extracted values, or refuse them if one is outside the model's valid range."""
    for name, value in found.items():
        parameter = problem.model.table[name]
        if not parameter.low <= value <= parameter.high:
            raise unsupported(f"it gives {name} = {value:.3g}, for which the model does not hold")
    return Solution(problem, problem.space.held | found, warnings=warnings, charts=charts)
