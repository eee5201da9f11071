"""The charges that a new card gets."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..measurements import Measurements
from ..methods.search import search
from ..models import Model, get_model
from ..models.figures import Derived
from ..problem.problem import Problem
from ..units import Quantity, parse_quantity
from .capacitance import fitted_charges


def charges_of(
    model: Model, data: Measurements, derived: Derived, **options: Quantity
) -> tuple[Measurements, dict[str, float]]:
    """The card's `charges`, from the `options` of `fit` and the data's C-V curves or facts; and the data then."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in model.charges.options or not model.has_subcircuit:
            raise InputError(f"--{name} does not apply to the model {model.name}. Leave it out.")
    if not model.has_subcircuit:
        if data.capacitance:
            derived.notes.append("The C-V curves were not fitted, as the model brings its own charges.")
        return replace(data, capacitance=None), {}
    if data.capacitance:
        data, found = fitted_charges(model, data, _held(model, data, given), derived)
    else:
        found = model.charges.stated(data, given)
    followed = (name for name in model.charges.followed(found) if f"q{name}" not in found)
    if lacking := [name for name in followed if name not in model.table or model.source]:
        found |= _shape(data, get_model(model.charges.stand_in), lacking)
    for p in model.charges.parameters:
        if not p.low <= found.get(p.name, p.default) <= p.high:
            raise InputError(f"The {p.description} cannot be {found[p.name]:g}. Give {p.low:g} to {p.high:g}.")
    return data, found


def _held(model: Model, data: Measurements, given: dict[str, str | float]) -> dict[str, float]:
    """The options that a C-V fit keeps as they are."""
    own = {p.name: parse_quantity(given[p.name], p.unit, p.name) for p in model.charges.parameters if p.name in given}
    return own | ({"cov": model.charges.stated(data, given)["cov"]} if "overlap" in given else {})


def _shape(data: Measurements, stand_in: Model, lacking: list[str]) -> dict[str, float]:
    """Fit the stand-in for what the charges follow and the model lacks, such as a threshold."""
    problem = Problem.pose(data, stand_in).with_solved_scale()
    values = stand_in.oriented(problem.values(search(problem, np.random.default_rng(0))), data.sign)
    return {f"q{name}": values[name] for name in lacking}
