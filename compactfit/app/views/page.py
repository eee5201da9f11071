"""The page. It shows a device, with choices on the left and what they give on the right; or else a folder."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from ...display import listing
from ...files import shipped
from ..dropping import MOST_BYTES, MOST_FILES, TOO_MUCH
from ..session import Session
from ..state import State
from .batching import show_folder, show_folder_choices
from .choosing import show_choices
from .outcome import show_outcome
from .tuning import show_parameters
from .view import View
from .widgets import BOX, QUIET, button, show_message

_BLUE = "#1a5fb4"  # its contrast with white is 6.3 to 1
_NOT_SENT = "The browser could not send those files. Check that they can be opened, and drop them again."
_MOST_NAMED = 3


def show_page(session: Session, drop_address: str) -> None:
    """Draw the session in the present tab, and keep it up to date while the tab is open."""
    view, client = View(session), ui.context.client

    def listen() -> None:
        session.listeners.add(view.refresh)
        view.refresh()

    def stop_listening() -> None:
        if not client.has_socket_connection:  # a newer connection may have come before the old one was missed
            session.listeners.discard(view.refresh)

    client.on_connect(listen)
    client.on_disconnect(stop_listening)
    limits = json.dumps({"address": drop_address, "mostFiles": MOST_FILES, "mostBytes": MOST_BYTES})
    ui.add_head_html(f"<script>const workbench = {limits};\n{shipped('app/views/page.js')}</script>")
    ui.add_css(shipped("app/views/page.css"))
    ui.colors(primary=_BLUE)
    for event, notice in {"too_much": TOO_MUCH, "not_sent": _NOT_SENT}.items():
        ui.on(event, lambda _, notice=notice: session.change(replace, notices=(notice,)))
    # These stay while the rest is drawn anew, since a file dialog may be open.
    for name, kind in (("files", "multiple"), ("folder", "webkitdirectory")):
        chooser = ui.element("input").props(f"type=file {kind}").classes(f"hidden choose-{name}")
        chooser.on("change", js_handler="event => sendChosen(event.target)")
    view.part(_subject_of, lambda subject: _show_subject(view))


def _subject_of(state: State) -> object:
    return state.folder.place if state.folder and state.shows_folder else state.device.identity


def _show_subject(view: View) -> None:
    state = view.state
    has_device = not state.shows_folder and bool(state.device.source.files)
    view.leads.clear()
    ui.run_javascript("scrollTo(0, 0)")
    with ui.row(wrap=False).classes("w-full gap-6"):
        with ui.column().classes("w-96 shrink-0 gap-1"):
            _show_head(view)
            if has_device:
                show_choices(view)
                show_parameters(view)
        with ui.column().classes("grow min-w-0 gap-2"):
            view.part(lambda state: state.notices, partial(_show_notices, view))
            if state.shows_folder:
                show_folder_choices(view)
            elif has_device:
                view.part(_question_in, lambda question: _show_question(view, *question))
                if state.device.origin:
                    origin = f"This is {state.device.origin} of the folder. Changes here do not go into its table."
                    ui.label(origin).classes(QUIET)
                show_outcome(view)
            else:
                hint = "Drop one device's files to fit it: workbooks, CSV, text or MDM, as the instrument wrote them."
                ui.label(hint).classes("mt-10 text-lg")
                ui.label("Drop a folder, or a zip of one, to fit all of its devices.").classes("text-lg")
                button("Try the synthetic demo transistor", partial(view.session.change, State.try_demo))
    if state.shows_folder:
        show_folder(view)


def _show_head(view: View) -> None:
    state, change = view.state, view.session.change
    with ui.row(wrap=False, align_items="center").classes("w-full gap-1"):
        ui.label("compactfit").classes("text-xl font-bold grow")
        if state.folder and not state.shows_folder:
            button("Back to the folder", partial(change, replace, shows_folder=True), "flat dense")
        if state.shows_folder and state.device.source.files:
            button("Back to the device", partial(change, replace, shows_folder=False), "flat dense")
        button("New device", partial(change, State.new_device), "outline dense").classes("px-2")
    with ui.column(align_items="center").classes("w-full gap-0 p-1 border-2 border-dashed border-gray-400 rounded"):
        ui.label("Drop files, a folder or a zip on this page")
        with ui.row():
            for name, label in (("files", "Choose files"), ("folder", "Choose a folder")):
                opener = ui.button(label).props("no-caps flat dense")
                opener.on("click", js_handler=f"() => document.querySelector('.choose-{name}').click()")


def _show_notices(view: View, notices: Sequence[str]) -> None:
    if notices:
        with ui.row(wrap=False, align_items="center").classes(f"{BOX} bg-amber-100 sticky top-0 z-10 notice"):
            with ui.column().classes("grow gap-1"):
                for notice in notices[:_MOST_NAMED]:
                    show_message(view, notice)
                if len(notices) > _MOST_NAMED:
                    ui.label(f"There are {len(notices) - _MOST_NAMED} more of these.")
            button("Close", partial(view.session.change, replace, notices=()), "flat dense")


def _question_in(state: State) -> tuple[list[str], list[str]]:
    return list(state.waiting), state.device.clashes(state.waiting)


def _show_question(view: View, waiting: Sequence[str], clashes: Sequence[str]) -> None:
    if not waiting:
        return
    change = view.session.change
    with ui.column().classes(f"{BOX} bg-blue-50 sticky top-0 z-10 question"):
        ui.label(f"You dropped {listing(waiting, _MOST_NAMED)}. Does that belong to this device?").classes("font-bold")
        if clashes:
            ui.label(f"This device has another file called {listing(clashes, _MOST_NAMED)} already.")
        with ui.row():
            button("No, start a new device", partial(change, State.start_with_waiting), "")
            button("Yes, keep both" if clashes else "Yes, add it", partial(change, State.add_waiting))
            if clashes:
                button("Yes, replace the older", partial(change, State.add_waiting, replacing=True))
            button("Cancel", partial(change, replace, waiting={}), "flat")
