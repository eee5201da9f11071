"""`--pattern`: the fields of a sample sheet, taken from each file's path."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...display import listing
from ...errors import InputError
from ...measurements.blocks.completing import title_of
from ...units import parse_unit
from ..devices import Entry
from .contents import SIZES
from .fields import OPTIONS, VOLTAGES, field_named, parse_option, si_unit
from .names import tidy

_EXAMPLE = '"{group}/W{w:um}/L{l:um}/*"'  # in the quotes that every shell knows
_NUMBER = r"\d+(?:[.,p]\d+|u\d+)?(?:[eE]-\d+)?"
_UNITS = {"m": r"[cmunµμ]?m|u", "m2": r"[cmunµμ]?m2", "K": r"K|°?C", "V": r"m?V", "F/m2": "(?!)", "A/m2K2": "(?!)"}
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
_CONDITIONS = (*VOLTAGES, "temperature")  # these vary within one device
_MOST_NAMED = 10


@dataclass(frozen=True)
class Pattern:
    """A pattern such as "{group}/W{w:um}/L{l:um}/*". `fields` holds the name and the unit of each group of `regex`."""

    text: str
    regex: re.Pattern[str]
    fields: tuple[tuple[str, str], ...]

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        """Compile a pattern. It need not spell out the extension, nor what lies within a folder that it ends with."""
        regex = ""
        fields: list[tuple[str, str]] = []
        for piece in re.split(r"(\{[^{}]*\}|\*\*/?|[*?])", text.replace("\\", "/").removeprefix("./").rstrip("/")):
            if field := re.fullmatch(r"\{\s*([^\W\d][\w ]*?)\s*(?::\s*(\S+?)\s*)?\}", piece):
                name, unit = field_named(field[1]) or field[1], field[2] or ""
                if name == "path" or name in dict(fields):
                    raise InputError(f"The pattern {text!r} cannot take {name} there. Write * in its place.")
                fields.append((name, unit))
                regex += f"({_field_regex(name, unit)})"
            elif "{" in piece or "}" in piece:
                raise InputError(f"Cannot read {piece!r} in the pattern {text!r}. Write fields as in {_EXAMPLE}.")
            else:
                regex += _WILDCARDS.get(piece) or re.escape(piece)
        return cls(text, re.compile(regex + r"(?:\.[A-Za-z]\w*|/.*)?", re.IGNORECASE | re.DOTALL), tuple(fields))

    @property
    def names_devices(self) -> bool:
        """Whether the pattern says which device a file belongs to."""
        return "device" in dict(self.fields)

    @property
    def has_labels(self) -> bool:
        """Whether it gives dies or groups, which are then not guessed."""
        return bool({"die", "group"} & dict(self.fields).keys())

    def apply(self, entries: list[Entry], root: Path, doubts: list[str]) -> list[Entry]:
        """Fill in the fields that the entries lack, and return the entries whose paths match."""
        matching, others = [], []
        is_sheet = all(entry.device for entry in entries)
        for entry in entries:
            path = relative_path(entry.path, root)
            if match := self.regex.fullmatch(path):
                self._fill(entry, match)
                matching.append(entry)
            else:
                others.append(path)
        if others and not matching:
            raise InputError(
                f"No file matches the pattern {self.text!r}. It must match a whole path within {root.name}, such as "
                f"{others[0]}. Write * for any part of a name, and **/ for any folders."
            )
        if others:
            fate = "keep just their cells of the sheet" if is_sheet else "are left out"
            doubts.append(f"These do not match the pattern, and {fate}: {listing(others, _MOST_NAMED)}.")
        return matching

    def _fill(self, entry: Entry, match: re.Match[str]) -> None:
        taken = []
        for (name, unit), text in zip(self.fields, match.groups(), strict=True):
            if name == "device":
                entry.device = entry.device or text
            elif name in entry.options or entry.labels.get(name):
                continue
            elif name not in OPTIONS:
                entry.labels[name] = text
            else:
                try:
                    entry.options[name] = parse_option(name, _spell_number(text) if si_unit(name) else text, unit)
                except InputError as error:
                    raise InputError(f"{match.string}: {error} In the pattern, write it as in {{w:um}}.") from None
            taken.append(name)
        if taken:
            entry.inferred.append(f"{', '.join(taken)} taken from the path by the pattern")

    def without_conditions(self, path: Path, root: Path) -> tuple[str, ...]:
        """Return the parts of a matching path, less its extension and the biases and temperature in it."""
        text = relative_path(path, root)
        if match := self.regex.fullmatch(text):
            for k in range(len(self.fields), 0, -1):
                if self.fields[k - 1][0] in _CONDITIONS:
                    text = text[: match.start(k)] + "_" + text[match.end(k) :]
        *folders, name = text.split("/")
        return tuple(tidy(part) for part in (*folders, title_of(name)))

    def tell_apart(self, entries: list[Entry]) -> None:
        """Lengthen a device's name where it recurs in another group or die, or at another size."""
        for name in reversed([name for name, _ in self.fields if name in ("group", "die", *SIZES)]):
            values = defaultdict(set)
            stated = [entry.labels.get(name) or f"{name}={entry.options[name]:g}" for entry in entries]
            for entry, value in zip(entries, stated, strict=True):
                values[entry.device].add(value)
            if any(len(own) > 1 for own in values.values()):
                for entry, value in zip(entries, stated, strict=True):
                    entry.device = f"{value}/{entry.device}"


def relative_path(path: Path, root: Path) -> str:
    """Return the path as a sheet or a pattern spells it: from the root if it lies within, and with forward slashes."""
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _field_regex(name: str, unit: str) -> str:
    """Return what a field matches: any text within one name, or a number, which may bring its own unit."""
    si = si_unit(name)
    if unit and not (si and parse_unit(unit, si)):
        mend = f"Give {si}, with or without a prefix." if si else "Only a size, a temperature or a bias has a unit."
        raise InputError(f"In the pattern, {unit!r} is no unit of {name}. {mend}")
    if not si:
        return "[^/]+?"
    sign = "(?:[-+]|m)?" if si in ("V", "K") else ""
    return rf"(?<![\d.]){sign}{_NUMBER}(?!\d)(?:[ _]?(?-i:{_UNITS[si]})(?![a-z]{{2}}))?"


def _spell_number(text: str) -> str:
    """Return a number from a name as it is usually written: "m2p5" is -2.5, and "0u15" is 0.15u."""
    text = re.sub(r"(?<=\d)u(\d+)", r".\1u", re.sub(r"(?<=\d)[p,](?=\d)", ".", text))
    return re.sub("^m", "-", text).replace("_", "")
