"""A user's Verilog-A file as the one text that a card holds."""

import re
from contextlib import suppress
from pathlib import Path

from ..compiled import openvaf
from ..errors import SimulatorMissing
from .module import MAX_CHARACTERS, code_of, declarations, require_small, without_broken_ranges

_CONDITIONAL = re.compile(r"`ifn?def|\$param_given")


def read_source(path: Path) -> str:
    """Return a text that stands alone, and whose defaults an export can replace.

    That is the file as it was written, with its own includes. Where macros hide its declarations, or choose between
    some, they are written out.
    """
    text = _read_with_includes(path)
    if re.search(r"`(define|ifn?def)", code := code_of(text)):
        with suppress(SimulatorMissing):
            expanded = openvaf.expand(path)
            require_small(expanded)
            is_hidden = not {each.name for each in declarations(expanded)} <= {each.name for each in declarations(text)}
            text = expanded if is_hidden or _CONDITIONAL.search(code) else text
    return without_broken_ranges(text)


def _read_with_includes(path: Path) -> str:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        text, *rest = re.split(r'(?m)^([ \t]*`include\s+"([^"]+)")', file.read(MAX_CHARACTERS + 1))
    for line, name, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        is_own = (path.parent / name).is_file() and not re.match("discipline|constants", name)
        text += (_read_with_includes(path.parent / name) + "\n" if is_own else line) + after
        require_small(text)
    return text
