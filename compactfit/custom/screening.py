"""Whether a card's file is plainly a device. A simulator would run whatever else it holds."""

import re
from collections.abc import Callable

from ..errors import InputError
from .module import MAX_CHARACTERS

# What is allowed is listed, as ngspice has many spellings of a command: even a comment that begins with *# is one.
_LIBRARY_LINE = re.compile(
    r"""(?ix) $ | \*(?!\#)
    | (?: [+BCDEFGHIJKLMNQRVX] | \.(?:subckt|ends|param|func)\b
        | \.model \s+ \S+ \s+ (?:[dcr]|[np]mos|[np]jf|npn|pnp|cf_\w+|psp103va)\b )
      (?! .* (?: \.(?:control|inc|lib) | \bfile\b | ` ) )"""
)
_HIDDEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]|\\\\\s*$")  # these could end a line, or join two
_STANDARD_INCLUDE = re.compile(r'`include[ \t]*"(disciplines|discipline|constants)\.(vams|va|h)"')
_REACHES_OUT = re.compile(r"`include|\$(system|f(open|write|display|strobe|monitor)|readmem\w*|table_model)\b")


def require_device_library(text: str, name: str) -> None:
    """Raise an `InputError` unless the SPICE library called `name` holds only comments, definitions and elements."""
    _screen(text, name, lambda line: not _LIBRARY_LINE.match(line.strip(" \t")) or _HIDDEN.search(line))


def require_device_module(text: str, name: str) -> None:
    """Raise an `InputError` if the Verilog-A called `name` runs a command, or opens any but the standard includes."""
    _screen(text, name, lambda x: not x.lstrip().startswith("//") and _REACHES_OUT.search(_STANDARD_INCLUDE.sub("", x)))


def _screen(text: str, name: str, is_refused: Callable[[str], object]) -> None:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{name} has {len(text):,} characters, too many for one device. Export the card again.")
    for number, line in enumerate(text.split("\n"), 1):
        if is_refused(line):
            raise InputError(
                f"{name}, line {number}: {line.strip()[:60]!r} is no part of a device, and could run a command or open "
                "another file, so nothing was simulated. Remove it, or export the card again."
            )
