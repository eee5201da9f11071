"""The charges that a new card gets: those that the user states, or those fitted to C-V curves."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, spread
from ..cards import Card
from ..display import Label, Table
from ..errors import InputError
from ..measurements import Measurements
from ..methods.search import search
from ..models import Model, get_model
from ..models.figures import Derived
from ..optimizers.least_squares import finite_differences, least_squares
from ..problem.problem import Problem
from ..problem.space import Space
from ..units import Quantity, engineering, parse_quantity

_WORTH = 0.15  # the share by which the optional charges must lower the loss
# A stray part must lower it further, by this multiple of the share that it takes off the card. It trades against the
# grading exponent, so a slightly uneven doping would pass for a large one.
_STRAY_PRICE = 4.0
_MUCH_STRAY = 0.05  # of the capacitance; more than this is more than a good card's error
_MOST_POINTS = 2000
_OUTLIER = 0.1  # a relative miss beyond this counts for less


def charges_of(
    model: Model, data: Measurements, derived: Derived, **options: Quantity
) -> tuple[Measurements, dict[str, float]]:
    """Return the data with what their C-V curves add to them, and the card's `charges`.

    The charges are fitted to the C-V curves if there are any. Otherwise they follow from the device's facts and from
    the `options`, which are those arguments of `fit` that state charges.
    """
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in model.charges.options or not model.has_subcircuit:
            raise InputError(f"--{name} does not apply to the model {model.name}. Leave it out.")
    if not model.has_subcircuit:
        if data.capacitance:
            derived.notes.append("The C-V curves were not fitted, as the model brings its own charges.")
        return replace(data, capacitance=None), {}
    if data.capacitance:
        data, found = _fit_charges(model, data, _held(model, data, given), derived)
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
    """Return the charge parameters that the user stated, which a C-V fit holds fixed."""
    own = {p.name: parse_quantity(given[p.name], p.unit, p.name) for p in model.charges.parameters if p.name in given}
    return own | ({"cov": model.charges.stated(data, given)["cov"]} if "overlap" in given else {})


def _shape(data: Measurements, stand_in: Model, lacking: list[str]) -> dict[str, float]:
    """Fit the `stand_in` model to get the DC parameters that the charges need and the card's model lacks."""
    problem = Problem.pose(data, stand_in).with_solved_scale()
    values = stand_in.oriented(problem.values(search(problem, np.random.default_rng(0))), data.sign)
    return {f"q{name}": values[name] for name in lacking}


def _fit_charges(
    model: Model, data: Measurements, held: dict[str, float], found: Derived
) -> tuple[Measurements, dict[str, float]]:
    """Fit the C-V curves, and return the data and the charges.

    The returned data gain a gate's Ci as a fact, and their C-V curves are freed of any stray capacitance.
    """
    curves = _of_this_device(data)
    ranges, optional = model.charges.ranges(curves, data.sign)
    ranges = {name: span for name, span in ranges.items() if name not in held}
    if len(curves.current) <= len(ranges) or np.median(curves.current) <= 0:
        raise InputError(
            f"{curves.rows['file'].iat[0]}: a C-V fit needs more than {len(ranges)} positive capacitances. "
            "Check the column and its sign, or leave the file out."
        )
    constants = held | {"polarity": data.sign}
    plain, full = (
        _best(model, curves, Space({n: r for n, r in ranges.items() if n not in left_out}, constants))
        for left_out in (optional, ())
    )
    share = full[1].get("stray", 0.0) / np.median(curves.current)
    charges = (full if (1 + _WORTH + _STRAY_PRICE * share) * full[0] + 1e-6 < plain[0] else plain)[1]
    if stray := charges.pop("stray", 0.0):
        found.state("stray_capacitance", stray, Label("stray capacitance, left out of the card", "pF", 1e-12))
    if stray and share > _MUCH_STRAY:
        found.warnings.append(
            f"A stray capacitance of {engineering(stray, 'F')}, {100 * share:.0f} % of a typical reading, is left out "
            f"of the card, as the curve's shape asks for it. An uneven doping "
            "looks the same. Check it against a reading with the probes lifted."
        )
    curves = replace(curves, rows=curves.rows.assign(c=curves.rows["c"] - stray))
    model.charges.describe(charges, curves, found)
    rows = [(p.name, charges[p.name], p.unit, p.description) for p in model.charges.parameters if p.name in charges]
    found.tables.append(Table("Charges, from the C-V curves", ("name", "value", "unit", "meaning"), rows))
    is_sized = {"w", "l"} <= {*curves.rows} and charges.get("ci")
    facts = ({"ci": charges["ci"]} if is_sized else {}) | data.facts
    return replace(data, facts=facts, capacitance=curves), {name: value for name, value, *_ in rows}


def _of_this_device(data: Measurements) -> Measurements:
    """Return the C-V curves, scaled to the area of the I-V curves, and with those curves' size if they state none."""
    assert data.capacitance
    rows, facts = data.capacitance.rows, data.capacitance.facts
    rows = rows.assign(**{name: data.reference[name] for name in ("w", "l") if name in data.rows and name not in rows})
    if "area" in facts and "area" in data.facts:
        rows = rows.assign(c=rows["c"] * data.facts["area"] / facts["area"])
    return replace(data.capacitance, rows=rows, facts=facts | data.facts, polarity=data.polarity)


def _best(model: Model, curves: Measurements, space: Space) -> tuple[float, dict[str, float]]:
    """Return the least loss on the C-V curves within this space, and the parameter values there."""
    at = spread(len(curves.current), _MOST_POINTS)
    bias, measured = {name: column[at] for name, column in curves.bias.items()}, curves.current[at]
    size = np.abs(measured) + 0.01 * np.abs(measured).max()

    def residuals(points: Array) -> Array:
        p = space.decode(points)
        miss = (model.capacitance(p, **bias) + p.get("stray", 0.0) - measured) / size
        return miss / (1 + (miss / _OUTLIER) ** 2) ** 0.25 + 0 * points.sum(axis=1, keepdims=True)

    trials = np.random.default_rng(0).random((300, len(space)))
    costs = np.linalg.norm(residuals(trials), axis=1)
    if len(space):
        starts = trials[np.argsort(costs)[:12]]
        trials, costs = least_squares(partial(finite_differences, residuals), starts, damping=1.0)
    return float(costs[0]), space.values(trials[0])


def with_capacitance_error(card: Card, curves: Measurements, stray: float) -> Card:
    """Add the RMS relative error of the capacitance, against the meter's readings with their `stray` part in F."""
    read = curves.current + stray
    miss = (card.capacitance(**card.bias_in(curves.used)) - curves.current)[read > 0] / read[read > 0]
    return replace(card, errors=card.errors | {"capacitance": float(np.sqrt(np.mean(miss**2)))})
