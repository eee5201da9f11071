"""The page's settings. Each holds text as it was typed, under the key that a device file or a sample sheet has."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from ..measurements.options.layout import FACT_UNITS
from ..problem.losses import LOSSES
from ..units import parse_pairs

Texts = Mapping[str, str]
YES = "yes"  # the text of a ticked box


class Setting(NamedTuple):
    """One control of the page.

    Attributes:
        label: What the page calls it.
        example: What an empty field suggests.
        choices: The values of a list to choose from, or `YES` alone for a box to tick.
        has_gate: Whether it is for transistors alone or for diodes alone, or None for both.
        meaning: What the mouse shows over it, where the label is only a symbol or a word.
        diode_example: What an empty field suggests for a diode, where `example` would not do.
    """

    label: str
    example: str = ""
    choices: tuple[str, ...] = ()
    has_gate: bool | None = None
    meaning: str = ""
    diode_example: str = ""


FACTS = {
    "w": Setting("W", "1mm", has_gate=True, meaning="Channel width"),
    "l": Setting("L", "40um", has_gate=True, meaning="Channel length"),
    "ci": Setting("Ci", "11.5nF/cm2", has_gate=True, meaning="Gate capacitance per area, which the mobility needs"),
    "area": Setting("Area", "0.01cm2", has_gate=False),
    "richardson": Setting("A*", "112A/cm2K2", has_gate=False, meaning="Richardson constant of the semiconductor"),
    "temperature": Setting("Temperature", "25C"),
}
# These hold for all files of a device.
ROWS = {
    "sweep": Setting("Dual sweeps", choices=("both", "forward", "backward")),
    "keep_flagged": Setting("Keep flagged readings", choices=(YES,)),
    "polarity": Setting("Polarity", choices=("n", "p"), has_gate=True),
    "wiring": Setting("Wiring", choices=("normal", "backwards"), has_gate=False),
    "ranges": Setting("Ranges", "vgs=-40:0", meaning="Fit only these rows", diode_example="v=0:1"),
}
# These hold for one file.
LAYOUT = {
    "columns": Setting("Columns", "vgs=HEADING,id=3"),
    "units": Setting("Units", "id=uA"),
    "vgs": Setting("Gate voltage", "0:20:4"),
    "vds": Setting("Drain voltage", "-30"),
    "vbs": Setting("Body voltage", "0"),
    "vs": Setting("Source voltage", "0"),
    "sheet": Setting("Sheet", "Data"),
    "skip": Setting("Lines to skip", "12"),
    "runs": Setting("Keithley runs", choices=("new", "all")),
}
# These are flags of `fit` and `batch`.
FITTING = {
    "name": Setting("Name", "ptft", meaning="The name of the subcircuit and of its files", diode_example="sbd"),
    "loss": Setting("Loss", choices=tuple(LOSSES), meaning="The measure of the error that the fit minimises"),
    "terms": Setting("Terms", "+heat,-leakage", meaning="Force parts of the model on or off", diode_example="+second"),
    "bound": Setting("Bounds", "gamma=0:2", meaning="Keep a parameter within a range", diode_example="n=1:2"),
    "drift": Setting("Drift", choices=("file", "curve", "history"), has_gate=True),
    "point_time": Setting("Time of a point", "50ms", has_gate=True),
    "overlap": Setting("Overlap", "5um", has_gate=True, meaning="How far the gate overlaps the source, and the drain"),
    "shunt": Setting("Shunt", choices=(YES,), has_gate=False),
    "cj": Setting("Cj", "10pF", has_gate=False, meaning="Junction capacitance at 0 V"),
    "vj": Setting("Vj", "0.7", has_gate=False, meaning="Built-in voltage of that capacitance"),
    "mj": Setting("Mj", "0.5", has_gate=False, meaning="Grading exponent of that capacitance"),
    "set": Setting("Network's controls", "monotone=on", has_gate=True),
}
FINDING = {"pattern": Setting("Pattern of the paths", "{group}/W{w:um}/L{l:um}/*")}
LABELS = {"device": Setting("Device", "A1"), "die": Setting("Die", "B2"), "group": Setting("Group", "annealed")}
SETTINGS = FACTS | ROWS | LAYOUT | FITTING | FINDING | LABELS
SETTINGS |= {
    "model": Setting("Model"),
    "fix": Setting("Held parameters", "vt=-2", meaning="The fit keeps these values", diode_example="n=1"),
    "format": Setting("Format"),
    "leave_out": Setting("Curves to leave out", "output_1"),
}
PAIRED = ("units", "ranges", "fix", "bound", "set")  # these list NAME=VALUE
_FLAGS = {"units": "--unit", "ranges": "--range"}
_KEYWORDS = {"bound": "bounds", "set": "controls"}
_LAB_UNITS = {"w": ("um", 1e6), "l": ("um", 1e6), "area": ("cm2", 1e4), "ci": ("nF/cm2", 1e5)}


def flag_of(key: str) -> str:
    """Return the flag that does on the command line what the setting `key` does."""
    return _FLAGS.get(key, "--" + key.replace("_", "-"))


def with_text(texts: Texts, key: str, text: str) -> dict[str, str]:
    """Return `texts` with `text` under `key`. An empty text says nothing, and is not kept."""
    return {name: own for name, own in {**texts, key: text.strip()}.items() if own}


def pairs_in(text: str) -> dict[str, str]:
    """Return the pairs of a field such as "vt=-2, m=3". A malformed one has none, and is refused where it is used."""
    try:
        return parse_pairs([text], "")
    except InputError:
        return {}


def with_pairs(text: str, changes: Texts) -> str:
    """Return the field's `text` with some pairs changed. An empty value removes its pair."""
    return ",".join(f"{name}={value}" for name, value in {**pairs_in(text), **changes}.items() if value)


def with_advice(text: str, key: str, value: str) -> str:
    """Return what a field holds once it has followed advice. A list keeps its other items."""
    if key in PAIRED:
        return with_pairs(text, pairs_in(value))
    if key == "terms":
        return ",".join([*(term for term in text.split(",") if term and term.strip("+- ") != value[1:]), value])
    return value


def value_of(key: str, text: str) -> Any:
    """Return a setting as a device file or `fit` takes it."""
    if key in PAIRED:
        return parse_pairs([text], flag_of(key))
    if key == "skip" and text.isdecimal():
        return int(text)
    return True if key in SETTINGS and SETTINGS[key].choices == (YES,) else text


def text_of(key: str, value: Any) -> str:
    """Return the value of a device file's key as a user would type it."""
    if isinstance(value, bool):
        return YES if value else ""
    if isinstance(value, Mapping):
        ends = {name: own if isinstance(own, list) else [own] for name, own in value.items()}
        return ",".join(f"{name}={':'.join(map(str, own))}" for name, own in ends.items())
    if isinstance(value, list):
        return ",".join(map(str, value))
    if isinstance(value, float) and key in FACT_UNITS:
        unit, factor = _LAB_UNITS.get(key, (FACT_UNITS[key], 1.0))
        return f"{value * factor:.12g}{unit}"
    return str(value)


def keywords_of(options: Texts) -> dict[str, Any]:
    """Return the settings of a fit as keyword arguments of `fit` or `batch`."""
    return {_KEYWORDS.get(key, key): value_of(key, text) for key, text in options.items()}


def flags_of(options: Texts) -> list[str]:
    """Return the same settings as the words of a command."""
    words = []
    for key, text in options.items():
        words += [flag_of(key)] if SETTINGS[key].choices == (YES,) else [flag_of(key), text]
    return words
