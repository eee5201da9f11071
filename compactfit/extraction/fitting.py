"""`fit`: from measurements to a card."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..cards.validation import check_name
from ..custom import resolve_model
from ..display import Progress, no_progress
from ..errors import InputError
from ..files import PathLike
from ..measurements import Measurements
from ..measurements.analysis import sweeps
from ..methods.method import Run
from ..methods.solver import Solver
from ..models import DEFAULT_MODELS, Model
from ..parallel import Workers
from ..problem.problem import Bounds, Fixed
from ..trust.branches import one_branch
from ..units import Quantity, parse_quantity
from .capacitance import with_capacitance_error
from .charges import charges_of
from .history import check_history, with_history
from .judging import derive, judged
from .meter import zeroed
from .new_card import new_card, provenance, with_prediction
from .result import FitResult


def fit(
    data: Measurements,
    model: str | PathLike | Model | None = None,
    *,
    method: str = "default",
    loss: str = "balanced",
    fix: Fixed | None = None,
    bounds: Bounds | None = None,
    seed: int = 0,
    name: str = "dut",
    shunt: bool = False,
    terms: str | Sequence[str] | None = None,
    mu0: str | float | None = None,
    overlap: Quantity = None,
    cj: Quantity = None,
    vj: Quantity = None,
    mj: Quantity = None,
    controls: Mapping[str, Any] | None = None,
    budget: int | None = None,
    target: float | None = None,
    polish: bool = False,
    three_curves: bool = False,
    drift: str | None = None,
    point_time: Quantity = None,
    resample: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> FitResult:
    """Fit a model, with no starting values: `tft` or `diode`, unless a name or a Verilog-A file is given.

    `fix` ({"vt": -2}) and `bounds` ({"gamma": (0, 2)}) are in SI units with physical signs. `shunt` adds a
    shunt resistance to `diode`, and `terms` ("+heat,-leakage") forces optional terms on or off.
    `mu0`, a band mobility in cm²/Vs, asks for the VAA that goes with it.
    `overlap` ("5um" or "2pF") is the gate's on each side. `cj`, `vj` and `mj` give a diode's junction capacitance.
    Where the data hold C-V curves, the other charges are fitted to those.

    `controls` ({"bees": 80}) are the method's own. An optimiser stops after `budget` evaluations or at the loss
    `target`, and `polish` adds least squares. `three_curves` fits as the OFET paper does, and predicts the rest.

    `drift` ("file" or "curve") gives each its own threshold shift, which stays out of the card. With "history" the
    card also gets traps, and `point_time` gives their times where the files have none. `resample` takes the
    uncertainty from that many refits to curves drawn with replacement.

    Data that are no working device get a result too, whose `verdict` has the grade "rejected".
    """
    _check_arguments(data, name, seed, budget, resample)
    band_mobility = None if mu0 is None else 1e-4 * abs(parse_quantity(mu0, "cm2/Vs", "mu0"))

    posing = {"loss": loss, "fix": fix or {}, "bounds": bounds or {}, "shunt": shunt, "terms": terms}
    run = Run(seed, controls or {}, budget, target, progress, Workers(workers, scheduler))
    solver = Solver.of(chosen_model(model, data), method, run, posing, polish)
    data = data.with_terminals(solver.model.terminals)
    check_history(solver.model, drift, point_time, three_curves)
    data, derived = zeroed(data, solver)
    data, charges = charges_of(solver.model, data, derived, overlap=overlap, cj=cj, vj=vj, mj=mj)
    data, left_out = one_branch(data, solver.model)
    part, seen = sweeps.three_curves(data) if three_curves else (data, None)

    solution = solver.solve(part, None if drift == "history" else drift)
    derive(solver, solution, band_mobility, derived)

    made = provenance(solver, solution, method, controls or {}, three_curves=three_curves, drift=drift)
    card = new_card(solver, solution, name=name, provenance=made, charges=charges)
    if data.capacitance:
        card = with_capacitance_error(card, data.capacitance, derived.figures.get("stray_capacitance", 0.0))
    if seen is not None:
        card = with_prediction(card, data, seen, solution.outcome)
    if drift == "history":
        card, remembered = with_history(card, solver, solution, point_time)
        derived.add(remembered)

    return judged(card, data, solver, solution, derived, resample, left_out)


def chosen_model(model: str | PathLike | Model | None, data: Measurements) -> Model:
    chosen = resolve_model(model or DEFAULT_MODELS[data.kind])
    if chosen.kind != data.kind:
        raise InputError(
            f"The model {chosen.name!r} is for a {chosen.kind}, but the data are a {data.kind}'s. Choose another "
            "model (see `compactfit models`), or say what the columns are with --columns."
        )
    return chosen


def _check_arguments(data: Measurements, name: str, seed: int, budget: int | None, resample: int) -> None:
    if not isinstance(data, Measurements):
        raise InputError("fit takes what compactfit.read returns. Call fit(read(...), model).")
    if data.reading == "c":
        raise InputError("These files hold only C-V curves, and a card needs currents. Add the I-V files.")
    check_name(name)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed {seed!r} cannot be used. Give a whole number, 0 or more.")
    if budget is not None and budget < 1:
        raise InputError(f"A budget of {budget} allows no evaluation. Give 1 or more.")
    if resample < 0 or resample == 1:
        raise InputError(f"Cannot resample {resample} times. Give about 200, or leave it out.")
