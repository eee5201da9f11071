"""The fields that a sample sheet's cell or a pattern can give, from text to the values of a device file."""

import re
from typing import Any

from ...errors import InputError, require_known
from ...measurements.options.device_file import CHOICES
from ...measurements.options.layout import FACT_UNITS, LAYOUT_KEYS, Layout, parse_facts
from ...units import NUMBER

OPTIONS = (*LAYOUT_KEYS, *CHOICES)
VOLTAGES = ("vgs", "vds", "vbs", "vs")
_SYNONYMS = {
    "width": "w", "channel_width": "w", "length": "l", "channel_length": "l", "temp": "temperature", "cox": "ci",
    "vg": "vgs", "vd": "vds", "unit": "units", "range": "ranges",
}  # fmt: skip
# In SI units. A larger bare number was meant in the lab's units: no channel is 10 cm, and no gate has 100 µF/cm².
_LARGEST_BARE = {"w": 0.1, "l": 0.1, "area": 0.1, "ci": 1.0}
_ALLOWED = {"polarity": ("n", "p"), "wiring": ("normal", "backwards"), "sweep": ("both", "forward", "backward")}
_TRUTH = dict.fromkeys(("true", "yes", "1", "x", "wahr", "vrai"), True)
_TRUTH |= dict.fromkeys(("false", "no", "0", "falsch", "faux"), False)


def field_named(heading: str) -> str | None:
    """Return the field that a heading stands for, whatever its case, or None if it is one of the user's own."""
    name = re.sub(r"[\s-]+", "_", heading.strip().lower())
    name = _SYNONYMS.get(name, name)
    return name if name in (*OPTIONS, "path", "device", "die", "group") else None


def si_unit(name: str) -> str | None:
    """Return the SI unit of a field that is a bias or a fact, and None for any other."""
    return "V" if name in VOLTAGES else FACT_UNITS.get(name)


def parse_option(name: str, text: str, unit: str = "") -> Any:
    """Return the value of a device file's key. `unit` is that of a bare number, which is otherwise in SI."""
    is_bare = bool(re.fullmatch(NUMBER, text))
    if name in FACT_UNITS:
        value = parse_facts({name: f"{text} {unit}" if is_bare and unit else text})[name]
        if is_bare and not unit and value >= _LARGEST_BARE.get(name, float("inf")):
            raise InputError(
                f"{name} = {text} has no unit, and is too large to be in {FACT_UNITS[name]}. Add its unit."
            )
        return value
    if name in _ALLOWED:
        require_known(text.lower(), _ALLOWED[name], name)
        return text.lower()
    if name == "keep_flagged":
        require_known(text.lower(), _TRUTH, "value of keep_flagged")
        return _TRUTH[text.lower()]
    if name == "leave_out":
        return [curve.strip() for curve in re.split("[,;]", text)]
    option: Any = text + unit if is_bare else text
    if name in ("units", "ranges"):
        pairs = [pair.partition("=") for pair in re.split(r"[,;]\s*(?=\w+\s*=)", text)]
        if not all(key.strip() and value.strip() for key, _, value in pairs):
            raise InputError(f"Cannot read {name} = {text!r}. Write it as in id=uA or vgs=-40:0.")
        option = {key.strip(): value.strip() for key, _, value in pairs}
    elif name == "skip" and text.isdecimal():
        option = int(text)
    if name == "ranges":
        return option
    layout = Layout.parse({name: option})
    return list(layout.biases[name]) if name in VOLTAGES else option
