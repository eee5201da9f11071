"""Parse a name such as "Drain Current (µA)", "VGS(2)" or "I_dark", word by word."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from ...units import Unit, plain, unit_named
from .vocabulary import ABBREVIATIONS, OUTPUT, QUANTITIES, SIDES, SUBSCRIPTS, SYMBOLS, TAGS, TERMINALS

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
# A word such as "uA" or "mV" is a unit wherever it stands, unless it is a number's or the start of a longer unit.
_PREFIXED_UNIT = re.compile(r"(?<![A-Za-z\d])(?<!\d )[fpnumk][AVF](?=$|[ _][A-Za-z]{3})")
_VOLTAGE_SYMBOL = r"(?!Val)V\w{1,4}|[VU]_\w+|[Uuv]_?(o|out|aus|in)|(?i:out|output)"  # and not "Vacuum" or "UTC"
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_MEASURES = {"V": "v", "A": "i", "A/m2": "j", "F": "c", "s": "time", "K": "temperature", "m2": "area"}
_LONG_WORD = 6  # letters; a shorter word with one letter changed is often another word, as "drawn" is
_KNOWN_WORDS = (*QUANTITIES, *TERMINALS, *TAGS, *(first + last for first in ("gate", "drain") for last in QUANTITIES))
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

    @property
    def could_be_voltage(self) -> bool:
        """Whether it names a measured or forced voltage, if only by its first letter, as "Vout" does."""
        is_symbol = not self.measure and bool(self.unknown) and re.fullmatch(_VOLTAGE_SYMBOL, self.text)
        is_setting = self.tags & {"derived", "start", "stop"}
        return bool(self.measure == "v" or is_symbol) and not is_setting and not self.strange_unit

    @property
    def is_output(self) -> bool:
        """Whether it names the voltage at a circuit's output."""
        return self.could_be_voltage and not self.terminal and bool(re.search(OUTPUT, self.text))

    @property
    def side(self) -> str:
        """Which of two gates it names: "top", "back" or ""."""
        is_gate = self.terminal in ("g", "gs")
        return next((side for side, words in SIDES.items() if is_gate and re.search(words, self.text)), "")

    def is_other_gate(self, other: "Name") -> bool:
        """Return whether the two names are those of different gates, such as Vtg and Vbg, or Vg1 and Vg2."""
        have_same_tags = self.tags ^ other.tags <= {"spelled"}
        are_gates = have_same_tags and {self.quantity, other.quantity} <= {"vg", "vgs"}
        return are_gates and (self.side, self.group, self.unknown) != (other.side, other.group, other.unknown)

    def is_twin(self, other: "Name") -> bool:
        """Return whether the names are of one voltage: a copy, its magnitude, or its set and its measured value."""
        is_same = (self.terminal[:1], self.unknown) == (other.terminal[:1], other.unknown)
        return is_same and bool(self.text == other.text or (self.tags ^ other.tags) & {"set", "measured", "magnitude"})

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
    rest = re.sub(r"^B[ _/]+m?T$", "B", rest)  # a magnetic field in tesla, and no temperature
    if not units and (prefixed := _PREFIXED_UNIT.search(rest)):
        units, rest = [prefixed[0]], f"{rest[: prefixed.start()]} {rest[prefixed.end() :]}".strip()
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
    return bool(
        unit_named(text) or re.fullmatch(r"[^\s=]{1,6}(/\S+|\^\S+)|a\.? ?u\.?|arb.*|%|.?A.?\d.*|min|h|m?T", text)
    )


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
            known = _split_word(word.lower(), follows) or _split_word(_correct_spelling(word.lower()), False)
            parts += known or [("unknown", word.lower())]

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
    if rest == "t":
        measures = ["time"]
    measure = "mixed" if len(measures) > 1 else next(iter(measures), None)
    terminal = "g" if "leakage" in tags and not terminal else terminal
    unknown = tuple(word for word in meanings("unknown") if (word, terminal) != ("sd", "sd"))
    group = int(meanings("number")[-1]) if meanings("number") else None
    return Name(text, measure, terminal, frozenset(tags - {"plain"}), unknown, group)


@lru_cache(maxsize=8192)
def _correct_spelling(word: str) -> str:
    """Return the known word that is one slip of the finger away, or else the word itself."""
    swapped = {word[:k] + word[k + 1] + word[k] + word[k + 2 :] for k in range(1, len(word) - 1)}
    for known in _KNOWN_WORDS:
        if known in swapped and len(known) > 3:
            return known
        if len(known) >= _LONG_WORD and known[0] == word[0] and abs(len(known) - len(word)) < 2:
            k = next((k for k, (a, b) in enumerate(zip(word, known, strict=False)) if a != b), len(known))
            is_inside = k < min(len(word), len(known)) or len(word) < len(known)  # and not a longer word's stem
            if is_inside and (word[k + 1 :] in (known[k + 1 :], known[k:]) or word[k:] == known[k + 1 :]):
                return known
    return word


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
