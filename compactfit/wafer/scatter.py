"""What the batch's page and notes say of a process: its scatter, its corners, and its devices' own parameters."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array, spread
from ..cards import Card
from ..display import Chart, Findings, Series, Table
from ..reports.charts import TITLES, axis_label
from .devices import Device
from .library import CORNER_SIDES, CORNER_SIGMAS, Process
from .store import Store

_MOST_DRAWN, _MOST_CHARTS, _POINTS_OF_A_CURVE = 1000, 12, 20  # more would only swell the page
_FEW_DEGREES = 10  # of freedom, at which a standard deviation is still uncertain by over a fifth
_UNDESCRIBED = 0.1  # NRMSE of the median device, above which it differs from the card in more than its two offsets


def describe_process(
    process: Process, rows: pd.DataFrame, devices: list[Device], store: Store, is_one_of_two: bool
) -> Findings:
    """Return the notes, tables and charts on a process.

    Args:
        process: The process.
        rows: The summary's rows of its devices, with the outliers among them. Their index counts in `devices`.
        devices: All devices of the batch.
        store: Their records.
        is_one_of_two: Whether there is another polarity, so that every title must name this one.
    """
    rows = rows[rows["device"].isin(process.devices["device"])]
    findings = Findings(notes=_caveats(process, rows), tables=[_scatter_table(process), _corner_table(process)])
    if process.size_table:
        findings.tables.append(process.size_table)
    findings.charts += _overlays(process, rows, devices, store)
    _add_parameter_statistics(process.typical, rows, findings)
    if not is_one_of_two:
        return findings
    prefix = f"{process.typical.polarity}-type: "
    return Findings(
        notes=[prefix + note for note in findings.notes],
        tables=[replace(table, title=prefix + table.title) for table in findings.tables],
        charts=[replace(chart, title=prefix + chart.title) for chart in findings.charts],
    )


def _caveats(process: Process, rows: pd.DataFrame) -> list[str]:
    """Return a sentence on each thing that limits the library."""
    statistics, notes = process.statistics, []
    if process.grade == "poor":
        notes.append(f"The process card is poor. {process.reasons[0]}")
    if (error := process.devices["nrmse"].median()) > _UNDESCRIBED:
        notes.append(
            f"With its own threshold and scale, the median device is still {100 * error:.0f} % from the process card. "
            "The corners and Monte Carlo do not hold that part of the scatter."
        )
    if process.devices["die"].nunique() == statistics.dies == 1:
        notes.append(
            "All devices are on one die. The corners and mc_lot hold only its mismatch, "
            "and other dies may differ by far more."
        )
    elif not statistics.is_split:
        why = "No device has a die" if not statistics.dies else "That takes several dies, with a size repeated in them"
        notes.append(
            f"The scatter between dies cannot be told from mismatch. {why}, so the corners and each Monte Carlo "
            "section hold the whole scatter. A sample sheet's column `die`, or --pattern, names the dies."
        )
    if len(process.devices) - process.devices["size"].nunique() < 2:
        notes.append("Hardly a size is repeated, so the scatter is only what the card misses. Measure more devices.")
    else:
        names = ("scatter between dies", "mismatch") if statistics.is_split else ("scatter",)
        for name, freedom in zip(names, statistics.freedom, strict=False):
            if freedom < _FEW_DEGREES:
                notes.append(f"So few devices give the {name} only to about {100 / np.sqrt(2 * freedom):.0f} %.")
    if (groups := rows["group"].replace("", None).nunique()) > 1:
        notes.append(
            f"The library takes the {groups} groups for one process. If they differ by design, run each alone."
        )
    return notes


def _scatter_table(process: Process) -> Table:
    card, statistics = process.typical, process.statistics
    sigmas = {
        "between dies": statistics.between_sigma,
        "mismatch of one device at the card's size": process.mismatch_sigma,
    }
    if card.terminals.sizes or "area" in card.device:
        sigmas["mismatch × root of the area in µm²"] = 1e6 * statistics.mismatch_coefficients
    if not statistics.is_split:
        sigmas = {"all devices, with dies and mismatch not told apart": statistics.between_sigma}
    rows = [(name, f"{shift:.3g} V", f"{100 * scale:.3g} %") for name, (shift, scale) in sigmas.items()]
    return Table(f"Standard deviations of {statistics.devices} devices", ("", "threshold", "current factor"), rows)


def _corner_table(process: Process) -> Table:
    rows = []
    for name, card in process.corners.items():
        shift, log_scale = CORNER_SIDES[name] * process.corner_offsets + 0.0
        rows.append((name, f"{shift:.3g} V", f"{np.exp(log_scale):.3g}", f"{card.current(**process.on_bias):.4g} A"))
    bias = ", ".join(f"{name} = {volts:.3g} V" for name, volts in process.on_bias.items())
    columns = ("corner", "threshold shift", "current factor", f"current at {bias}")
    return Table(f"Corners, at {CORNER_SIGMAS:g} standard deviations between dies", columns, rows)


def _add_parameter_statistics(card: Card, rows: pd.DataFrame, findings: Findings) -> None:
    """Add the distributions and correlations of the parameters in the devices' own cards."""
    values = {name: rows[name].to_numpy(float) for name in card.definition.table}
    own = [p for p in card.definition.parameters if np.ptp(values[p.name]) > 0]
    if not own:
        return
    quantiles = [(p.name, p.unit, *np.quantile(values[p.name], [0.05, 0.5, 0.95])) for p in own]
    findings.tables.append(
        Table("Parameters of the devices' own cards", ("name", "unit", "5 %", "median", "95 %"), quantiles)
    )
    is_log = {p.name: p.log and values[p.name].min() > 0 for p in own}
    axes = {p.name: np.log10(values[p.name]) if is_log[p.name] else values[p.name] for p in own}
    labels = {p.name: ("log10 " if is_log[p.name] else "") + p.name + (f" ({p.unit})" if p.unit else "") for p in own}
    findings.charts += [_histogram(name, labels[name], x) for name, x in axes.items()]
    if len(own) > 1:
        names, matrix = list(axes), np.corrcoef(list(axes.values()))
        cells = [(name, *(f"{r:.2f}" for r in row)) for name, row in zip(names, matrix, strict=True)]
        findings.tables.append(Table("Correlations", ("", *names), cells))
        x, y = (names[k] for k in np.unravel_index(np.abs(np.triu(matrix, 1)).argmax(), matrix.shape))
        scatter = Series(axes[x][:_MOST_DRAWN], axes[y][:_MOST_DRAWN], style="points")
        findings.charts.append(Chart("The strongest correlation", labels[x], labels[y], [scatter]))


def _histogram(title: str, label: str, values: Array) -> Chart:
    width = max(np.ptp(values) / min(30, 3 + len(values) ** 0.5), 1e-9 * np.abs(values).max())
    edges = np.arange(values.min() - 1.5 * width, values.max() + 2 * width, width)
    return Chart(title, label, "devices", [Series(edges[1:] - width / 2, np.histogram(values, edges)[0], "_", "steps")])


def _overlays(process: Process, rows: pd.DataFrame, devices: list[Device], store: Store) -> list[Chart]:
    """Return a chart for each of the commonest sweeps, with the devices of the commonest size under the corners."""
    terminals, table = process.typical.terminals, process.devices
    table = table[table["size"] == table["size"].mode()[0]]
    size = {name: table[name].iat[0] for name in terminals.sizes}
    scale = 1.0 if size else table["area"].iat[0] / process.typical.device.get("area", 1.0)
    shown = rows.index[rows["device"].isin(table["device"]) & (rows[list(size)] == pd.Series(size)).all(axis=1)]
    sweeps: dict[tuple[str, float], bytearray] = defaultdict(bytearray)
    for k in shown[spread(len(shown), _MOST_DRAWN)]:
        for curve in store.curves(devices[k]):
            points = np.column_stack([curve["x"], curve["y"]])[spread(len(curve["x"]), _POINTS_OF_A_CURVE)]
            points = np.vstack([points, [np.nan, np.nan]])  # this breaks the line between two curves
            sweeps[curve["swept"], float(f"{curve['held']:.2g}")] += points.astype(np.float32).tobytes()
    charts = []
    for swept, level in sorted(sorted(sweeps, key=lambda key: -len(sweeps[key]))[:_MOST_CHARTS], reverse=True):
        x, y = np.frombuffer(sweeps[swept, level], np.float32).reshape(-1, 2).T
        held = dict.fromkeys(terminals.held(swept)[:1], level)
        dense = np.linspace(np.nanmin(x), np.nanmax(x), 120)
        series = [Series(x, np.abs(y), style="faint")]
        for name, card in process.corners.items():
            series.append(Series(dense, scale * np.abs(card.current(**{swept: dense}, **held, **size)), name))
        least = 0.1 * np.nanmin(np.abs(y[y != 0]), initial=1)
        series = [replace(s, y=np.where(s.y < least, np.nan, s.y)) for s in series]
        title = TITLES[swept] + "".join(f", {name.capitalize()} = {level:g} V" for name in held)
        title += "".join(f", {name.upper()} = {1e6 * metres:g} µm" for name, metres in size.items())
        charts.append(Chart(title, axis_label(swept), "|I| (A)", series, log_y=not held or swept == terminals.gate))
    return charts
