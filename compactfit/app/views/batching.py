"""A folder on the page: its devices as a sample sheet to correct, and what the batch made of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from nicegui import ui

from ...files import encode
from ...models import MODELS
from ...terminals import DIODE, TRANSISTOR
from ..folder import Batch, Folder, RowKey
from ..settings import FACTS, FITTING, LABELS, LAYOUT, ROWS, SETTINGS
from ..state import State
from .plots import Plots
from .view import View
from .widgets import (
    BOX,
    QUIET,
    button,
    choice_field,
    describe_settings,
    page_of,
    reveal,
    setting_field,
    show_box,
    show_command,
    show_message,
    show_notes,
    show_pager,
    show_progress,
    show_tables,
    text_field,
)

_ROWS_ON_A_PAGE = 15
_COLUMNS = (*LABELS, *FACTS, *LAYOUT, *ROWS, "leave_out")
_NARROW = ("die", "group", *FACTS)
_USUAL_FACTS = {TRANSISTOR.kind: ("w", "l", "ci"), DIODE.kind: ("area", "temperature")}
_DOWNLOADS = {
    "summary.xlsx": "Workbook",
    "corners.lib": "Library",
    "datasheet.html": "Datasheet",
    "variability.html": "Report",
}
_GRADE_COLOURS = {"good": "text-green-800", "fair": "text-amber-900", "poor": "text-red-800", "failed": "text-red-800"}


def _folder(state: State) -> Folder:
    assert state.folder
    return state.folder


def show_folder_choices(view: View) -> None:
    change = view.session.change_folder

    def text_in(key: str, state: State) -> str:
        return _folder(state).text(key)

    def field_of(key: str) -> ui.element:
        return setting_field(view, key, partial(text_in, key), partial(change, Folder.set, key))

    with ui.row(wrap=False, align_items="end").classes("w-full"):
        if sheets := _folder(view.state).sheets:
            ways = {"": "the files' paths"} | {name: name for name in sheets}
            way = choice_field(
                view, "Find devices by", ways, partial(text_in, "sheet"), partial(change, Folder.set, "sheet")
            )
            way.classes("w-40")
        field_of("pattern").classes("grow")
        models = {"": "default"} | {name: name for name in MODELS}
        model = choice_field(view, "Model", models, partial(text_in, "model"), partial(change, Folder.set, "model"))
        model.classes("w-32")
        run = button("Fit all", view.session.run_batch, "").classes("px-8")
    view.leads["model"] = lambda message: reveal(model)
    view.follow(run, lambda state: bool(_folder(state).rows), run.set_enabled)
    with ui.expansion().props("dense").classes("w-full") as section, ui.grid(columns=5).classes("gap-y-1 items-end"):
        for key in ("fix", *FITTING):
            field_of(key)
    view.follow(
        section,
        lambda state: describe_settings(
            "More options", {k: x for k, x in _folder(state).options.items() if k != "model"}
        ),
        section.set_text,
    )
    show_progress(view)


def show_folder(view: View) -> None:
    view.part(lambda state: (_folder(state).batch, _folder(state).is_out_of_date), lambda x: _show_yield(view, *x))
    view.part(lambda state: _folder(state).found, lambda found: show_box(view, [found.refusal], "bg-red-100 refusal"))
    _show_tools(view)
    hint = "Correct any cell, and then press “Fit all”. Give sizes with their units. Rows with one name are one device."
    ui.label(hint).classes(QUIET)
    view.part(_sight_in, partial(_show_rows, view))
    view.part(_list_notes, partial(show_notes, view))
    view.part(lambda state: _folder(state).offer, partial(_show_groups, view))


def _list_notes(state: State) -> list[str]:
    folder = _folder(state)
    return [*(folder.offer.notes[1:] if folder.offer else ()), *(folder.found.notes if folder.found else ())]


def _show_yield(view: View, batch: Batch | None, is_out_of_date: bool) -> None:
    if batch is None or batch.refusal and is_out_of_date:
        return
    if batch.refusal:
        show_box(view, [batch.refusal], "bg-red-100 refusal")
    elif is_out_of_date:
        with ui.row(wrap=False, align_items="center").classes(f"{BOX} gap-3 bg-gray-200 stale"):
            ui.label("Out of date").classes("text-lg font-bold")
            ui.label("The table or the options have changed since the batch. Its results are withheld.").classes("grow")
            button("Fit all again", view.session.run_batch, "")
    else:
        client, order = ui.context.client, batch.order
        labels = _DOWNLOADS | {f"{order.out}.zip": "All results"}
        with ui.column().classes(f"{BOX} bg-blue-50 verdict"):
            ui.label(batch.notes[0]).classes("text-lg font-bold")
            with ui.row(align_items="center"):
                ui.label("Download:")
                for name, label in labels.items():
                    download = button(label, partial(client.download, batch.files.get(name, b""), name), "")
                    download.set_enabled(name in batch.files)
                button("Sample sheet", partial(client.download, encode(order.sheet), order.sheet_name))
            if "corners.lib" not in batch.files:
                ui.label("There is no library. The notes under the table say why.")
            show_command(
                f"With the sample sheet beside the folder {order.name}, this command writes the same:", order.command
            )


def _show_tools(view: View) -> None:
    change = view.session.change_folder

    def describe(state: State) -> str:
        folder = _folder(state)
        count = f"{len(folder.devices)} device{'' if len(folder.devices) == 1 else 's'}"
        return f"{folder.name}: {count}" if folder.found else folder.name

    def name_the_filling() -> None:
        count = len(_folder(view.state).matches)
        fill.text = f"{'Set' if (value.value or '').strip() else 'Clear'} in {count} row{'s' * (count != 1)}"

    def lead_to(key: str, message: str) -> None:
        column.value = key
        reveal(value)

    with ui.row(wrap=False, align_items="end").classes("w-full"):
        title = ui.label().classes("text-lg font-bold grow")
        search = text_field(
            view,
            "Show rows with",
            lambda state: _folder(state).search,
            lambda x: change(replace, search=x.strip(), page=1),
        )
        column = ui.select({key: SETTINGS[key].label for key in _COLUMNS}, label="Set the column", value="group")
        column.props("dense options-dense").classes("w-44")
        value = ui.input("to").props("dense stack-label").classes("w-36")
        fill = button("", lambda: change(Folder.fill, column.value, value.value or "")).classes("w-40")
    search.props["placeholder"] = "e.g. B2, poor or failed"
    view.follow(title, describe, title.set_text)
    view.follow(fill, lambda state: len(_folder(state).matches), lambda _: name_the_filling())
    value.on_value_change(name_the_filling)
    view.leads |= {key: partial(lead_to, key) for key in _COLUMNS}


class _Sight(NamedTuple):
    """The columns and the rows that the table shows, and where those lie among the `total` that match."""

    columns: Sequence[str]
    keys: Sequence[RowKey]
    shown: range
    total: int


def _sight_in(state: State) -> _Sight:
    folder = _folder(state)
    kinds = {word.rstrip(":") for survey in folder.surveys.values() for word in survey.holds.split()[:2]}
    usual = [key for kind, keys in _USUAL_FACTS.items() if kind in kinds for key in keys]
    used = {*LABELS, *usual, *(column for row in (*folder.rows.values(), *folder.edits.values()) for column in row)}
    shown = page_of(len(folder.matches), folder.page, _ROWS_ON_A_PAGE)
    return _Sight(
        [key for key in _COLUMNS if key in used], folder.matches[shown.start : shown.stop], shown, len(folder.matches)
    )


def _show_rows(view: View, sight: _Sight) -> None:
    change = view.session.change_folder

    def cell_in(key: RowKey, column: str, state: State) -> str:
        return _folder(state).rows[key].get(column, "")

    def open_device(key: RowKey) -> None:
        view.session.open_device(cell_in(key, "device", view.state))

    widths = ["minmax(5rem, 1fr)" if column in _NARROW else "minmax(9rem, 2fr)" for column in sight.columns]
    template = " ".join(["auto", "minmax(9rem, 2fr)", *widths, "minmax(20rem, 5fr)"])
    with ui.grid(columns=template).classes("w-full gap-x-2 gap-y-0 items-center overflow-x-auto sheet"):
        for heading in ("", "File", *(SETTINGS[column].label for column in sight.columns), "State"):
            ui.label(heading).classes("font-bold")
        for above, key in zip([None, *sight.keys], sight.keys, strict=False):
            button("Open", partial(open_device, key), "flat dense").props["aria-label"] = f"Open {key[0]}"
            ui.label(key[0]).classes("break-all text-xs")
            for column in sight.columns:
                field = text_field(view, "", partial(cell_in, key, column), partial(change, Folder.edit, key, column))
                field.props(remove="label stack-label").props["aria-label"] = f"{SETTINGS[column].label} of {key[0]}"
            with ui.element().classes("text-xs py-1"):
                view.part(partial(_status_in, key, above), lambda status: _show_status(view, *status))
    show_pager("Rows", sight.total, sight.shown, _ROWS_ON_A_PAGE, lambda page: change(replace, page=page))


def _status_in(key: RowKey, above: RowKey | None, state: State) -> tuple[str, str, str] | None:
    """Return the grade of a row's device, a sentence on it, and what is assumed for it, unless the row `above` has."""
    folder = _folder(state)
    device = folder.rows[key].get("device", "")
    if above and folder.rows[above].get("device", "") == device:
        return None
    if not (survey := folder.survey(device)):
        return "", "Reading...", ""
    if survey.fault:
        return "failed", survey.fault, ""
    grade, reason = folder.offer.verdicts.get(device, ("", "")) if folder.offer else ("", survey.holds)
    # A working device's advice is for that device alone, and waits until it is opened.
    return grade, reason if grade in ("", "failed") else reason.partition(". ")[0], survey.assumed


def _show_status(view: View, grade: str, sentence: str, assumed: str) -> None:
    if grade:
        ui.label(grade).classes(f"float-left mr-1 font-bold {_GRADE_COLOURS.get(grade, '')}")
    show_message(view, sentence)
    if assumed:
        ui.label(f"Assumed: {assumed}").classes("text-amber-900")


def _show_groups(view: View, batch: Batch) -> None:
    for title, findings in batch.sections.items():
        ui.label(title).classes("text-lg font-bold mt-2")
        if any(series.devices for chart in findings.charts for series in chart.series):
            ui.label("Click a device's point or line to open it.").classes(QUIET)
        Plots(findings.charts, open_device=view.session.open_device)
        show_notes(view, findings.notes)
        show_tables(f"{title}, as a table", findings.tables)
