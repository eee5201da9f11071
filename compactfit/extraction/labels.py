"""What people read for the keys of errors and figures."""

from collections.abc import Mapping

from ..display import Label, Table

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
FIGURES = {
    "on_current": Label("largest current", "A"),
    "on_off_ratio": Label("on/off ratio"),
    "swing": Label("subthreshold swing", "V/decade"),
    "threshold_linear": Label("threshold, linear", "V"),
    "mobility_linear": Label("linear mobility, peak", "cm²/Vs", 1e-4),
    "mobility_linear_top": Label("linear mobility, top of the sweep", "cm²/Vs", 1e-4),
    "threshold_saturation": Label("threshold, saturation", "V"),
    "mobility_saturation": Label("saturation mobility, peak", "cm²/Vs", 1e-4),
    "mobility_saturation_top": Label("saturation mobility, top of the sweep", "cm²/Vs", 1e-4),
    "rectification_ratio": Label("rectification ratio"),
    "rectification_voltage": Label("voltage of that ratio, ±", "V"),
    "disagreement": Label("curves disagree at a shared bias by up to", "%", 0.01),
    "hysteresis": Label("hysteresis, of the sweep's largest current", "%", 0.01),
    "hysteresis_voltage": Label("hysteresis, in gate voltage", "V"),
}


def figure_table(title: str, figures: Mapping[str, float], labels: Mapping[str, Label] = FIGURES) -> Table:
    """Return a table of figures, each converted from SI to the unit of its label."""
    rows = [
        (labels[name].text, f"{value / labels[name].size:.4g}", labels[name].unit) for name, value in figures.items()
    ]
    return Table(title, ("figure", "value", "unit"), rows)
