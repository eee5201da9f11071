"""`fit`: from measurements to a card."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..cards import Card
from ..cards.validation import check_name
from ..display import Label, Progress, no_progress
from ..errors import InputError
from ..files import PathLike
from ..measurements import Measurements
from ..measurements.analysis import sweeps
from ..measurements.analysis.offset import without_offset
from ..methods.default import DEFAULT
from ..methods.devices import align_devices, representatives
from ..methods.method import Run
from ..methods.solver import Solver
from ..models import Model
from ..models.figures import Derived
from ..parallel import Workers
from ..problem.losses import LOSSES
from ..problem.options import Bounds, Fixed, Options
from ..problem.terms import forced_terms
from ..trust.branches import one_branch
from ..units import Quantity, parse_quantity
from .charges import charges_of, with_capacitance_error
from .history import check_history, with_history
from .judging import derive_figures, make_result
from .new_card import new_card, provenance, with_prediction
from .probing import solve_and_probe_again
from .process import with_process_errors
from .result import FitResult
from .starting import Start, read_start, starting_model


def fit(
    data: Measurements,
    model: str | PathLike | Model | None = None,
    *,
    method: str = "default",
    loss: str = "balanced",
    fix: Fixed | None = None,
    bounds: Bounds | None = None,
    start: PathLike | Card | Start | None = None,
    free: str | Sequence[str] | None = None,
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
    """Fit a model to measurements, with no starting values.

    A quantity is a number in SI units with its physical sign, or a text with a unit, such as "5um".

    Args:
        data: What `compactfit.read` returns. Several devices, of any sizes, give one card for their process.
        model: A name that `compactfit models` lists, or a Verilog-A file. The default is `tft` or `diode`.
        method: A method that `compactfit models` lists.
        loss: What is minimised: "balanced", "linear", "log", or for a diode "residual".
        fix: Parameters to hold, as in {"vt": -2}.
        bounds: Parameters to confine, as in {"gamma": (0, 2)}.
        start: A card to begin at, or the path of a card.json or of a SPICE `.model` card. It implies the model.
        free: The only parameters to fit, as in "vth0,u0". All others keep their start.
        seed: The same seed gives the same card.
        name: The name of the exported device.
        shunt: Whether a diode gets a shunt resistance in any case.
        terms: Optional terms to force on or off, as in "+heat,-leakage".
        mu0: A band mobility in cm²/Vs, which asks for the VAA that goes with it.
        overlap: The gate's overlap on each side, as a length or a capacitance.
        cj: A diode's capacitance at zero bias, in F. Charges that are not given are fitted to any C-V curves.
        vj: Its built-in voltage, in V.
        mj: Its grading exponent.
        controls: The method's own settings, as in {"bees": 80}.
        budget: The most evaluations of the model that the search may take.
        target: A loss that is good enough. The search stops there, and goes on as ever if it cannot get there.
        polish: Whether least squares follows the method, on the problem that it solved.
        three_curves: Whether to fit three curves as the OFET paper does, and predict the rest.
        drift: "file" or "curve" gives each its own threshold shift, which stays out of the card. With "history" the
            card also gets traps.
        point_time: The time of one reading in s, for the traps, where the files have no times.
        resample: Take the intervals from this many refits to curves that are drawn with replacement.
        workers: The number of processes, for a method that can use several.
        scheduler: The address of a Dask scheduler that has such processes.
        progress: Called with a stage's name, the work that is done, and the whole of it.

    Returns:
        The card with its verdict. Data that are no working device get a result too, with the grade "rejected".

    Raises:
        InputError: If the data or an argument cannot be used. The message says how to mend that.
    """
    _check_arguments(data, name, seed, budget, resample)
    band_mobility = None if mu0 is None else 1e-4 * abs(parse_quantity(mu0, "cm2/Vs", "mu0"))
    run = Run(seed, controls or {}, budget, target, progress, Workers(workers, scheduler))
    options = Options(loss, fix or {}, bounds or {}, shunt, terms)
    start = None if start is None else read_start(start)
    chosen, options = starting_model(model, data, options, start, free, name, in_rounds=method == "default")
    solver, derived = Solver.of(chosen, method, run, options, polish), Derived()
    check_history(solver.model, drift, point_time, three_curves)

    data = _remove_meter_offset(data.with_terminals(solver.model.terminals), solver, derived)
    data, charges = charges_of(solver.model, data, derived, overlap=overlap, cj=cj, vj=vj, mj=mj)
    data, left_out = one_branch(data, solver.model)
    raw, data = data, align_devices(data, solver.parametric_model, options, run.rng())
    part, seen = sweeps.three_curves(data) if three_curves else (representatives(data), None)

    shifts = None if drift == "history" else drift
    solver, solution = solve_and_probe_again(solver, lambda each: each.solve(part, shifts))
    derive_figures(solver, solution, band_mobility, derived)

    asked = {"three_curves": three_curves, "drift": drift, "start": start and start.file, "free": free}
    record = provenance(solver, solution, method, controls or {}, **asked)
    card = new_card(solver, solution, name=name, provenance=record, charges=charges)
    card = with_process_errors(card, solution, raw, derived)
    if data.capacitance:
        card = with_capacitance_error(card, data.capacitance, derived.figures.get("stray_capacitance", 0.0))
    if seen is not None:
        card = with_prediction(card, data, seen, solution)
    if drift == "history":
        card = with_history(card, solver, solution, point_time, derived)

    return make_result(card, data, raw, solver, solution, derived, resample, left_out)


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


def _remove_meter_offset(data: Measurements, solver: Solver, derived: Derived) -> Measurements:
    """Subtract the meter's offset from the data. The papers' methods and losses keep it, unless --terms asks."""
    is_usual = solver.method is DEFAULT and not LOSSES[solver.options.loss].is_published
    if "offset" in solver.model.strategy.terms and forced_terms(solver.model, solver.options).get("offset", is_usual):
        data, offset, notes = without_offset(data)
        derived.notes += notes
        if offset:
            derived.state("meter_offset", offset, Label("offset of the meter, left out of the card", "A"))
    return data
