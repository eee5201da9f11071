"""datasheet.html, the page that goes to the circuit designer with corners.lib."""

import numpy as np

from ..arrays import spread
from ..cards import Card
from ..display import Chart, Findings, Series, Table
from ..export.lookup import gate_sweep, lengths_of, small_signal, valid_range
from ..terminals import CONDITION_UNITS
from ..units import engineering
from .library import CORNER_SIDES, CORNER_SIGMAS, Library, Process

_MOST_SIZES, _LENGTHS = 12, 5
_LINEAR = 0.05  # of the supply; the drain voltage of the on-resistance and the threshold
_LEAST_CURRENT = 1e-15  # A
_WEAKEST = 1e-5  # of the on-current; the sizing charts end there, before the leakage takes over
_SECTIONS = Table(
    "Sections",
    ("section", "holds"),
    [
        ("tt", "the typical device"),
        ("ss, ff", f"a die that is {CORNER_SIGMAS:g} standard deviations slow, or fast"),
        ("sf, fs", "slow n-type with fast p-type, and the reverse"),
        ("mc_lot", "one random die for the whole run (ngspice)"),
        ("mc_local", "random mismatch for each instance, which falls with its area (ngspice)"),
        ("mc", "both; .options seed=N repeats a draw (ngspice)"),
    ],
)


def datasheet(library: Library) -> str:
    """Return the page: how to use the library, and for each polarity where it is valid and what it does."""
    from ..reports.pages import render

    placed, parts = [], []
    for k, (polarity, process) in enumerate(library.processes.items(), 1):
        card, name = process.typical, library.names(polarity)[0]
        sizes = [f"{size}={card.device[size]:g}" for size in card.terminals.sizes] or ["area=1"]
        placed.append(" ".join([f"X{k}", *card.terminals.pins.values(), name, *sizes]))
        parts.append((f"{name}: {card.terminals.called(card.polarity)}", process, _describe(process)))
    snippet = "\n".join([".lib corners.lib tt", *placed])
    card = library.commoner.typical
    has_twin = bool(card.terminals.gate)
    return render("datasheet.html", name=card.name, snippet=snippet, sections=_SECTIONS, parts=parts, has_twin=has_twin)


@np.errstate(all="ignore")
def _describe(process: Process) -> Findings:
    card = process.typical
    units = {name: CONDITION_UNITS.get(name, "V") for name in card.covers or card.bias_range}
    valid = [(name, *(engineering(end, unit) for end in valid_range(card, name))) for name, unit in units.items()]
    findings = Findings(tables=[Table("Valid sizes and biases", ("", "from", "to"), valid), _scatter(process)])
    findings.notes.append(card.charge_remark)
    if not process.statistics.is_split:
        findings.warnings.append(
            "The measurements do not tell the scatter between dies from mismatch, so each is an upper bound."
        )
    if card.terminals.gate:
        findings.tables.append(_transistor_figures(process))
        findings.charts += _sizing_charts(card, process.on_bias["vds"] / 2)
    else:
        findings.tables.append(_diode_figures(process))
    if table := process.size_table:
        findings.tables.append(Table("The fit at each size", table.columns, table.rows))
    return findings


def _scatter(process: Process) -> Table:
    statistics = process.statistics
    dies = f"{statistics.dies} dies" if statistics.dies else "dies"
    device = f"one device of {1e12 * process.area:.4g} µm²" if process.area < 1 else "one device"
    sigmas = {f"between {dies}": statistics.between_sigma, f"mismatch of {device}": process.mismatch_sigma}
    rows = [
        (what, engineering(float(f"{volts:.2g}"), "V"), f"{100 * share:.2g} %")
        for what, (volts, share) in sigmas.items()
    ]
    return Table(f"Standard deviations, from {statistics.devices} devices", ("", "threshold", "current"), rows)


def _rounded(value: float, unit: str) -> str:
    return engineering(float(f"{value:.3g}"), unit) if np.isfinite(value) else ""


def _transistor_figures(process: Process) -> Table:
    card, on, sizes, rows = process.typical, process.on_bias, process.sizes, []
    gates = gate_sweep(card, 201)[:: int(card.sign)]
    floor = max(process.typical.errors.get("relative_above", 0.0), _LEAST_CURRENT)  # The data say nothing of less.
    for size in (sizes[k] for k in spread(len(sizes), _MOST_SIZES)):
        for corner in CORNER_SIDES:
            current, drain = process.corners[corner].current, _LINEAR * on["vds"]
            linear, saturated = (current(vgs=gates, vds=vds, **size) for vds in (drain, on["vds"]))
            slope = np.gradient(linear, gates)
            threshold = (gates - linear / slope)[np.argmax(slope)] - drain / 2
            off = _rounded(saturated[0], "A") if abs(saturated[0]) > floor else f"below {_rounded(floor, 'A')}"
            figures = _rounded(saturated[-1], "A"), off, _rounded(threshold, "V"), _rounded(drain / linear[-1], "ohm")
            rows.append((*(engineering(x, "m") for x in size.values()), corner, *figures))
    at_supply = f"Id at Vds = {on['vds']:.3g} V, Vgs ="
    currents = (f"{at_supply} {gates[-1]:.3g} V", f"at Vgs = {gates[0]:.3g} V")
    return Table("Each size and corner", ("W", "L", "corner", *currents, "threshold, linear", "on-resistance"), rows)


def _diode_figures(process: Process) -> Table:
    low, high = valid_range(process.typical, "v")
    volts = [v for v in (high, high / 2, low) if v]
    rows = [(name, *(_rounded(i, "A") for i in process.corners[name].current(v=volts))) for name in CORNER_SIDES]
    return Table("Each corner", ("corner", *(f"I at {v:.3g} V" for v in volts)), rows)


def _sizing_charts(card: Card, drain: float) -> list[Chart]:
    """Chart gm/Id, the intrinsic gain and the transit frequency against the current density, for several lengths."""
    table = small_signal(card, lengths_of(card, _LENGTHS), gate_sweep(card, 201), np.array([drain]))
    size = table["id"].abs()
    figures = {
        "Transconductance efficiency": ("gm / Id (1/V)", table["gm"] / size),
        "Intrinsic gain": ("gm / gds", table["gm"] / table["gds"]),
        "Transit frequency": ("gm / (2π Cgg) (Hz)", table["gm"] / (2 * np.pi * table["cgg"])),
    }
    density, charts = size / (1e6 * card.device["w"]), []
    is_on = size > _WEAKEST * size.groupby(table["l"]).transform("max")
    for k, (title, (label, values)) in enumerate(figures.items()):
        shown = table["l"][is_on & np.isfinite(values) & (values > 0)]
        series = [
            Series(density[at].to_numpy(), values[at].to_numpy(), f"L = {engineering(float(l), 'm')}")
            for l, at in shown.groupby(shown).groups.items()
        ]
        if series:
            charts.append(Chart(f"{title} at Vds = {drain:.3g} V", "|Id| / W (A/µm)", label, series, True, k > 0))
    return charts
