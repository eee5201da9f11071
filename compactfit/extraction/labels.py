"""What people read for the keys of errors and figures."""

from collections.abc import Mapping

from ..display import Label, Table
from ..trust.merit import BACKWARD

FRACTIONS = {
    "capacitance": "RMS relative error of the capacitance",
    "nrmse_with_drift": "NRMSE with the threshold shifts",
    "nrmse_with_history": "NRMSE with the traps",
    "nrmse_predicted": "NRMSE on the curves that were not fitted",
    "nrmse_worst_size": "NRMSE at the worst size",
    "nrmse_left_out": "NRMSE of a size that is left out, median",
    "nrmse_held_out": "NRMSE on held-out curves",
    "mre_held_out": "mean relative error on held-out curves",
}
_OF_ONE_WAY = {
    "mobility_linear": Label("linear mobility, peak", "cm²/Vs", 1e-4),
    "mobility_saturation": Label("saturation mobility, peak", "cm²/Vs", 1e-4),
    "threshold_linear": Label("threshold, linear", "V"),
    "threshold_saturation": Label("threshold, saturation", "V"),
    "swing": Label("subthreshold swing", "V/decade"),
    "on_off_ratio": Label("on/off ratio"),
    "on_current": Label("largest current", "A"),
    "reliability_linear": Label("reliability factor, linear"),
    "reliability_saturation": Label("reliability factor, saturation"),
    "mobility_linear_top": Label("linear mobility, top of the sweep", "cm²/Vs", 1e-4),
    "mobility_saturation_top": Label("saturation mobility, top of the sweep", "cm²/Vs", 1e-4),
    "trap_density": Label("trap density, at most", "cm⁻² eV⁻¹", 1e4),
}
TRANSISTOR_FIGURES = {
    **_OF_ONE_WAY,
    "gate_current": Label("largest gate current", "A"),
    "hysteresis": Label("hysteresis", "V"),
    "hysteresis_current": Label("current of that hysteresis", "A"),
    **{name + BACKWARD: label._replace(text=f"{label.text}, way back") for name, label in _OF_ONE_WAY.items()},
}
DIODE_FIGURES = {
    "ideality_factor": Label("ideality factor"),
    "apparent_barrier": Label("apparent barrier height", "eV"),
    "series_resistance": Label("series resistance", "Ω"),
    "rectification_ratio": Label("rectification ratio"),
    "rectification_voltage": Label("voltage of that ratio, ±", "V"),
    "on_current": _OF_ONE_WAY["on_current"],
}
FIGURES = TRANSISTOR_FIGURES | DIODE_FIGURES
CONSISTENCY = {
    "disagreement": Label("curves disagree at a shared bias by up to", "%", 0.01),
    "hysteresis": Label("hysteresis, of the sweep's largest current", "%", 0.01),
    "hysteresis_voltage": Label("hysteresis, in gate voltage", "V"),
}


def figure_table(title: str, figures: Mapping[str, float], labels: Mapping[str, Label]) -> Table:
    """Return a table of figures, each converted from SI to the unit of its label."""
    rows = [
        (labels[name].text, f"{value / labels[name].size:.4g}", labels[name].unit) for name, value in figures.items()
    ]
    return Table(title, ("figure", "value", "unit"), rows)
