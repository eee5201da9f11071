"""Numbers as SPICE and Verilog-A write them: with a scale suffix, or as arithmetic."""

import re
from collections.abc import Mapping

from ..measurements.formats.expressions import evaluate

_SMALL = {"m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
VERILOG_SUFFIXES = {"T": 1e12, "G": 1e9, "M": 1e6, "K": 1e3, "k": 1e3} | _SMALL
SPICE_SUFFIXES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "mil": 25.4e-6} | _SMALL  # for text in lower case
_TOKEN = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([A-Za-z]*)|([A-Za-z_]\w*)")
_LONGEST = 190  # characters of arithmetic; `evaluate` would cut a longer text short


def compute(text: str, suffixes: Mapping[str, float], known: Mapping[str, float]) -> float | None:
    """Return the value of a text, or None unless it is + - * / on numbers and `known` names."""
    values: dict[str, float] = {}

    def name_operand(token: re.Match[str]) -> str:
        scale = next((size for suffix, size in suffixes.items() if (token[2] or "").startswith(suffix)), 1.0)
        value = known.get(token[3]) if token[3] else float(token[1]) * scale
        if value is None:
            return "?"
        values[f"x{len(values)}"] = value
        return f"x{len(values) - 1}"

    arithmetic = " ".join(_TOKEN.sub(name_operand, text).split())
    return evaluate(arithmetic, values) if len(arithmetic) <= _LONGEST else None
