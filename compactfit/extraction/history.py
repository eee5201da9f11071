"""`--drift history`: the traps join a finished static card, if the data show any."""

from dataclasses import replace

from ..arrays import spread
from ..cards import Card
from ..display import Chart, Findings, Series, Table
from ..errors import InputError
from ..measurements import Measurements
from ..measurements.analysis.timeline import disorder, seconds_of, usual_step
from ..methods.history import estimate_traps, fit_traps
from ..methods.method import Solution
from ..methods.solver import Solver
from ..models import Model
from ..models.transistors import traps
from ..problem.problem import Problem
from ..trust.consistency import consistency
from ..units import Quantity

_SEEN = 0.02  # how far curves must disagree for drift to be plain
# The share of the static error that the traps may leave, where drift is plain and where it is not.
_WORTH = (0.9, 0.5)
# And the NRMSE that they must remove. Where no drift is plain, less may be the misfit of the model itself.
_LEAST_GAIN = (0.002, 0.005)


def check_history(model: Model, drift: str | None, point_time: Quantity, three_curves: bool) -> None:
    """Raise an `InputError` if the options for traps do not suit each other or the model."""
    if drift != "history" and point_time is not None:
        raise InputError("--point-time is for the traps. Add --drift history, or leave it out.")
    if drift == "history" and not model.supports_traps:
        raise InputError(
            f"--drift history moves a built-in transistor's threshold, and cannot move that of {model.name}. "
            + ("Use --model tft." if model.terminals.gate else "Leave it out.")
        )
    if drift == "history" and three_curves:
        raise InputError("--drift history needs every curve that was measured. Leave out --three-curves.")
    seconds_of(point_time)


def drift_advice(card: Card, solver: Solver, solution: Solution) -> str:
    """Say what would help a fit that drift limits, from a quick fit of the traps."""
    data, model = solution.data, solver.parametric_model
    if card.provenance.get("drift") or not data.terminals.gate:
        return ""
    has_values = model.table.keys() <= solution.values.keys()  # A network without a core gives none to start from.
    if model.supports_traps and has_values and not disorder(data.rows):
        static = Problem.pose(data, model, solver.options).including(solution.problem.space.ranges)
        left = estimate_traps(static, solution.values, usual_step(data.rows))
        if left < _WORTH[0] * card.errors["nrmse"]:
            flags = "--drift history" if model is solver.model else f"--drift history --model {model.name}"
            return f" Traps that remember the bias leave an NRMSE of about {100 * left:.2g} %: try {flags}."
    return " --drift curve shows how much a moving threshold explains." if data.used["sweep"].nunique() > 1 else ""


def with_history(card: Card, solver: Solver, solution: Solution, point_time: Quantity, found: Findings) -> Card:
    """Return the card with traps, if they explain enough of its error, and add what they show to `found`."""
    data, model, static = solution.data, solver.model, card.errors["nrmse"]
    step, muddle = usual_step(data.rows) or seconds_of(point_time), disorder(data.rows)
    if point_time and usual_step(data.rows):
        found.notes.append("The files have times, so --point-time was not used.")
    if muddle:
        step = None
        found.warnings.append(
            f"The rows cannot be in time order: {muddle}. Traps mean nothing there, however well they fit, and are "
            "not exported. Give the instrument's own files, in the order measured."
        )
    best = fit_traps(Problem.pose(data, model, solver.options), solution.values, step, solver.run.rng())
    figures = consistency(data, card.errors["rmse"])[0]
    is_plain = max(figures.get("disagreement", 0), figures.get("hysteresis", 0)) > _SEEN
    if best.nrmse > min(_WORTH[not is_plain] * static, static - _LEAST_GAIN[not is_plain]):
        found.notes.append("The data show no drift that traps explain, so the card has none.")
        return replace(card, errors=card.errors | {"nrmse_with_history": static})

    physical = model.oriented(best.values, data.sign) | {"offset": data.sign * best.values["offset"]}
    own = {p.name: float(physical[p.name]) + 0.0 for p in traps.PARAMETERS}
    kept = {p.name: physical[p.name] for p in model.parameters if not p.optional or physical[p.name] != p.default}
    history = {"parameters": kept, "traps": own, "point_time": step, "rests": best.rests}
    card = replace(card, history=history, errors=card.errors | {"nrmse_with_history": best.nrmse})
    if not figures and not data.used.duplicated(list(data.terminals.voltages)).any():
        found.warnings.append("No bias was measured twice, so the traps may only stand for a shape. Sweep both ways.")
    if own["tau1"] < 2.01 * (step or 1) and not muddle:
        found.warnings.append(
            "The fast traps fill within two points, so they may only stand for a shape. Were these curves measured "
            "in this order?"
        )
    if step:
        found.notes.append("An instance with traps=1 follows the traps in a transient run.")
    elif not muddle:
        found.notes.append(
            "The export has no traps, as the files have no times. Give the time of a point: --point-time."
        )
    found.tables.append(_table(card))
    found.charts += _charts(card, data)
    return card


def _table(card: Card) -> Table:
    own, unit = card.history["traps"], "s" if card.history["point_time"] else "points"
    shown = [p for p in traps.PARAMETERS if own[p.name] != p.default or p.name == "tau1"]
    rows = [(p.name, own[p.name], unit if p.unit == "s" else p.unit, p.description) for p in shown]
    rows.append(("vt", card.history["parameters"]["vt"], "V", "threshold with empty traps"))
    return Table("Traps", ("name", "value", "unit", "meaning"), rows)


def _charts(card: Card, data: Measurements) -> list[Chart]:
    """Chart the threshold against time, and the curves with the traps. Dual sweeps are preferred if there are any."""
    current, volts, clock = card.course(data.rows)
    at, axis = spread(len(clock), 2000), "time (s)" if card.history["point_time"] else "points measured"
    threshold = Series(clock[at], volts[at])
    charts = [Chart("Threshold against time", axis, "threshold (V)", [threshold])]
    current = current[data.rows["left_out"] == ""]
    for swept, held, title in (("vgs", "vds", "Transfer"), ("vds", "vgs", "Output")):
        series, curves = [], list(data.curves(swept))
        curves = [curve for curve in curves if data.used["backward"].to_numpy()[curve.at].any()] or curves
        for curve in (curves[k] for k in spread(len(curves), 8)):
            at = curve.at[spread(len(curve.at), 240)]
            label = f"{held.capitalize()} = {data.bias[held][curve.at[0]]:.3g} V"
            x = data.bias[swept][at]
            series += [Series(x, data.current[at], label, "points"), Series(x, current[at], label)]
        if series:
            charts.append(Chart(f"{title}, with the traps", f"{swept.capitalize()} (V)", "Id (A)", series))
    return charts
