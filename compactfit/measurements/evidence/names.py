"""Parse a name such as "Drain Current (µA)", "VGS(2)" or "I_dark", word by word."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from ...units import Unit, plain, unit_named
from .vocabulary import ABBREVIATIONS, QUANTITIES, SUBSCRIPTS, SYMBOLS, TAGS, TERMINALS

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_MEASURES = {"V": "v", "A": "i", "A/m2": "j", "F": "c", "s": "time", "K": "temperature", "m2": "area"}
_AT_TERMINAL = {
    "v": {"": "v", "ak": "v", "sg": "vgs", "sd": "vds"}
    | {t: f"v{t}" for t in ["g", "d", "s", "b", "a", "k", "gs", "ds", "bs"]},
    "i": {"": "i", "a": "i", "ak": "i", "s": "is", "k": "ik"}
    | dict.fromkeys(("d", "ds", "sd"), "id")
    | dict.fromkeys(("g", "gs", "sg"), "ig"),
    "w": dict.fromkeys(("", "g", "d"), "w"),
    "l": dict.fromkeys(("", "g", "d"), "l"),
}


@dataclass(frozen=True)
class Name:
    """What a heading or a label says.

    Attributes:
        text: The name as it was written.
        measure: "v", "i", "c", "time" and so on, whatever the terminal; "mixed" if the name holds several.
        terminal: The letters of the terminals, such as "g" or "ds".
        tags: The meanings of its other words, from `vocabulary.TAGS`. Besides those, "spelled" says that the terminal
            is a whole word, and "t" that the name is a lone T, which may be a time or a temperature.
        unknown: The words that are not in the vocabulary.
        group: The 2 of "DrainI(2)".
        unit: Its unit, if that fits the measure.
        strange_unit: The text of a unit that does not fit.
        by_unit: Whether only the unit tells the measure.
    """

    text: str
    measure: str | None = None
    terminal: str = ""
    tags: frozenset[str] = frozenset()
    unknown: tuple[str, ...] = ()
    group: int | None = None
    unit: Unit | None = None
    strange_unit: str = ""
    by_unit: bool = False

    @property
    def quantity(self) -> str | None:
        """The quantity that a column of this name holds, or None."""
        if self.measure == "mixed" or self.tags & {"derived", "start", "stop"}:
            return None
        return self.named

    @property
    def named(self) -> str | None:
        """The quantity that the name mentions, even if it is only that quantity's limit or first value."""
        return _AT_TERMINAL[self.measure].get(self.terminal) if self.measure in _AT_TERMINAL else self.measure

    def with_unit(self, text: str) -> "Name":
        """Return the name with a unit, which settles an open measure. One that contradicts the measure is strange."""
        si, unit = unit_named(text) or ("", None)
        measure = _MEASURES.get(si)
        if self.measure is None and measure:
            return replace(self, measure=measure, unit=unit, by_unit=True)
        if measure and measure == self.measure or si == "m" and self.measure in ("w", "l"):
            return replace(self, unit=unit, strange_unit="")
        if (self.measure, measure) == ("i", "j") or "t" in self.tags and measure in ("time", "temperature"):
            return replace(self, measure=measure, unit=unit)
        return replace(self, strange_unit=text)


@lru_cache(maxsize=8192)
def parse_name(text: str) -> Name:
    """Parse a name, with its unit in brackets or after a separator."""
    rest = re.sub(r"^([#%!/*\s]|<<\w+>>)+", "", plain(text[:200]))
    units = [inside.strip() for inside in _BRACKETS.findall(rest) if _is_unit_like(inside.strip())]
    rest = _BRACKETS.sub(lambda inside: " " if inside[1].strip() in units else f" {inside[1]} ", rest).strip()
    name = _parse_words(text, rest)
    for cut in re.finditer(r"^| in |\s*[/,_\s-]\s*", "" if units else rest):  # "Id/mA", "Id_mA", "Id in mA", "mA"
        before, after = _parse_words(text, rest[: cut.start()]), rest[cut.end() :].replace("_", "/")
        if unit_named(after) and not (measured := before.with_unit(after)).strange_unit and measured.measure:
            # "V" and "Drain V" are names in their own right, and "SMU A" is a channel.
            if before.measure or not name.measure and (len(after) > 1 or cut[0] != " " or before.terminal):
                name = measured
            break
    return name.with_unit(units[-1]) if units else name


def quantity_named(text: str) -> str | None:
    """Return the quantity of a name that has no unknown word. A terminal alone stands for its voltage."""
    name = parse_name(text)
    return None if name.unknown else replace(name, measure=name.measure or ("v" if name.terminal else None)).quantity


def _is_unit_like(text: str) -> bool:
    """Return whether the text is a known unit, or looks like one: "A/um", "a.u.", "%"."""
    return bool(unit_named(text) or re.fullmatch(r"[^\s=]{1,6}(/\S+|\^\S+)|a\.? ?u\.?|arb.*|%|.?A.?\d.*|min|h", text))


def _parse_words(text: str, rest: str) -> Name:
    """Parse `rest`, which is the name `text` without its unit."""
    rest = "".join(c for c in unicodedata.normalize("NFD", rest) if not unicodedata.combining(c))
    # An instrument's channel: "Channel 2", "smua", and the A of Keithley's "AV".
    rest = re.sub(r"(?i)(?<![a-z])(?:channel|chan|ch|smu)[ _.-]?(\d|[ab](?![a-z]))", _number_channel, rest)
    rest = re.sub(r"^([AB])(?=[IV]\b)", _number_channel, rest)
    parts: list[tuple[str, str]] = []
    for word in _WORDS.findall(rest):
        follows = bool(parts) and parts[-1][0] == "symbol" and word != "SD" or word in ("DS", "GS", "ds", "gs")
        if word.isdecimal():
            parts.append(("number", word))
        else:
            parts += _split_word(word.lower(), follows) or [("unknown", word.lower())]

    def meanings(*kinds: str) -> list[str]:
        return list(dict.fromkeys(meaning for kind, meaning in parts if kind in kinds))

    tags, terminal = set(meanings("tag")), "".join(meanings("terminal", "subscript"))
    measures = meanings("quantity") or meanings("symbol")
    others = set(meanings("symbol")) - {"j", *measures}
    is_mixed = others and {"v", "i"} & {*measures} or "temperature" in measures and others - {"c"}
    if is_mixed or len(meanings("symbol")) > 1:
        measures = meanings("quantity", "symbol")
    measures = [measure for measure in measures if measure != "i" or "j" not in measures]
    if re.search(r"(?<![A-Za-z])[A-Z]_?SD(?![A-Za-z])", rest) and not terminal:
        terminal = "sd"
    elif re.search(r"(?<![A-Za-z])(SD|sd)(?![A-Za-z])", rest) and terminal != "sd":
        tags.add("derived")
    implied = {
        "magnitude": rest.count("|") > 1,
        "derived": re.search(r"^-|[√*^Δδσ±]|^d[IV].*d[IV]", rest),
        "t": re.fullmatch(r"[tT]\W*\d*", rest),
        "spelled": meanings("terminal"),
    }
    tags |= {tag for tag, applies in implied.items() if applies}
    if not measures and "bias" in tags:
        measures = ["v"]
    measure = "time" if rest == "t" else measures[0] if len(measures) == 1 else "mixed" if measures else None
    terminal = "g" if "leakage" in tags and not terminal else terminal
    unknown = tuple(word for word in meanings("unknown") if (word, terminal) != ("sd", "sd"))
    group = int(meanings("number")[-1]) if meanings("number") else None
    return Name(text, measure, terminal, frozenset(tags - {"plain"}), unknown, group)


def _number_channel(match: re.Match[str]) -> str:
    return f" {match[1] if match[1].isdigit() else 'ab'.index(match[1].lower()) + 1} "


def _split_word(word: str, after_symbol: bool, whole: bool = True) -> list[tuple[str, str]] | None:
    """Split a word into known parts, each with its kind, or return None. "vgstart" is v, g and start."""
    if not word:
        return []
    for length in range(min(len(word), 13), 0, -1):
        head, found = word[:length], None
        if after_symbol and head in SUBSCRIPTS:
            meaning = SUBSCRIPTS[head]
            found = ("subscript" if len(meaning) <= 2 else "tag", meaning)
        elif whole and word == head and head in ABBREVIATIONS:
            found = ("quantity", ABBREVIATIONS[head])
        else:
            tables = {"quantity": QUANTITIES, "terminal": TERMINALS, "tag": TAGS, "symbol": SYMBOLS}
            found = next(((kind, table[head]) for kind, table in tables.items() if head in table), None)
            is_short_part = length < 3 and not (whole and word == head) and head not in ("to", "ch", "ln")
            if found and found[0] == "tag" and is_short_part:
                continue  # short words would make sense of anything
        if found and (rest := _split_word(word[length:], found[0] == "symbol", False)) is not None:
            return [found, *rest]
    return None
