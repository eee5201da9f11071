"""Messages advise flags. On the page, each flag becomes a button that follows the advice or leads to its control."""

import re
from typing import NamedTuple

from ..export import FORMATS
from ..models import MODELS
from .settings import SETTINGS, YES, Texts, flag_of

_KEYS = {flag_of(key): key for key in SETTINGS}
_NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?(?<!\.)"
_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUES = {key: "|".join(setting.choices) for key, setting in SETTINGS.items() if len(setting.choices) > 1} | {
    "columns": rf"{_QUOTED}|\w*[,=][\w,=]*\w",
    "sheet": rf"{_QUOTED}|\w+(?=\.)",
    "units": r"\w+=\w+",
    "set": r"\w+=\w+",
    "terms": r"[-+]\w+",
    "ranges": rf"\w+={_NUMBER}:{_NUMBER}",
    "fix": rf"\w+={_NUMBER}",
    "model": "|".join(sorted(MODELS, key=len, reverse=True)),
    "format": "|".join(FORMATS),
}
_VALUES |= dict.fromkeys(("vgs", "vds", "vs"), rf"{_NUMBER}(?:,{_NUMBER})*")
_PLACEHOLDER = re.compile(r"=(?:HEADING|NAME|UNIT|VALUE|ROW)\b")
_FLAG = re.compile(r"`[^`]*`|(?<![^\s(])--[a-z][a-z-]*[a-z]?")  # within backticks, it is part of a whole command
# Sentences of the command line, and what they come to on the page.
_REWORDED = {
    r"(--sweep) forward or backward": r"\1 forward or \1 backward",
    r"(--unit) (\w+=\w+) or (?=\w+=)": r"\1 \2 or \1 ",
    r"with a flag, --pattern or a sample sheet": "in the table, or with --pattern",
    r"(?i)in a sample sheet": "in the table",
    r"A sample sheet's column `die`": "The table's column Die",
    r" \(see `compactfit models`\)": "",
}


class Advice(NamedTuple):
    """A button in a message. It applies the `settings`, or if there are none, leads to the control of `key`."""

    label: str
    key: str
    settings: Texts


def split_advice(message: str) -> list[str | Advice]:
    """Return the message as pieces of text, with an `Advice` in the place of each flag that the page has."""
    for old, new in _REWORDED.items():
        message = re.sub(old, new, message)
    pieces: list[str | Advice] = []
    at = 0
    for flag in _FLAG.finditer(message):
        if flag[0].startswith("`") or flag.start() < at:
            continue
        before = message[at : flag.start()]
        if flag[0] not in _KEYS:
            pieces.append(f"{before}{flag[0]} (on the command line)")
            at = flag.end()
            continue
        advice, at = _parse_advice(message, flag)
        last = pieces[-1] if pieces else ""
        if before == " " and isinstance(last, Advice) and last.settings and advice.settings:  # neither works alone
            pieces[-1] = Advice(f"{last.label}; {advice.label}", last.key, {**last.settings, **advice.settings})
        else:
            pieces += [before, advice]
    return [piece for piece in (*pieces, message[at:]) if piece]


def _parse_advice(message: str, flag: re.Match[str]) -> tuple[Advice, int]:
    """Return the advice that begins with a flag, and where it ends."""
    key, before = _KEYS[flag[0]], message[: flag.start()].lower()
    label = SETTINGS[key].label
    if SETTINGS[key].choices == (YES,) and not before.endswith("leave out "):
        return Advice(label, key, {key: YES}), flag.end()
    value = key in _VALUES and re.compile(rf" ({_VALUES[key]})(?![\w-])").match(message, flag.end())
    # An example is not meant for this file, but the source's voltage in one was read off it.
    is_example = before.endswith("as in ") and key != "vs"
    if not value or is_example or _PLACEHOLDER.search(value[1]):
        return Advice(label, key, {}), flag.end()
    text = value[1][1:-1] if value[1][0] in "'\"" else value[1]
    return Advice(f"{label}: {text}", key, {key: text}), value.end()
