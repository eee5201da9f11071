"""The one interface of every method: what it is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..display import Chart, Findings, Progress, Series, no_progress
from ..models import Model
from ..models.network import Network
from ..parallel import Workers
from ..problem.problem import Problem


@dataclass(frozen=True)
class Run:
    seed: int = 0
    controls: Any = None  # an instance of the method's dataclass
    budget: int | None = None
    target: float | None = None
    progress: Progress = no_progress
    workers: Workers = field(default_factory=Workers)

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass
class Outcome(Findings):
    values: dict[str, float]  # those of the n-type mirror image
    history: Array = field(default_factory=lambda: np.empty((0, 3)))  # rows of evaluations, seconds, loss
    interrupted: bool = False
    switched_off: tuple[str, ...] = ()
    switched_on: tuple[str, ...] = ()  # beside those of the problem that was posed
    network: Network | None = None
    errors: dict[str, float] = field(default_factory=dict)  # beside those that every card has


@dataclass(frozen=True)
class NoControls:
    pass


@dataclass(frozen=True)
class Method:
    solve: Callable[[Problem, Run], Outcome]
    summary: str
    controls: type = NoControls
    models: tuple[str, ...] = ()  # those that it is made for; none means any that has no training of its own
    direct: bool = False  # it reads its values off the curves, with no loss, bounds or seed
    offered: bool = True  # a model's own training is no choice: `default` stands for it

    def suits(self, model: Model) -> bool:
        return model.name in self.models if self.models else model.training == "default"


def convergence_chart(curves: Mapping[str, Array], title: str = "Convergence") -> Chart:
    """Each curve has rows of evaluations and loss."""
    series = [
        Series(rows[:, 0], rows[:, 1], name, "line" if len(rows) > 1 else "dots") for name, rows in curves.items()
    ]
    return Chart(title, "evaluations", "loss", series, log_x=True, log_y=True)
