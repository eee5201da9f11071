"""What a card of several sizes or devices says of each: its error, how well it is predicted, and the scatter."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import positions
from ..cards import Card
from ..display import Findings, Table
from ..measurements import Measurements
from ..methods.devices import fit_offsets, sizes_of_devices
from ..methods.method import Solution
from ..methods.search import MEDIUM_POINTS
from ..methods.size_laws import leave_sizes_out
from ..problem.losses import nrmse
from ..units import engineering

_FEWEST_TO_PREDICT = 3  # sizes
_MOST_LISTED = 100  # devices in the report's table


@np.errstate(all="ignore")
def device_table(card: Card, data: Measurements) -> pd.DataFrame:
    """Return each device's size, the `delvto` and `mulu0` with which the card meets it, and its NRMSE then."""
    devices, model = data.devices(), card.definition
    offsets = fit_offsets(model, model.oriented(card.values, card.sign), data)
    sizes = {name: data.bias[name][[at[0] for at in devices.values()]] for name in data.terminals.sizes}
    own = {"delvto": card.sign * offsets.shift + 0.0, "mulu0": np.exp(offsets.log_scale), "nrmse": offsets.nrmse}
    return pd.DataFrame({"device": [*devices], **sizes, **own})


@np.errstate(all="ignore")
def with_process_errors(card: Card, solution: Solution, raw: Measurements, findings: Findings) -> Card:
    """Return the card with its errors by size, and add the tables of the sizes and devices to the `findings`.

    `raw` are the data before the devices were aligned.
    """
    of_device = sizes_of_devices(raw) if "device" in raw.rows else np.unique(solution.problem.sizes)
    if len(of_device) < 2:
        return card
    errors, left_out = _errors_by_size(card, solution)
    rows, devices = [], device_table(card, raw) if len(of_device) > len(errors) else None
    for size, at in enumerate(positions(solution.problem.sizes)):
        where = ", ".join(
            f"{n.upper()} = {engineering(solution.data.bias[n][at[0]], 'm')}" for n in raw.terminals.sizes
        )
        row: list[str | float] = [
            where,
            int(np.sum(of_device == size)),
            _percent(errors[size]),
            _percent(left_out[size]),
            "",
            "",
        ]
        if devices is not None and len(own := devices[of_device == size]) > 1:
            row[-2:] = f"{own['delvto'].std():.2g} V", _percent(np.log(own["mulu0"]).std())
        rows.append(row)
    columns = ("size", "devices", "NRMSE", "when left out", "scatter of the threshold", "scatter of the scale")
    findings.tables.append(Table("Each size", columns, rows))
    if devices is not None:
        findings.notes.append(
            f"Each of the {len(devices)} devices has its own threshold offset and scale, which stay out of the card. "
            "The errors and plots are those of the curves with these taken out."
        )
        listed = devices[["device", "delvto", "mulu0", "nrmse"]][:_MOST_LISTED].to_numpy().tolist()
        findings.tables.append(Table("Each device", ("device", "delvto (V)", "mulu0", "NRMSE with those"), listed))
    by_size = {"nrmse_worst_size": errors.max(), "nrmse_left_out": np.median(left_out)} if len(errors) > 1 else {}
    return replace(card, errors=card.errors | {name: float(x) for name, x in by_size.items() if np.isfinite(x)})


def _errors_by_size(card: Card, solution: Solution) -> np.ndarray:
    """Return a row of the card's NRMSE at each size, and one of a refit's without that size, or of NaN."""
    problem, data = solution.problem, solution.problem.data
    sample, sizes, bias = problem.thinned(MEDIUM_POINTS), positions(problem.sizes), problem.model.bias_of(data)
    can_predict = len(sizes) >= _FEWEST_TO_PREDICT and not card.network and sample.sizes.max() + 1 == len(sizes)
    errors, point = np.full((2, len(sizes)), np.nan), problem.point_of(solution.values)
    refits = leave_sizes_out(sample, point)
    for size, at in enumerate(sizes):
        fits = [solution.values]
        if can_predict and len(point):
            fits.append(sample.values(next(refits)))
        for row, values in enumerate(fits):
            current = problem.model.current(values, **{name: column[at] for name, column in bias.items()})
            errors[row, size] = nrmse(current.ravel(), problem.measured[at])
    return errors


def _percent(share: float) -> str:
    return f"{100 * share:.2g} %" if np.isfinite(share) else ""
