"""Keithley 4200 workbooks, from KITE or Clarius: a sheet for each run, and Settings with the biases of each."""

import numpy as np

from ...errors import InputError
from ...shell import quote
from ..blocks.block import Block, Stated
from ..evidence.names import quantity_named
from ..options.layout import Layout
from ..tables.cells import parse_cell
from ..tables.sheet import Sheet
from . import plain

# The settings of one run: for each terminal's voltage, its rows by name.
Settings = dict[str, dict[str, str]]
_LEVELS = ("Start/Level", "Start/Bias", "Bias", "Start")
_EVIDENCE = "the Settings sheet"


def recognises(sheets: list[Sheet]) -> bool:
    """Return whether the sheets are in this format."""
    return any(line.startswith("Device Terminal") for sheet in sheets if sheet.name for line in sheet.lines[:60])


def read(sheets: list[Sheet], layout: Layout, notes: list[str]) -> list[Block]:
    """Return the blocks of each run. One that repeats earlier biases and sizes is read only with `runs = all`."""
    settings_sheet = next(sheet for sheet in sheets if recognises([sheet]))
    others = [sheet for sheet in sheets if sheet is not settings_sheet]
    settings = _read_settings(settings_sheet, {_key(sheet.name) for sheet in others})
    runs = {sheet.name: plain.read_sheet(sheet, layout, notes) for sheet in others if sheet.name != "Calc"}
    # If one run was renamed after its settings were written, they are the ones that are left over.
    unmatched = [name for name in runs if runs[name] and _key(name) not in settings]
    spare = settings.keys() - map(_key, runs)
    if len(unmatched) == len(spare) == 1 or len(settings) == 1:
        settings |= dict.fromkeys(map(_key, unmatched), settings[min(spare or settings)])
    blocks: list[Block] = []
    seen: dict[bytes, str] = {}
    for sheet in (sheet for sheet in others if layout.sheet in (None, sheet.name)):
        if not (run := runs.get(sheet.name)):
            if sheet.lines:
                notes.append(f"{sheet.place()} holds no run, and was passed over.")
            continue
        for block in run:
            _add_settings(block, settings.get(_key(sheet.name), {}))
        first = seen.setdefault(b"".join(map(_bias_fingerprint, run)), sheet.name)
        if first != sheet.name and layout.runs == "new" and all(_is_complete(block) for block in run):
            notes.append(
                f"{sheet.place()} repeats the biases of sheet {first} and was not read. "
                f"Read it too with --runs all, or alone with --sheet {quote(sheet.name)}."
            )
        else:
            blocks += run
    if not blocks:
        raise plain.explain_no_table(others or sheets, layout)
    return blocks


def _key(name: str) -> str:
    return name.lower().replace(" ", "")


def _is_complete(block: Block) -> bool:
    """Return whether all of a run's biases are known. Otherwise it cannot be called a repeat."""
    known = {*block.columns, *block.stated}
    return bool(known & {"vg", "vgs"}) == bool(known & {"vd", "vds"}) or "c" in known


def _bias_fingerprint(block: Block) -> bytes:
    """Return what a repeat shares with the first run: its biases, its size and its temperature."""
    held = {name: np.unique(said.value).tolist() for name, said in block.stated.items() if not block.has(name)}
    held |= {name: np.unique(block.columns[name]).tolist() for name in ("w", "l", "area") if name in block.columns}
    held.pop("compliance", None)
    swept = [np.round(values, 2) + 0.0 for name, values in sorted(block.columns.items()) if name.startswith("v")]
    return repr(sorted(held.items())).encode() + np.array(swept).tobytes()


def _read_settings(sheet: Sheet, names: set[str]) -> dict[str, Settings]:
    """Return each run's settings by the run's name, which stands alone on a line above them."""
    runs: dict[str, Settings] = {}
    run = title = "data"
    terminals: list[str | None] = []
    for line in range(len(sheet.lines)):
        name, *cells = sheet.cells(line) or [""]
        is_alone = not any(cells) or cells[0] == "Latest Run"
        if name in ("Initial Run", "Latest Run"):
            title = "data"
        elif is_alone and name and ("=" not in name and name != "Formulas" or _key(name) in names):
            title = _key(name.removesuffix(".0"))
        elif name == "Test Name" or name == "Device Terminal" and not terminals:
            run, terminals = title, []
        if name == "Device Terminal":
            run = title if run in runs else run
            terminals = [quantity_named(f"{cell} voltage") for cell in cells]
        for terminal, cell in zip(terminals if not is_alone else (), cells, strict=False):
            if terminal not in (None, "v"):
                runs.setdefault(run, {}).setdefault(str(terminal), {})[name] = cell
    return runs


def _add_settings(block: Block, settings: Settings) -> None:
    """State the held and stepped voltages that have no column, and the compliance."""
    for terminal, rows in settings.items():
        numbers = {name: parse_cell(cell).value for name, cell in rows.items() if parse_cell(cell).kind == "number"}
        mode = rows.get("Forcing Function", rows.get("Operation Mode", "")).lower()
        level = next((numbers[name] for name in _LEVELS if name in numbers), None)
        if terminal in ("vd", "va") and "Compliance" in numbers and "voltage" in mode:
            block.stated["compliance"] = Stated(abs(numbers["Compliance"]))
        if block.has(terminal) or level is None or "voltage" not in mode:
            continue
        if "bias" in mode:
            block.stated[terminal] = Stated(level, _EVIDENCE if level or terminal in ("vg", "vd") else "")
        elif "step" in mode and "Step" in numbers:
            step = np.copysign(numbers["Step"], numbers["Stop"] - level) if "Stop" in numbers else numbers["Step"]
            if block.group is None and numbers.get("Stop", level) != level:  # the steps stand one under the other
                levels = np.arange(level, numbers["Stop"] + step / 2, step)[:10_000] if step else np.array([level])
                block.steps[terminal] = Stated(levels, _EVIDENCE)
            else:
                block.stated[terminal] = Stated(level + step * ((block.group or 1) - 1), _EVIDENCE)
        elif terminal in ("vs", "vb", "vk"):
            raise InputError(f"{block.place} swept {terminal} without recording it. Export it with that column.")
