"""How each file is read: its first measured rows with a choice above each column, and its own settings."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from ..device import Device
from ..settings import LAYOUT, SETTINGS
from ..source import Excerpt
from ..state import State
from .view import View
from .widgets import QUIET, button, choice_field, describe_settings, reveal, setting_field, text_field

_TITLE = "How the files are read"
_QUANTITIES = {
    "vgs": "gate voltage",
    "vds": "drain voltage",
    "id": "drain current",
    "ig": "gate current",
    "vbs": "body voltage",
    "v": "diode voltage",
    "i": "diode current",
    "c": "capacitance",
    "temperature": "temperature",
    "time": "time",
}
_UNUSED = "_"
_OF_A_FILE = ("w", "l", "area", "temperature", "device")


def _shown_file(state: State) -> str:
    files = state.device.source.files
    return state.device.shown_file if state.device.shown_file in files else next(iter(files))


def _is_unreadable(state: State) -> bool:
    reading = state.device.reading
    return bool(reading and not reading.whole and state.device.file_named_in(reading.refusal))


def _describe(state: State) -> str:
    files = {name: file for name, file in state.device.source.files.items() if file.keys}
    if len(files) > 2:
        return f"{_TITLE} ({len(files)} files have settings of their own)"
    own = [describe_settings(name, file.keys) for name, file in files.items()]
    return f"{_TITLE} ({'. '.join(own)})" if own else _TITLE


def show_columns(view: View) -> None:
    with ui.expansion().props("dense").classes("w-full bg-gray-50 layout") as section:
        view.part(lambda state: (_shown_file(state), tuple(state.device.source.files)), partial(_show_file, view))
    view.follow(section, _describe, section.set_text)
    view.follow(section, _is_unreadable, lambda is_refused: is_refused and section.set_value(True))


def _show_file(view: View, files: tuple[str, Sequence[str]]) -> None:
    (name, names), change = files, view.session.change_device

    def excerpt_in(state: State) -> Excerpt:
        return state.device.reading.excerpts.get(name, Excerpt()) if state.device.reading else Excerpt()

    def text_in(key: str, state: State) -> str:
        return state.device.text(key, name)

    def write(key: str, text: str) -> None:
        change(Device.set, key, text, name)

    def lead_to(key: str, message: str) -> None:
        """Turn to the file that the message names, whose fields then take over the leads."""
        if (named := view.state.device.file_named_in(message)) in ("", name):
            reveal(fields[key])
        else:
            change(replace, shown_file=named)
            view.leads[key](message)

    chooser = choice_field(view, "File", {x: x for x in names}, _shown_file, lambda x: change(replace, shown_file=x))
    chooser.classes("w-full")
    view.part(excerpt_in, lambda excerpt: _show_excerpt(view, name, excerpt))
    with ui.grid(columns=5).classes("w-full gap-y-0"):
        fields = {key: setting_field(view, key, partial(text_in, key), partial(write, key)) for key in LAYOUT}
        view.leads |= {key: partial(lead_to, key) for key in LAYOUT}
        # A device file in a folder may have brought further keys.
        for key in dict.fromkeys([*_OF_A_FILE, *view.state.device.source.files[name].keys]):
            if key not in LAYOUT:
                text_field(view, f"{SETTINGS[key].label} of this file", partial(text_in, key), partial(write, key))
    with ui.row():
        button("Clear these settings", partial(change, Device.clear, name), "flat dense")
        if len(names) > 1:
            button("Read all files this way", partial(change, Device.copy_layout, name), "flat dense")


def _show_excerpt(view: View, name: str, excerpt: Excerpt) -> None:
    width = max(map(len, excerpt.rows), default=0)

    def listed(state: State) -> list[str]:
        """The quantity of each column, or nothing if they were not given in order."""
        text = state.device.text("columns", name)
        return [word.strip() for word in text.split(",")] + [_UNUSED] * width if text and "=" not in text else []

    def quantity_in(column: int, state: State) -> str:
        if not (quantities := listed(state)):
            return ""
        return quantities[column] if quantities[column] in _QUANTITIES else _UNUSED

    def choose(column: int, quantity: str) -> None:
        quantities = listed(view.state) or [_UNUSED] * width
        quantities[column] = quantity
        text = ",".join(quantities).rstrip(f",{_UNUSED}") if quantity else ""
        view.session.change_device(Device.set, "columns", text, name)

    if not width:
        ui.label("No row of numbers was found in this file.").classes(QUIET)
        return
    choices = {"": "automatic", _UNUSED: "not used"} | _QUANTITIES
    with ui.grid(columns=f"repeat({width}, 9rem)").classes("gap-y-0 max-w-full overflow-x-auto excerpt"):
        for k in range(width) if excerpt.is_positional else ():
            choice_field(view, f"Column {k + 1}", choices, partial(quantity_in, k), partial(choose, k))
        for row in excerpt.rows:
            for cell in (*row, *[""] * (width - len(row))):
                # Cutting a long number at its end would hide its exponent.
                ui.label(re.sub(r"(?<=[.,]\d{6})\d+", "…", cell)).classes("truncate font-mono text-xs")
