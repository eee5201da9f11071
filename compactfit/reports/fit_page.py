"""report.html, and its figures as files."""

from ..display import Chart, Table
from ..extraction import FitResult
from ..simulation import Verification
from .charts import current_charts, gain_charts, residual_charts, slope_charts
from .device_plots import device_plots
from .pages import render
from .paper import PaperOptions, Plot, paper_files


def _sections(result: FitResult, verification: Verification) -> dict[str, list[Chart]]:
    data, card = result.data, result.card
    return {
        "curves": current_charts(data, card, verification.simulated),
        "residuals": residual_charts(data, card),
        "slopes": slope_charts(data, card) + gain_charts(data, card),
        "method": result.charts,
        "circuits": verification.circuits.charts,
    }


def _describe_agreement(verification: Verification) -> tuple[str, str]:
    """Return a status and a sentence on whether the simulators gave the fitted currents."""
    ran = [check for check in verification.simulators if check.status != "not checked"]
    if failed := [check.name for check in ran if check.status == "failed"]:
        return "failed", f"Do not use this card: {' and '.join(failed)} did not give the fitted currents."
    if not ran:
        return "not checked", "No simulator has checked this card."
    worst, names = max(check.deviation or 0.0 for check in ran), ", ".join(check.name for check in ran)
    return "passed", f"The exported files give the fitted currents to {worst:.0e} in {names}."


def _snippet(result: FitResult) -> str:
    """Return the netlist lines that use the card."""
    card = result.card
    size = (f"{name}={card.device[name]:g}" for name in card.terminals.sizes)
    return f".include {card.name}.lib\n" + " ".join(["X1", *card.terminals.pins.values(), card.name, *size])


def fit_page(result: FitResult, verification: Verification, command: str = "") -> str:
    """Return report.html.

    Args:
        result: The fit.
        verification: Its checks, which may be none.
        command: The command line that repeats the fit, if there is one.
    """
    card = result.card
    inputs = [(file["name"], file["sha256"][:16]) for file in card.provenance.get("inputs", [])]
    return render(
        "fit.html",
        result=result,
        card=card,
        agreement=_describe_agreement(verification),
        verification=verification,
        faults=[f"{check.name}: {check.message}" for check in verification.checks if check.status == "failed"],
        charts=_sections(result, verification),
        snippet=_snippet(result),
        exported=card.export("ngspice"),
        inputs=Table("Inputs", ("file", "SHA-256 begins"), inputs),
        command=command,
    )


def figure_files(result: FitResult, verification: Verification, options: PaperOptions) -> dict[str, str | bytes]:
    """Return the figures for a paper by file name and, unless the model is left off, the report's charts too."""
    plots = device_plots(result.data, result.card if options.model_line else None)
    if options.model_line:
        charts = [chart for section in _sections(result, verification).values() for chart in section]
        plots += [Plot(f"{k + 1:02}-{chart.title}", chart) for k, chart in enumerate(charts)]
    return paper_files(plots, str(options.format))
