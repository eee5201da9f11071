"""The comment at the top of every exported file."""

import re

from .. import __version__
from ..cards import Card


def number(value: float) -> str:
    """Return a number with all the digits of its float, and with no SPICE suffix."""
    return repr(float(value))


def preamble(card: Card, marker: str, *more: str, has_traps: bool = True) -> str:
    """Return comment lines that begin with `marker` and describe the card. `more` lines replace the model's remarks."""
    kind = card.terminals.called(card.polarity)
    lines = [f"{card.name}: {kind}, model {card.model}. Written by compactfit {__version__}."]
    lines += [f"Fitted for {name} from {lo:g} to {hi:g}." for name, (lo, hi) in card.bias_range.items() if lo < hi]
    if "nrmse" in card.errors:
        lines.append(f"NRMSE of the fit: {100 * card.errors['nrmse']:.3g} %.")
    if card.covers:
        lines.append(card.covers_remark)
    if not more:
        lines += card.definition.remarks(card.values, card.bias_range)
    lines.append(card.charge_remark)
    if card.exports_traps and has_traps:
        lines.append("With traps=1 on an instance, its traps begin a transient run empty, and follow the gate.")
    lines += [f"Known limit: {limit}." for limit in dict.fromkeys(card.definition.limits.values())]
    # A card can come from anyone, and a line break or a brace in it must not become netlist.
    plain = (re.sub(r"[^A-Za-z0-9 .,:%=+_/()-]", " ", line.replace("µ", "u")) for line in (*lines, *more))
    return "".join(f"{marker} {line}\n" for line in plain)
