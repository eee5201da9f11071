"""The one interface of every method: what it is given, and the solution that it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..display import Chart, Findings, Progress, Series, no_progress
from ..measurements import Measurements
from ..models import Model
from ..models.network import Network
from ..parallel import Workers
from ..problem.evidence import measured_spans
from ..problem.problem import Problem


@dataclass(frozen=True)
class Run:
    """How a method is to search. `controls` is an instance of its own dataclass, and `fit` describes the rest."""

    seed: int = 0
    controls: Any = None
    budget: int | None = None
    target: float | None = None
    progress: Progress = no_progress
    workers: Workers = field(default_factory=Workers)

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass
class Solution(Findings):
    """A solved problem. Polish, intervals, resampling and the verdict all start from it, and none poses it again.

    Attributes:
        problem: The problem as the method left it, with just the terms, shifts and ranges that it kept.
        values: Every parameter, for the n-type mirror image of the device.
        history: Rows of evaluations, seconds and loss.
        interrupted: Whether Ctrl-C ended the search.
        network: The trained network of a neural model.
        errors: Those that only this method measures.
        shifts: Each file's or curve's name and threshold shift in V, where drift was fitted.
        data: The measurements that the card is for.
        steady: Those measurements with the `shifts` taken out.
    """

    problem: Problem
    values: dict[str, float]
    history: Array = field(default_factory=lambda: np.empty((0, 3)))
    interrupted: bool = False
    network: Network | None = None
    errors: dict[str, float] = field(default_factory=dict)
    shifts: tuple[tuple[str, float], ...] = ()
    data: Measurements = field(init=False)
    steady: Measurements = field(init=False)

    def __post_init__(self) -> None:
        self.data = self.steady = self.problem.data

    @classmethod
    def at(cls, problem: Problem, point: Array) -> "Solution":
        return cls(problem, problem.values(point))

    def level_off_laws(self) -> None:
        """Make the fitted laws level off outside the measured span. That changes no current within it."""
        self.values |= measured_spans(self.problem.model, self.data, self.problem.space.names, self.values)

    @property
    def loss(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.linalg.norm(self.problem.residuals_of(self.values)))


@dataclass(frozen=True)
class NoControls:
    """The controls of a method that has nothing to set."""


@dataclass(frozen=True)
class Method:
    """A way to solve a problem.

    Attributes:
        solve: The method itself.
        summary: One line for `compactfit models`.
        controls: The dataclass of what `--set` takes.
        models: The names of the models that it is made for. None means any that has no training of its own.
        direct: Whether it reads its values off the curves, with no loss, bounds or seed.
        offered: Whether `--method` takes it. A model's own training is no choice, and `default` stands for it.
        stops_at: Which of "budget" and "target" can end it early.
    """

    solve: Callable[[Problem, Run], Solution]
    summary: str
    controls: type = NoControls
    models: tuple[str, ...] = ()
    direct: bool = False
    offered: bool = True
    stops_at: tuple[str, ...] = ()

    def suits(self, model: Model) -> bool:
        return model.name in self.models if self.models else model.strategy.method == "default"


def convergence_chart(curves: Mapping[str, Array], title: str = "Convergence") -> Chart:
    """Chart the loss against the evaluations, given rows of those two for each named curve."""
    series = [
        Series(rows[:, 0], rows[:, 1], name, "line" if len(rows) > 1 else "dots") for name, rows in curves.items()
    ]
    return Chart(title, "evaluations", "loss", series, log_x=True, log_y=True)
