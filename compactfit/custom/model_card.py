"""The `.model` cards of a SPICE library, read as numbers. Nothing in the file is run, and no other file is opened."""

import re
from typing import NamedTuple

from .numbers import SPICE_SUFFIXES, compute

_SETTING = re.compile(r"""(\w+)\s*=\s*(\{[^}]*\}|'[^']*'|"[^"]*"|\([^()]*\)|[^\s,()]+)""")
_RANDOM = re.compile(r"\ba?(?:gauss|unif)\s*\(([^,()]+),[^()]*\)")  # Its first argument is its mean.


class ModelCard(NamedTuple):
    """One `.model` statement, in lower case.

    Attributes:
        name: The model's name.
        kind: Its type, such as "nmos", or the name of a compiled module.
        values: The parameters that are numbers, or arithmetic on the file's own `.param`s.
        unresolved: The text of each of the others.
    """

    name: str
    kind: str
    values: dict[str, float]
    unresolved: dict[str, str]


def statements(text: str) -> list[str]:
    """Return the statements of a netlist in lower case, each on one line and without comments."""
    lines = (re.split(r";|\s\$|//", line)[0].strip() for line in text.lower().splitlines())
    return "\n".join(line for line in lines if line and line[0] != "*").replace("\n+", " ").split("\n")


def model_cards(text: str) -> list[ModelCard]:
    """Return the `.model` cards of a library. A subcircuit's parameters count with their defaults."""
    known: dict[str, float] = {}

    def value_of(expression: str) -> float | None:
        return compute(_RANDOM.sub(r"(\1)", expression.strip("{}'\"")), SPICE_SUFFIXES, known)

    lines, cards, ambiguous = statements(text), [], set()
    for line in lines:
        for name, expression in _SETTING.findall(line) if line.startswith((".param", ".subckt")) else ():
            value = value_of(expression)
            if value is not None and name not in ambiguous and known.setdefault(name, value) != value:
                ambiguous.add(name)  # as when each corner's section gives it
                del known[name]
    for line in lines:
        if head := re.match(r"\.model\s+(\S+)\s+(\w+)", line):
            settings = dict(_SETTING.findall(line, head.end()))
            values = {name: value for name, each in settings.items() if (value := value_of(each)) is not None}
            unresolved = {name: each for name, each in settings.items() if name not in values}
            cards.append(ModelCard(head[1], head[2], values, unresolved))
    return cards
