"""Where the shipped controls come from: Taguchi's design on four real transistors at once."""

from collections.abc import Iterator

from compactfit.models import MODELS
from compactfit.optimizers import OPTIMIZERS
from compactfit.parallel import Workers
from compactfit.problem.options import Options
from compactfit.problem.problem import Problem
from compactfit.studies.tuning import tune
from tests.devices import real

from .measuring import Row

NEEDS_DATA = True
FILES = ("dntt-output/tidy.csv", "pentacene/tidy.csv", "otft-80v/tidy.csv", "igzo-contact/tidy.csv")


def run() -> Iterator[Row]:
    problems = [Problem.pose(real(file), MODELS["estrada"], Options("linear")).thinned(96) for file in FILES]
    for method in ("ga", "h-abc", "bfo"):
        best, _ = tune(problems, method, runs=8, seed=100, workers=Workers())
        shipped = {name: getattr(OPTIMIZERS[method](), name) for name in best}
        setting = ",".join(f"{name}={value}" for name, value in best.items())
        yield Row(f"{method}: best setting", setting, "as shipped", best == shipped)
