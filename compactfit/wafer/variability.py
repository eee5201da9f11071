"""From a batch's good devices to its library of corners, and the statistics of their parameters."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Array, spread
from ..cards import Card
from ..display import Chart, Findings, Series, Table, listing
from ..reports.charts import TITLES, axis_label
from .devices import Device
from .monte_carlo import Mixture, lot, monte_carlo
from .population import Population
from .store import Store

_FEWEST = 3
_MOST_DRAWN = 1000
_SECTIONS = {"typical": "tt", "slow": "ss", "fast": "ff"}


def variability(summary: pd.DataFrame, devices: list[Device], store: Store) -> tuple[list[str], Findings]:
    """Return why each device is an outlier (or ""), and the corners' files with what the page says of them."""
    outlier, findings = np.full(len(summary), "", dtype=object), Findings()
    good = np.flatnonzero(summary["status"] == "ok")
    if len(good):
        kinds = (summary["model"] + " " + summary["polarity"]).to_numpy()[good]
        alike = kinds == Counter(kinds).most_common(1)[0][0]
        outlier[good[~alike]], good = "another polarity or kind than most", good[alike]

    def card(k: int) -> Card:
        return Card.load(store.out / devices[k].folder / "card.json")

    if len(good) < _FEWEST:
        findings.notes.append(f"Corners need {_FEWEST} good devices or more, so there are none.")
    elif card(good[0]).network or not card(good[0]).has_subcircuit:
        findings.notes.append("Corners need a parametric model with a subcircuit, so there are none. Use --model tft.")
    else:
        population = Population.of(map(card, good.tolist()), len(good))
        outlier[good] = population.outliers(summary["nrmse"].to_numpy()[good])
        kept = outlier[good] == ""
        if kept.sum() < _FEWEST:
            findings.notes.append(f"Corners need {_FEWEST} good devices that are no outliers, so there are none.")
        else:
            _add_corners(population.only(kept), [devices[k] for k in good[kept]], store, findings)
    if names := summary["device"][outlier != ""].tolist():
        findings.notes.append(f"Left out of the corners as outliers: {listing(names, 10)}. summary.csv says why.")
    return outlier.tolist(), findings


def _add_corners(population: Population, devices: list[Device], store: Store, findings: Findings) -> None:
    corners, mixture = population.corners(), Mixture.of(population)
    sections = {_SECTIONS[name]: card.export() for name, card in corners.items()}
    sections["mc"] = monte_carlo(population, mixture, corners["typical"])
    sections["mc_lot"] = lot(population, mixture, corners["typical"])
    head = f"* Corners of {len(population)} devices. Use one, as in: .lib corners.lib tt\n"
    body = "".join(f"\n.lib {name}\n{text}.endl {name}\n" for name, text in sections.items())
    findings.files["corners.lib"] = head + body
    findings.files |= {f"{name}.json": card.to_json() for name, card in corners.items()}
    findings.notes.append("corners.lib has the sections tt, ss, ff, mc and mc_lot. Use one with `.lib corners.lib tt`.")

    measured = population.on_currents(population.points)
    drawn = population.on_currents(mixture.draw(20_000, np.random.default_rng(1)))
    at_corner = {name: abs(card.current(**population.on_bias).item()) for name, card in corners.items()}
    within = np.mean((at_corner["slow"] <= measured) & (measured <= at_corner["fast"]))
    bias = ", ".join(f"{name} = {x.item():.3g} V" for name, x in population.on_bias.items() if name.startswith("v"))
    rows: list[tuple[str, str]] = [(f"{name} corner", f"{value:.4g} A") for name, value in at_corner.items()]
    rows += [(name, f"{x.mean():.4g} ± {x.std():.3g} A") for name, x in (("devices", measured), ("Monte Carlo", drawn))]
    rows.append(("devices between the corners", f"{100 * within:.1f} %"))
    findings.tables.append(Table(f"On-current at {bias}", ("", "value"), rows))
    shown = [devices[k] for k in np.argsort(measured)[spread(len(devices), _MOST_DRAWN)]]
    findings.charts += _overlays(population, corners, shown, store)
    if len(shown) < len(devices):
        findings.notes.append(f"The charts draw {_MOST_DRAWN} devices, from the weakest to the strongest.")
    findings.charts.append(_histogram("On-current", "|I| (A)", {"devices": measured, "Monte Carlo": drawn}))
    _add_parameter_statistics(population, corners, findings)


def _add_parameter_statistics(population: Population, corners: dict[str, Card], findings: Findings) -> None:
    card = population.card
    own = [p for p in population.varying if p.name in card.definition.table]
    values = card.definition.oriented(population.values, card.sign)
    quantiles = {p.name: np.quantile(values[p.name], [0.05, 0.5, 0.95]) for p in own}
    rows = [(p.name, p.unit, *quantiles[p.name], *(c.parameters[p.name] for c in corners.values())) for p in own]
    findings.tables.append(Table("Parameters", ("name", "unit", "5 %", "median", "95 %", *corners), rows))
    axes = {p.name: np.log10(values[p.name]) if p.log else values[p.name] for p in own}
    labels = {p.name: ("log10 " if p.log else "") + p.name + (f" ({p.unit})" if p.unit else "") for p in own}
    findings.charts += [_histogram(name, labels[name], {"_": x}) for name, x in axes.items()]
    if len(own) > 1:
        names, matrix = list(axes), np.corrcoef(list(axes.values()))
        cells = [(name, *(f"{r:.2f}" for r in row)) for name, row in zip(names, matrix, strict=True)]
        findings.tables.append(Table("Correlations", ("", *names), cells))
        x, y = (names[k] for k in np.unravel_index(np.abs(np.triu(matrix, 1)).argmax(), matrix.shape))
        scatter = Series(axes[x][:_MOST_DRAWN], axes[y][:_MOST_DRAWN], style="points")
        findings.charts.append(Chart("The strongest correlation", labels[x], labels[y], [scatter]))


def _histogram(title: str, label: str, samples: dict[str, Array]) -> Chart:
    first = next(iter(samples.values()))
    width = np.ptp(first) / min(30, 3 + len(first) ** 0.5) or 1e-3 * abs(first[0])
    edges = np.arange(first.min() - 1.5 * width, first.max() + 2 * width, width)
    counts = {name: np.histogram(x, edges)[0] * len(first) / len(x) for name, x in samples.items()}
    series = [Series(edges[1:] - width / 2, y, name, "steps") for name, y in counts.items()]
    return Chart(title, label, "devices", series)


def _overlays(population: Population, corners: dict[str, Card], devices: list[Device], store: Store) -> list[Chart]:
    """A chart for each of the commonest sweeps, with every device scaled to the corners' W/L."""
    terminals = population.card.terminals
    size = {name: population.card.device[name] for name in terminals.sizes}
    sweeps: dict[tuple[str, float], bytearray] = defaultdict(bytearray)
    for device in devices:
        record = store.record(device)
        scale = size["w"] / size["l"] * record["row"]["l"] / record["row"]["w"] if size else 1.0
        for curve in record["curves"]:
            points = np.array([[*curve["x"], np.nan], [*curve["y"], np.nan]]).T * [1, scale]
            points = points[[*spread(len(curve["x"]), 20), -1]]
            sweeps[curve["swept"], float(f"{curve['held']:.2g}")] += points.astype(np.float32).tobytes()
    charts = []
    for swept, level in sorted(sorted(sweeps, key=lambda key: -len(sweeps[key]))[:12], reverse=True):
        x, y = np.frombuffer(sweeps[swept, level], np.float32).reshape(-1, 2).T
        held = dict.fromkeys(terminals.held(swept)[:1], level)
        dense = np.linspace(np.nanmin(x), np.nanmax(x), 120)
        series = [Series(x, np.abs(y), style="faint")]
        for name, card in corners.items():
            series.append(Series(dense, np.abs(card.current(**{swept: dense}, **held, **size)), name))
        least = 0.1 * np.nanmin(np.abs(y[y != 0]), initial=1)
        series = [replace(s, y=np.where(s.y < least, np.nan, s.y)) for s in series]
        title = TITLES[swept] + "".join(f", {name.capitalize()} = {level:g} V" for name in held)
        charts.append(Chart(title, axis_label(swept), "|I| (A)", series, log_y=not held or swept == terminals.gate))
    return charts
