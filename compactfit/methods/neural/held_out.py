"""Judging a network on whole curves that it has not seen."""

import numpy as np

from ...arrays import Array
from ...display import listing
from ...measurements import Measurements
from ...models import Bias
from ...problem.losses import errors_of
from ...problem.problem import Problem
from ..method import Solution

_SHARE = 0.15  # of the curves
_CLEAR_OF_NOISE = 100  # times the noise floor; a weaker curve would judge nothing


def held_out(data: Measurements, rng: np.random.Generator) -> Array:
    """Return a mask of the rows to hold out: some whole curves that carry current and lie between two others."""
    biases: dict[tuple[str | float, ...], dict[float, list[Array]]] = {}
    for curve in data.curves():
        held = np.median(data.bias["vds" if curve.swept == "vgs" else "vgs"][curve.at])
        family = biases.setdefault((curve.swept, *(data.bias[name][curve.at[0]] for name in data.conditions)), {})
        family.setdefault(round(float(held), 2), []).append(curve.at)  # a repeated curve would give its twin away
    inner = [np.concatenate(family[held]) for family in biases.values() for held in sorted(family)[1:-1]]
    inner = [at for at in inner if np.median(np.abs(data.current[at])) > _CLEAR_OF_NOISE * data.noise_floor]
    count = min(len(inner), max(1, round(_SHARE * sum(map(len, biases.values())))))
    mask = np.zeros(len(data.current), dtype=bool)
    for k in rng.permutation(len(inner))[:count]:
        mask[inner[k]] = True
    return mask


def rows_of(bias: Bias, at: Array) -> dict[str, Array]:
    return {name: column[at] for name, column in bias.items()}


def judge(problem: Problem, unseen: Array, trial: Solution | None, final: Solution) -> None:
    """Add to `final` the errors that `trial`, which was trained without the `unseen` rows, makes on them."""
    if trial is None:
        final.notes.append("No curve lies between two others, so none was held out. Measure more curves to test it.")
        return
    bias, measured = rows_of(problem.bias, unseen), problem.measured[unseen]
    predicted = trial.problem.model.current(trial.values, **bias)
    errors = errors_of(predicted, measured, problem.model.meaningful(bias, measured), problem.data.noise_floor)
    errors["nrmse"] = errors["rmse"] / float(problem.measured.std())  # on the scale of the training error
    final.errors |= {f"{name}_held_out": errors[name] for name in ("nrmse", "mre") if name in errors}
    names = [curve.name for curve in problem.data.curves() if unseen[curve.at[0]]]
    listed = listing(names, 6)
    final.notes.append(f"The held-out errors are those of a network trained without {listed}. The card's saw them all.")
