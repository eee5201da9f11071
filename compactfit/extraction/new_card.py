"""From a solution to a card, with the errors that this very card makes and a record of how it was made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import __version__
from ..arrays import Array
from ..cards import Card
from ..errors import InputError
from ..measurements import Measurements
from ..methods.method import Solution
from ..methods.solver import Solver
from ..problem.losses import errors_of, nrmse
from ..problem.slopes import Slopes


def new_card(solver: Solver, solution: Solution, **sections: Any) -> Card:
    """Make the card. It lists an optional parameter only if that was fitted or fixed, or is off its default."""
    model, data = solver.model, solution.data
    physical, asked = model.oriented(solution.values, data.sign), {*solution.problem.space.ranges, *solver.options.fix}
    parameters = {
        p.name: float(physical[p.name]) + 0.0
        for p in model.parameters
        if not p.optional or solution.values[p.name] != p.default or p.name in asked
    }
    card = Card(
        model.name,
        data.polarity,
        parameters,
        data.facts | data.reference,
        bias_range={key: [float(column.min()), float(column.max())] for key, column in data.bias.items()},
        errors=_errors(solution),
        network=solution.network.to_dict() if solution.network else {},
        source=dict(model.source),
        **sections,
    )
    return _with_error(card, "nrmse_with_drift", solution.steady) if solution.shifts else card


def _errors(solution: Solution) -> dict[str, float]:
    model, data = solution.problem.model, solution.data
    bias, measured = model.bias_of(data), data.sign * data.current
    with np.errstate(all="ignore"):
        predicted = model.current(solution.values, **bias).ravel()
        errors = errors_of(predicted, measured, model.meaningful(bias, measured), data.noise_floor)
        if slopes := Slopes.of(data):
            errors["gain"] = float(np.exp(np.abs(slopes.misses(predicted)).max()))
    errors |= {"loss": float(solution.history[-1, 2])} | solution.errors
    if not np.isfinite(list(errors.values())).all():
        raise InputError(
            f"The model {model.name} overflows on these data. Check their units, and any --fix or --bound."
        )
    return errors


def provenance(
    solver: Solver, solution: Solution, method: str, controls: Mapping[str, Any], **asked: Any
) -> dict[str, Any]:
    """Record how the card was made. Of the options in `asked`, it holds those that were used."""
    run, options = solver.run, solver.options
    physical = solver.model.oriented(solution.values, solution.data.sign)
    optional = {"budget": run.budget, "target": run.target, "polish": solver.polish, "terms": options.terms} | asked
    return {
        "inputs": list(solution.data.inputs),
        "method": method,
        "controls": {key: str(getattr(run.controls, key)) for key in controls},
        "loss": options.loss,
        "seed": int(run.seed),
        "fixed": {key: physical[key] for key in options.fix},
        "bounds": {key: str(span) for key, span in options.bounds.items()},
        **{key: value for key, value in (optional | {"interrupted": solution.interrupted}).items() if value},
        "version": __version__,
    }


def _with_error(card: Card, name: str, data: Measurements) -> Card:
    return replace(card, errors=card.errors | {name: nrmse(card.current(**data.bias), data.current)})


def with_prediction(card: Card, data: Measurements, seen: Array, solution: Solution) -> Card:
    """Add the error on the rows that `--three-curves` has not `seen`."""
    names = [curve.name for curve in data.curves() if seen[curve.at].all()]
    across = ", and transfer curves cut across the output curves" if len(names) < 3 else ""
    solution.notes.append(f"Fitted only {', '.join(names)}{across}: {seen.sum()} of {len(seen)} points.")
    if seen.all():
        solution.warnings.append("No curve is left to predict. Add more output curves.")
        return card
    return _with_error(card, "nrmse_predicted", data.only(~seen))
