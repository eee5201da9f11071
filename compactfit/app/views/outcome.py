"""What a device's choices give: the verdict, the curves, the figures, the files and the checks."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from nicegui import ui

from ...cards import Card
from ...display import Chart, Table, listing
from ...export import FORMATS
from ...extraction import FitResult
from ...files import encode
from ...measurements import Measurements
from ...simulation import Verification
from ..device import Checks, Device, Fit
from ..dropping import pack
from ..source import DEVICE_FILE
from ..state import State
from .columns import show_columns
from .plots import Plots, curve_charts
from .view import View
from .widgets import (
    BOX,
    QUIET,
    button,
    choice_field,
    reveal,
    show_box,
    show_command,
    show_message,
    show_notes,
    show_section,
    show_table,
    show_tables,
)

_COLOURS = {"good": "green", "fair": "amber", "poor": "orange", "rejected": "red"}
_MOST_REASONS = 3  # in the verdict; the others are among the notes
_MOST_FIGURES = 4  # in the verdict; all are in a table


def _data_in(state: State) -> Measurements | None:
    return state.device.reading.data if state.device.reading else None


def _result_in(state: State) -> FitResult | None:
    return state.device.fit.result if state.device.fit else None


def _offered_in(state: State) -> FitResult | None:
    return state.device.offer.result if state.device.offer else None


def show_outcome(view: View) -> None:
    view.part(lambda state: state.device.refusal, lambda text: show_box(view, [text], "bg-red-100 refusal"))
    view.part(lambda state: (_result_in(state), state.device.changes), lambda both: _show_verdict(view, *both))
    view.part(_list_assumptions, lambda notes: show_box(view, notes, "bg-amber-50 assumptions"))
    view.part(_data_in, lambda data: ui.label(str(data)).classes("font-bold"))
    view.part(_comparison_in, lambda compared: _show_comparison(view, *compared))
    view.part(_drawing_in, partial(_show_curves, view))
    view.part(lambda state: state.device.offer, partial(_show_downloads, view))
    view.part(_checks_in, lambda checked: _show_checks(view, *checked))
    view.part(_offered_in, _show_figures)
    view.part(_list_notes, partial(show_notes, view))
    show_columns(view)
    view.part(_data_in, lambda data: show_tables("What was read", data.summary()))
    view.part(_offered_in, _show_other_tables)


def _show_verdict(view: View, result: FitResult | None, changes: Sequence[str]) -> None:
    if result is None:
        return
    grade = result.verdict.grade
    if changes:
        with ui.row(wrap=False, align_items="center").classes(f"{BOX} gap-3 bg-gray-200 stale"):
            with ui.column().classes("grow gap-1"):
                ui.label("Out of date").classes("text-lg font-bold")
                ui.label(
                    f"Changed since the last fit ({result.card.model}, {grade}): {listing(changes, len(changes))}. "
                    "Its verdict and its files are withheld."
                )
            again = button("Fit again", view.session.fit, "").classes("shrink-0")
            view.follow(again, lambda state: state.device.can_fit, again.set_enabled)
            button("Undo the changes", partial(view.session.change_device, Device.undo)).classes("shrink-0")
        return
    with ui.column().classes(f"{BOX} bg-{_COLOURS[grade]}-100 verdict"):
        ui.label(f"Verdict: {grade}").classes("text-lg font-bold")
        for reason in result.verdict.reasons[:_MOST_REASONS]:
            show_message(view, reason)
        if grade == "rejected":
            return
        ui.label(result.card.covers_remark)
        if figures := result.derived_table().cells()[:_MOST_FIGURES]:
            ui.label("; ".join(f"{name}: {value} {unit}".strip() for name, value, unit in figures)).classes("font-bold")


def _list_assumptions(state: State) -> list[str]:
    reading, result = state.device.reading, state.device.drawn
    return [*(reading.warnings if reading else ()), *(result.assumptions if result else ())]


def _list_notes(state: State) -> list[str]:
    data, result = _data_in(state), state.device.drawn
    notes = list(result.data.notes if result else data.notes if data else ())
    warnings = []
    if result and state.device.offer:
        warnings = [*result.verdict.reasons[_MOST_REASONS:], *result.lesser_warnings]
        notes += result.notes
    # Notes with advice come before the others, as only the first few are in sight.
    notes = [*warnings, *sorted(notes, key=lambda note: "--" not in note)]
    said = " ".join([*_list_assumptions(state), *(result.verdict.reasons[:_MOST_REASONS] if result else ())])
    return [note for note in dict.fromkeys(notes) if note not in said]


def _comparison_in(state: State) -> tuple[FitResult, str, Fit | None, bool] | None:
    device = state.device
    if not (device.rival and device.offer and device.offer.result):
        return None
    return device.offer.result, device.rival, device.comparison, "fit" in state.busy


def _show_comparison(view: View, result: FitResult, rival: str, other: Fit | None, is_busy: bool) -> None:
    if other is None:
        ui.label("" if is_busy else f"Press Fit to compare it with {rival}.").classes(QUIET)
    elif other.result is None:
        # Following advice on the other model's fit would change this one's.
        message = f"There is no comparison, as {rival} was refused: {other.refusal}"
        show_message(view, message, only_leads=True).classes(f"{BOX} bg-amber-50")
    else:
        results = (result, other.result)
        errors = [dict(own.error_table().cells()) for own in results]
        rows = [("verdict", *(own.verdict.grade for own in results))]
        rows += [(measure, *(own.get(measure, "") for own in errors)) for measure in errors[0]]
        show_table(Table("", ("", result.card.model, rival), rows))


class _Drawing(NamedTuple):
    data: Measurements
    result: FitResult | None
    other: FitResult | None


def _drawing_in(state: State) -> _Drawing | None:
    device = state.device
    if not (result := device.drawn):
        return _Drawing(data, None, None) if (data := _data_in(state)) else None
    other = device.comparison.result if device.comparison else None
    # A card without the body pin has no line for these curves.
    return _Drawing(result.data, result, other if other and other.card.terminals == result.card.terminals else None)


def _show_curves(view: View, drawing: _Drawing) -> None:
    data, result, other = drawing

    def charts_of(card: Card | None) -> list[Chart]:
        return curve_charts(data, card, other.card if other else None)

    def redraw(tuned: dict[str, float]) -> None:
        if result:
            beyond.visible = (card := view.state.device.preview) is None
            plots.redraw(charts_of(card or result.card))

    key = {
        "crosses": "left out",
        "line": result.card.model if result else "",
        "dashed": other.card.model if other else "",
    }
    card = view.state.device.preview
    plots = Plots(charts := charts_of(card or result.card if result else None), key)
    beyond = ui.label("The model's equations do not hold for these values, so the lines are the fitted ones.")
    beyond.classes(f"{BOX} bg-amber-50").set_visibility(bool(result) and card is None)
    view.watch(plots.grid, lambda state: state.device.tuned, redraw)
    drawn = sum(series.style == "points" for chart in charts if not chart.log_y for series in chart.series)
    if drawn < (count := sum(own.rows["sweep"].nunique() for own in (data, data.capacitance) if own)):
        ui.label(f"The charts show {drawn} of the {count} curves.").classes(QUIET)


def _show_downloads(view: View, fit: Fit) -> None:
    assert fit.result
    client, change = ui.context.client, view.session.change_device

    def deliver(name: str, content: str | bytes) -> None:
        client.download(encode(content), name)

    def deliver_report() -> None:
        if checks := view.state.device.checks:
            deliver("report.html", checks.report)

    def deliver_inputs() -> None:
        files = {name: file.content for name, file in fit.request.source.files.items()}
        deliver(f"{name}.zip", pack({DEVICE_FILE: fit.device_file, **files}, fit.request.command))

    name, formats = fit.result.card.name, {format: format for format in FORMATS}
    with ui.row(align_items="center"):
        chosen = choice_field(
            view, "Format", formats, lambda state: state.device.format, partial(change, Device.set, "format")
        )
        chosen.classes("w-28")
        button("Download the card", partial(view.session.export, deliver), "")
        report = button("Report", deliver_report)
        button("Device file", partial(deliver, DEVICE_FILE, fit.device_file))
        button("Device file and data", deliver_inputs)
    view.leads["format"] = lambda message: reveal(chosen)
    view.follow(report, lambda state: bool(state.device.checks and state.device.checks.report), report.set_enabled)
    show_command(
        "To get the same card without this page, unpack “Device file and data”, and run this command there:",
        fit.request.command,
    )


def _show_figures(result: FitResult) -> None:
    with ui.element().classes("w-full grid grid-cols-1 lg:grid-cols-2 gap-2 items-start"):
        for table in (result.measured_table(), result.derived_table()):
            if table.rows:
                show_table(table)
    Plots(result.charts)


def _checks_in(state: State) -> tuple[Checks | None, bool] | None:
    return (state.device.checks, "fit" in state.busy) if state.device.offer else None


def _show_checks(view: View, checks: Checks | None, is_busy: bool) -> None:
    if checks is None:
        ui.label("" if is_busy else "This card has not been checked in a simulator.").classes("font-bold")
    elif (verification := checks.verification) is None:
        show_box(view, [f"The checks could not be run. {checks.refusal}"], "bg-red-100")
    else:
        statuses = [check.status for check in verification.checks]
        title = ", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
        colour = "bg-red-100" if verification.failed else "bg-gray-50" if verification.ok else "bg-amber-50"
        is_open = not verification.ok or bool(verification.circuits.tables)
        show_section(f"Checks: {title}", partial(_show_verification, verification), is_open).classes(f"checks {colour}")
    with ui.row():
        if checks is None or checks.verification is None:
            button("Run the checks", partial(view.session.check, False)).set_enabled(not is_busy)
        button("Run the test circuits", partial(view.session.check, True)).set_enabled(not is_busy)


def _show_verification(verification: Verification) -> None:
    rows = [(check.name, check.status, check.message) for check in verification.checks]
    for table in (Table("", ("check", "result", ""), rows), *verification.circuits.tables):
        show_table(table)
    Plots(verification.circuits.charts)


def _show_other_tables(result: FitResult) -> None:
    in_sight = (result.measured_table().title, result.derived_table().title)
    show_tables("Parameters and errors", [table for table in result.all_tables() if table.title not in in_sight])
