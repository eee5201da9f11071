"""What the pages for a device and for a folder share: fields, messages, tables and the state of the jobs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import ceil

from nicegui import ui

from ...display import Table
from ..advice import Advice, split_advice
from ..device import Device
from ..folder import Folder
from ..session import STOPPABLE
from ..settings import SETTINGS, YES, Texts
from ..state import Activity, State
from .view import View

Select = Callable[[State], str]
Write = Callable[[str], object]
BOX = "w-full gap-1 p-3 rounded"
QUIET = "text-gray-700"
_MOST_NOTES = 8  # in sight; the others are one click away


def button(label: str, act: Callable[[], object], look: str = "outline") -> ui.button:
    return ui.button(label, on_click=lambda: act()).props(f"no-caps {look}")


def text_field(view: View, label: str, select: Select, write: Write) -> ui.input:
    """Add a field whose text counts once it is left or entered."""
    field = ui.input(label).props("dense stack-label")

    def commit() -> None:
        if (field.value or "").strip() != select(view.state):
            write(field.value or "")

    view.follow(field, select, field.set_value)
    return field.on("focusout", commit, args=[]).on("keydown.enter", commit, args=[])


def choice_field(view: View, label: str, choices: Mapping[str, str], select: Select, write: Write) -> ui.select:
    field = ui.select(dict(choices), label=label).props("dense options-dense")
    view.bind(field, select, write)
    return field


def setting_field(view: View, key: str, select: Select, write: Write) -> ui.element:
    """Add the control of a setting, to which advice can lead."""
    setting = SETTINGS[key]
    field: ui.element
    if setting.choices == (YES,):
        field = box = ui.checkbox(setting.label).props("dense size=xs")
        view.bind(box, lambda state: bool(select(state)), lambda is_ticked: write(YES if is_ticked else ""))
    elif setting.choices:
        field = choice_field(view, setting.label, {"": "default"} | {x: x for x in setting.choices}, select, write)
    else:
        field = text_field(view, setting.label, select, write)
        field.props["placeholder"] = f"e.g. {setting.example}"
    if setting.meaning:
        field.props["title"] = setting.meaning
    view.leads[key] = lambda message: reveal(field)
    return field


def reveal(control: ui.element) -> None:
    """Open the sections around a control, and put the cursor in it once they have opened."""
    if control.is_deleted:
        return
    for ancestor in control.ancestors():
        if isinstance(ancestor, ui.expansion):
            ancestor.value = True
    control.client.run_javascript(f"setTimeout(() => revealControl('{control.html_id}'), 350)")


def describe_settings(title: str, texts: Texts) -> str:
    """Return the title of a section that may be closed, with all that is set in it."""
    words = [
        SETTINGS[key].label + ("" if text == YES else f" {text}") for key, text in texts.items() if key in SETTINGS
    ]
    return f"{title}: {'; '.join(words)}" if words else title


def show_message(view: View, message: str, only_leads: bool = False) -> ui.element:
    """Add a sentence, in which each flag is a button. With `only_leads`, none of them changes a setting."""

    def follow(advice: Advice) -> None:
        if only_leads or not advice.settings:
            if lead := view.leads.get(advice.key):
                lead(message)
        elif view.state.shows_folder:
            view.session.change_folder(Folder.follow, advice.settings, message)
        else:
            view.session.change_device(Device.follow, advice.settings, message)

    with ui.element().classes("message") as sentence:
        for piece in split_advice(message):
            if isinstance(piece, str):
                ui.label(piece).classes("inline whitespace-pre-wrap")
                continue
            with ui.element("button").classes("advice" if piece.settings and not only_leads else "lead") as link:
                ui.label(piece.label).classes("inline")
            link.on("click", partial(follow, piece), args=[])
    return sentence


def show_notes(view: View, notes: Sequence[str]) -> None:
    for note in notes[:_MOST_NOTES]:
        show_message(view, note).classes(QUIET)
    if more := notes[_MOST_NOTES:]:
        with ui.expansion(f"{len(more)} more note{'s' if len(more) > 1 else ''}").props("dense").classes("w-full"):
            for note in more:
                show_message(view, note).classes(QUIET)


def show_box(view: View, messages: Sequence[str], classes: str) -> None:
    if any(messages):
        with ui.column().classes(f"{BOX} {classes}"):
            for message in messages:
                show_message(view, message)


def show_table(table: Table) -> None:
    columns = [{"name": str(k), "field": str(k), "label": x, "align": "left"} for k, x in enumerate(table.columns)]
    rows = [{"row": line} | {str(k): cell for k, cell in enumerate(row)} for line, row in enumerate(table.cells())]
    shown = ui.table(columns=columns, rows=rows, row_key="row", title=table.title or None)
    shown.props("dense flat wrap-cells").classes("w-full")


def show_section(title: str, draw: Callable[[], object], is_open: bool = False) -> ui.expansion:
    """Add a section that is drawn when it is first opened, since even hidden elements slow every update of the page."""
    is_drawn = False

    def draw_once() -> None:
        nonlocal is_drawn
        if section.value and not is_drawn:
            is_drawn = True
            with section:
                draw()

    section = ui.expansion(title, value=is_open, on_value_change=draw_once).props("dense").classes("w-full")
    draw_once()
    return section


def show_tables(title: str, tables: Sequence[Table]) -> None:
    """Add a closed section of tables, if there are any."""

    def draw() -> None:
        for table in tables:
            show_table(table)

    if tables:
        show_section(title, draw).classes("bg-gray-50")


def show_command(lead: str, command: str) -> None:
    ui.label(lead).classes(QUIET)
    ui.label(command).classes("font-mono p-2 bg-gray-100 rounded select-all command")


def page_of(count: int, page: int, size: int) -> range:
    """Return the positions that a page shows. One beyond the end shows the last."""
    start = size * max(min(page, ceil(count / size)) - 1, 0)
    return range(start, min(start + size, count))


def show_pager(what: str, count: int, shown: range, size: int, turn: Callable[[int], object]) -> None:
    """Say which part of a long list is shown, and offer the rest."""
    if count <= size:
        return
    with ui.row(wrap=False, align_items="center").classes("gap-1"):
        ui.label(f"{what} {shown.start + 1} to {shown.stop} of {count}")
        page = shown.start // size + 1
        button("Previous", partial(turn, page - 1), "flat dense").set_enabled(page > 1)
        button("Next", partial(turn, page + 1), "flat dense").set_enabled(shown.stop < count)


def show_progress(view: View) -> None:
    """Add a row for the newest job. It keeps its height while there is none, so that nothing moves under the mouse."""

    def newest(state: State) -> Activity | None:
        return next(reversed(list(state.busy.values())), None)

    def update(activity: Activity | None) -> None:
        row.visible = activity is not None
        if activity:
            count = f": {activity.done:.0f} of {activity.total:.0f}" if activity.total > 1 else ""
            doing.text, bar.value = activity.task + count, activity.total and activity.done / activity.total
            bar.props["indeterminate"] = not activity.total

    with ui.element().classes("w-full h-9"), ui.row(wrap=False, align_items="center").classes("h-9 busy") as row:
        doing = ui.label().classes("shrink-0 max-w-64 truncate")
        bar = ui.linear_progress(show_value=False).props("instant-feedback")
        stop = button("Stop", view.session.stop, "outline dense").classes("px-3")
    view.follow(row, newest, update)
    view.follow(stop, lambda state: not state.busy.keys().isdisjoint(STOPPABLE), stop.set_visibility)
