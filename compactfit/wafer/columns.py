"""The columns of a batch's summary. They are the same for every run of one kind of device, whatever it could fill."""

import pandas as pd

from ..display import Label
from ..extraction.labels import DIODE_FIGURES, FRACTIONS, TRANSISTOR_FIGURES
from ..models import MODELS
from ..terminals import DIODE, TRANSISTOR

_LEADING_TEXTS = ("device", "die", "group", "status", "reason", "grade", "verdict", "kind", "model", "polarity")
_CLOSING_TEXTS = ("inferred", "assumed", "check", "outlier")
_CONDITIONS = {"w": Label("W", "µm", 1e-6), "l": Label("L", "µm", 1e-6), "temperature": Label("temperature", "K")}
_MEASURED = {TRANSISTOR.kind: TRANSISTOR_FIGURES, DIODE.kind: DIODE_FIGURES}
_ERRORS = {
    "nrmse": Label("NRMSE", "%", 0.01),
    "rmse": Label("RMSE", "A"),
    "log10_rms": Label("RMS of log10(model / I)"),
    "mre": Label("mean relative error", "%", 0.01),
    "gain": Label("gain error, as a factor"),
} | {name: Label(text, "%", 0.01) for name, text in FRACTIONS.items()}
_LEFT_OUT = {
    "meter_offset": Label("offset of the meter", "A"),
    "stray_capacitance": Label("stray capacitance", "pF", 1e-12),
}
_DERIVED = {
    TRANSISTOR.kind: {
        "mobility": Label("the card's mobility", "cm²/Vs", 1e-4),
        "vaa": Label("VAA", "V"),
        "activation_energy": Label("activation energy", "eV"),
        "ci": Label("Ci", "nF/cm²", 1e-5),
    },
    DIODE.kind: {
        "barrier_height": Label("the card's barrier height", "eV"),
        "richardson_barrier": Label("barrier from the Richardson plot", "eV"),
        "area_times_richardson": Label("area × A*", "A/K²"),
        "mean_barrier": Label("mean of the Gaussian barrier", "eV"),
        "barrier_spread": Label("deviation of the Gaussian barrier", "eV"),
        "modified_barrier": Label("barrier from the modified Richardson plot", "eV"),
        "modified_richardson": Label("A* from that plot", "A/(cm²K²)", 1e4),
        "breakdown_voltage": Label("breakdown voltage", "V"),
        "breakdown_current": Label("current at that voltage", "A"),
        "open_circuit_voltage": Label("Voc", "V"),
        "short_circuit_current": Label("Isc", "A"),
        "fill_factor": Label("fill factor"),
        "maximum_power": Label("power at the best load", "W"),
        "mott_schottky_intercept": Label("Mott-Schottky intercept", "V"),
        "doping_times_permittivity": Label("doping × relative permittivity", "1/cm³", 1e6),
    },
}


def column_labels(summary: pd.DataFrame) -> dict[str, Label]:
    """Return the label of each column of numbers, in order, for the kinds of device in `summary`.

    The measured figures come first, and then the parameters of every built-in model, the errors and what follows from
    the card. If no file could be read, the columns are a transistor's.
    """
    present, fitted = (set(summary.get(name, ())) for name in ("kind", "model"))
    kinds = [kind for kind in _MEASURED if kind in present] or [TRANSISTOR.kind]
    labels = dict(_CONDITIONS)
    for kind in kinds:
        labels |= _MEASURED[kind]
    for model in (model for model in MODELS.values() if model.kind in kinds):
        for name, parameter in model.table.items():
            if model.name in fitted:
                labels[name] = Label(name, parameter.unit)
            labels.setdefault(name, Label(name))
    labels |= _ERRORS
    for kind in kinds:
        labels |= _DERIVED[kind]
    return labels | _LEFT_OUT


def arrange_columns(summary: pd.DataFrame) -> pd.DataFrame:
    """Return `summary` with all columns in their order. The parameters of a user's own model come last."""
    columns = dict.fromkeys([*_LEADING_TEXTS, *column_labels(summary), *_CLOSING_TEXTS, *summary.columns])
    lacking = [name for name in (*_LEADING_TEXTS, *_CLOSING_TEXTS) if name not in summary]
    return summary.reindex(columns=list(columns)).astype(dict.fromkeys(lacking, object))
