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
from ..methods.method import Outcome
from ..methods.solver import Solution, Solver
from ..models import Model
from ..problem.losses import errors_of, nrmse
from ..problem.slopes import Slopes


def new_card(solver: Solver, solution: Solution, **sections: Any) -> Card:
    """An optional parameter is kept if it is off its default, or was fitted or fixed and not switched off."""
    model, data, outcome = solver.model, solution.data, solution.outcome
    physical, asked = model.oriented(outcome.values, data.sign), given(solver, solution) - {*outcome.switched_off}
    parameters = {
        p.name: float(physical[p.name]) + 0.0
        for p in model.parameters
        if not p.optional or outcome.values[p.name] != p.default or p.name in asked
    }
    card = Card(
        model.name,
        data.polarity,
        parameters,
        data.facts | data.reference,
        bias_range={key: [float(column.min()), float(column.max())] for key, column in data.bias.items()},
        errors=_errors(model, data, outcome),
        network=outcome.network.to_dict() if outcome.network else {},
        source=dict(model.source),
        **sections,
    )
    return _with_error(card, "nrmse_with_drift", solution.steady) if solution.shifts else card


def given(solver: Solver, solution: Solution) -> set[str]:
    """The parameters that the data or the user have settled."""
    return {*solution.problem.space.ranges, *solver.posing["fix"]}


def _errors(model: Model, data: Measurements, outcome: Outcome) -> dict[str, float]:
    bound = model.with_network(outcome.network) if outcome.network else model
    bias, measured = model.bias_of(data), data.sign * data.current
    with np.errstate(all="ignore"):
        predicted = bound.current(outcome.values, **bias).ravel()
        errors = errors_of(predicted, measured, model.meaningful(bias, measured), data.noise_floor)
        if slopes := Slopes.of(data):
            errors["gain"] = float(np.exp(np.abs(slopes.misses(predicted)).max()))
    errors |= {"loss": float(outcome.history[-1, 2])} | outcome.errors
    if not np.isfinite(list(errors.values())).all():
        raise InputError(
            f"The model {model.name} overflows on these data. Check their units, and any --fix or --bound."
        )
    return errors


def provenance(
    solver: Solver, solution: Solution, method: str, controls: Mapping[str, Any], **asked: Any
) -> dict[str, Any]:
    """Of the options in `asked`, it holds those that were used."""
    run, posing, outcome = solver.run, solver.posing, solution.outcome
    physical = solver.model.oriented(outcome.values, solution.data.sign)
    options = {"budget": run.budget, "target": run.target, "polish": solver.polish, "terms": posing["terms"]} | asked
    return {
        "inputs": list(solution.data.inputs),
        "method": method,
        "controls": {key: str(getattr(run.controls, key)) for key in controls},
        "loss": posing["loss"],
        "seed": int(run.seed),
        "fixed": {key: physical[key] for key in posing["fix"]},
        "bounds": {key: str(span) for key, span in posing["bounds"].items()},
        **{key: value for key, value in (options | {"interrupted": outcome.interrupted}).items() if value},
        "version": __version__,
    }


def _with_error(card: Card, name: str, data: Measurements) -> Card:
    return replace(card, errors=card.errors | {name: nrmse(card.current(**data.bias), data.current)})


def with_prediction(card: Card, data: Measurements, seen: Array, outcome: Outcome) -> Card:
    names = [curve.name for curve in data.curves() if seen[curve.at].all()]
    across = ", and transfer curves cut across the output curves" * (len(names) < 3)
    outcome.notes.append(f"Fitted only {', '.join(names)}{across}: {seen.sum()} of {len(seen)} points.")
    if seen.all():
        outcome.warnings.append("No curve is left to predict. Add more output curves.")
        return card
    return _with_error(card, "nrmse_predicted", data.only(~seen))
