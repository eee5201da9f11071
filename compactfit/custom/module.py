"""The text of a Verilog-A module: what it declares, and the edits that an export makes to it."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..errors import SimulationFailed
from .numbers import VERILOG_SUFFIXES, compute

MAX_CHARACTERS = 4_000_000  # twice the largest standard model, with its macros written out
_NO_CODE = r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\n\\])*"'  # comments and strings
# A name, its default, and then a range, an attribute or a macro that stands for one.
_DECLARED = re.compile(r"\s*(\w+)\s*=\s*(.+?)\s*((?:\bfrom\b|\bexclude\b|\(\*|(?<=\s)`\w+\s*\().*|)$", re.S)
_RANGE = re.compile(r"\bfrom\s*([\[(])([^:]+):(.+?)([\])])\s*(?:$|\bexclude\b|\bfrom\b)", re.S)


class Declaration(NamedTuple):
    """A parameter's name, and the places in the text of its default and of its range."""

    name: str
    default: slice
    limits: slice


def require_small(text: str) -> None:
    """Raise `SimulationFailed` if the text is too long to be one device."""
    if len(text) > MAX_CHARACTERS:
        raise SimulationFailed(f"the Verilog-A has over {MAX_CHARACTERS:,} characters. Keep just the device's module")


def code_of(text: str) -> str:
    """Return the text with blanks in place of its comments and strings."""
    return re.sub(_NO_CODE, lambda match: " " * len(match[0]), text, flags=re.S)


def _items(code: str, start: int) -> Iterator[slice]:
    """Yield the items of the list that begins at `start`, and ends at a semicolon or at its closing bracket."""
    depth = 0
    for mark in re.compile(r"[,;()\[\]{}]").finditer(code, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if depth < 0 or mark[0] == ";":
            yield slice(start, mark.start())
            return
        if mark[0] == "," and not depth:
            yield slice(start, mark.start())
            start = mark.end()


def declarations(text: str) -> Iterator[Declaration]:
    """Yield the parameters that the text declares, plainly or through a macro such as `MPRoz(name, default, ...)`."""
    code = code_of(text)
    for keyword in re.finditer(r"\bparameter\s+(?:(?:real|integer)\s)?", code):
        for item in _items(code, keyword.end()):
            if parts := _DECLARED.match(code, item.start, item.stop):
                yield Declaration(parts[1], slice(*parts.span(2)), slice(*parts.span(3)))
    for macro in re.finditer(r"`\w*P[RI]\w*\s*\(\s*(\w+)\s*,\s*", code):
        for default in _items(code, macro.end()):
            yield Declaration(macro[1], default, slice(0))
            break


def declared_range(limits: str, default: float) -> tuple[float, float]:
    """Return the range in a declaration's `limits`, closed. An end that is no number is infinite."""
    if not (parts := _RANGE.search(limits)):
        return -math.inf, math.inf
    low, high = (compute(end, VERILOG_SUFFIXES, {"inf": math.inf}) for end in parts.group(2, 3))
    ends = -math.inf if low is None else low, math.inf if high is None else high
    return closed_range(default, *ends, parts[1] == "[", parts[4] == "]")


def closed_range(default: float, low: float, high: float, has_low: bool, has_high: bool) -> tuple[float, float]:
    """Return a range with each end that it does not have moved just inside."""
    step = 1e-9 * min(abs(default) or 1.0, high - low)
    return low + step * (not has_low), high - step * (not has_high)


def without_broken_ranges(text: str) -> str:
    """Return the module without any range that its parameter's own default breaks, as no simulator would set it up."""
    for _, default, limits in declarations(code := code_of(text)):
        if (value := compute(code[default], VERILOG_SUFFIXES, {})) is not None:
            low, high = declared_range(code[limits], value)
            if not low <= value <= high:
                text = text[: limits.start] + re.sub(r"\S", " ", text[limits]) + text[limits.stop :]
    return text


def _sub_in_code(pattern: str, template: str, text: str) -> str:
    """`re.sub` that passes over comments and strings."""
    return re.sub(f"{_NO_CODE}|{pattern}", lambda m: m.expand(template) if m.lastindex else m[0], text, flags=re.S)


def replace_defaults(text: str, values: Mapping[str, float]) -> str:
    """Return the module as it is when these parameters are given, but with their values as its defaults."""
    found = sorted((each for each in declarations(text) if each.name in values), key=lambda each: each.default.start)
    if lacking := values.keys() - {each.name for each in found}:
        name = min(lacking)
        raise SimulationFailed(f"the default of {name} cannot be found. Declare it as `parameter real {name} = 1;`")
    pieces, done = [], 0
    for name, default, _ in found:
        value = values[name]
        pieces += [text[done : default.start], repr(value if isinstance(value, int) else float(value))]
        done = default.stop
    return _sub_in_code(rf"(\$param_given)\s*\(\s*(?:{'|'.join(values)})\s*\)", "1", "".join(pieces) + text[done:])


def declared_sizes(text: str) -> set[str]:
    """Return those of "w" and "l" that the module declares, in either case."""
    return {each.name.lower() for each in declarations(text)} & {"w", "l"}


def mirror_image(text: str) -> str:
    """Turn every branch round, which makes an n-type module p-type or the reverse, charges included."""
    text = _sub_in_code(r"\b(V|I|branch)\s*\(\s*(\w+)\s*,\s*(\w+)\s*\)", r"\1(\3, \2)", text)
    ports = re.search(r"\bmodule\s+\w+\s*\(([^)]*)\)", code_of(text))
    names = "|".join(re.findall(r"\w+", ports[1] if ports else ""))
    return _sub_in_code(rf"\b(V\s*\(\s*(?:{names})\s*\))(?!\s*<\+)", r"(-\1)", text)


def rename(text: str, name: str) -> str:
    """Return the module under another name."""
    return _sub_in_code(r"\b(module\s+)\w+", rf"\g<1>{name}", text)
