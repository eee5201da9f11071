"""Find the biases and facts that a text states: "Vd = -10 V", "Width/um, 1500", or the 260K in a file's name."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...units import parse_quantity, plain, unit_named
from ..quantities import SI_UNITS, VOLTAGES
from .names import Name, parse_name
from .vocabulary import PLACES, PROCESSING

STATED = ("vgs", "vds", "vbs", "vg", "vd", "vs", "vb", "temperature", "w", "l", "area")
# A comma is a decimal mark unless it lists three numbers or more.
_VALUE = re.compile(
    r"(?<![\d.])(?i:(?<!smu)(?<!smu-)(?<!\bch))(?P<number>[-+]?(?:(?<!\d,)\d+,\d+(?![\d.]|,\d)|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    r"(?P<gap>[ \t]?)(?P<unit>\[?(?:°|deg\.? ?)? ?[A-Za-z]+(?:\^?2(?!\d))?\]?(?![A-Za-z]|\s*[=:]))?"
)
_HOTTEST = {"C": 473.2, "K": 700.0}  # K, by the unit in a name; a hotter value is of annealing, or a resistor's
_COLDEST_USUAL = 70.0  # K; few labs go below liquid nitrogen, and "6K" or "10K" is often a place or a resistor
_LOST_POINT = r"(?i)(?<![a-z])[vu]_?{}s?[a-z_ =-]*?(?<![\d.,p])(0+[1-9]\d*(?![\d.,p]|_?mv)|\d+[_ ]\d+(?=_?v(?![a-z])))"
_ASPECT = re.compile(r"(?i)\bW ?/ ?L([ \t=:]+)([\d.]+) ?([mun]?m)? ?/ ?([\d.]+) ?([mun]?m)")
_CLAUSE = re.compile(r"[\t;|@:]|,(?!\s*\w{1,2}$)|\b(at|for|with|and) |(?<=[)\]]) (?=\w)| \((?![^(]*\))")
_KIND_OF_CURVE = r"(?i)(?<![a-z])I_?(?:ds?|sd)[-_ ]?(?:vs[-_ .]?)?[VU]_?([gd])s?(?![a-z=])"


@dataclass(frozen=True)
class Statement:
    """One value that a text gives to a quantity.

    Attributes:
        quantity: One of `STATED`, or "v" for a voltage that has no name.
        value: The value in SI, unless it `lacks_unit`.
        words: The text that states it, for notes.
        cell: The cell of its line in which the number stands.
        role: "start", "stop" or "step" if it is that part of a sweep, and otherwise "".
        lacks_unit: Whether it is a bare number. Voltages never count as such.
        firm: False if it may mean something else: "Vg2" may number a column, and "120 C" be the sample's history.
        side: Which of two gates it is about: "top", "back" or "".
        doubt: Why a name's word for it is too weak to rely on by itself, or "".
    """

    quantity: str
    value: float
    words: str
    cell: int = 0
    role: str = ""
    lacks_unit: bool = False
    firm: bool = True
    side: str = ""
    doubt: str = ""


def find_statements(cells: Sequence[str]) -> list[Statement]:
    """Return what a line's cells state. A name holds for all numbers after it, in its own cell or the next ones."""
    text = _ASPECT.sub(lambda m: f"W = {m[2]} {m[3] or m[5]}; L = {m[4]} {m[5]}", "\t".join(map(_clean, cells)))
    found: list[Statement] = []
    name, start, firm, end = Name(""), 0, False, 0
    tabs = [tab.start() for tab in re.finditer("\t", text)]
    history = re.search(PROCESSING, text)
    while match := _VALUE.search(text, end):
        lead, unit = text[end : match.start()], _unit_of(match)
        role = _find_role(lead) if name.measure else ""
        is_listed = role or not lead.strip(" \t,;")
        if not end or not is_listed or _is_other_kind(name, unit):
            name, length, firm = _find_name(lead, unit)
            start = match.start() - length
        elif role == "stop" or not lead:  # what came before was the start of a range
            role = "stop"
            if found and found[-1].words in " ".join(text[start:].split()):
                found[-1] = replace(found[-1], role="start")
        end = match.end() if unit else match.end("number")
        statement = _make_statement(name, match["number"], unit, text[start:end], firm)
        # A number that runs on, as in "2nd" or "1 cm2/Vs", is part of something else.
        is_glued = re.match(r"[/:]\d|/[A-Za-z]" if unit else r"[/:]\d|[A-Za-z]", text[end : end + 2])
        if statement and not is_glued and not (history and _is_history(statement, text[:end] if name.text else text)):
            found.append(replace(statement, cell=bisect(tabs, match.start() - 1), role=role or statement.role))
    return found


def _unit_of(value: re.Match[str]) -> str:
    """Return the unit after a number. A prefix alone must touch the number, and the W of "S12 W50um" is no unit."""
    unit = (value["unit"] or "").strip("[]")
    if value["gap"]:
        return unit if unit_named(unit) and not value.string[value.end() :][:1].isdigit() else ""
    return unit if unit_named(unit) or unit in ("m", "u", "n") else ""


def _find_role(lead: str) -> str:
    """Return "step" or "stop" if the words between two numbers make the second one so."""
    if re.fullmatch(r"(?i)[\s,;(]*(in|(in )?steps?( of)?)[\s=:]*", lead):
        return "step"
    return "stop" if lead.strip() in ("to", "..", "...", "~", "->") else ""


def statements_in_name(name: str) -> list[Statement]:
    """Return what a file's or sheet's name states. It may write -2.5 V as "m2p5V", and put hyphens between words."""
    text = re.sub(_KIND_OF_CURVE + r"(?![-+]?\d[\dp.,]*m?V)", " ", plain(name))
    text = re.sub(r"(?i)(?<![a-z])v_([gd]s?)(?![a-z])", r"V\1", text)  # V_ds is Vds
    text = re.sub(r"(?:(?<=[1-9V])|(?<=\d0))[-_ ]\(?\d{1,3}\)?$", "", text)  # the run's number
    text = re.sub(r"(?<=\d)p(?=\d)", ".", re.sub(r"(?<=\d)u(\d)(?!\d)", r".\1u", text))  # 2p5 is 2.5, 2u5 is 2.5u
    text = re.sub(r"(?i)(^|[_ =]|(?<![a-z])(?:v[gd]s?|t))(?:minus|neg|m|n)(?=\d)", r"\1-", text)  # m2 is -2
    text = re.sub(r"(?i)(?<![a-z])(v[gd]s?|t)(?=-\d)", r"\1=", text)  # Vd-2 is Vd=-2
    text = re.sub(r"(?<=[A-Za-z\d])-(?=[\w-])", " ", text)  # other hyphens separate words
    text = re.sub(r"(?<![\d.])(\d{3})k(?![a-z])", r"\1K", text)  # 300k is in kelvin
    text = re.sub(r"(?i)(?<![a-z])(v[gd]s?)(?=\d)", r"\1=", re.sub(r"(?<=\d)_(?!m?V|K|C)|(?<=\dV)_", "; ", text))
    named = (found for found in find_statements([text.replace("_", " ")]) if found.quantity != "v" and not found.role)
    clear = (found for found in named if _is_clear_in_a_name(found, name))
    return [replace(found, words=name, firm=True, doubt=_find_doubt(found, name)) for found in clear]


def _find_doubt(found: Statement, name: str) -> str:
    """Return why a statement in a name may mean something else, or ""."""
    if found.quantity != "temperature":
        lost = found.quantity in VOLTAGES and re.search(_LOST_POINT.format(f"[tb]?{found.quantity[1]}"), name)
        return f"the {lost[1]} in its name may have lost a decimal point" if lost else ""
    if not (bare := re.fullmatch(r"(\d{1,2}) ?([KC])", found.words)) or re.search("(?i)cryo|helium|lhe|temp", name):
        return ""
    is_unusual = found.value < _COLDEST_USUAL if bare[2] == "K" else 0 < int(bare[1]) < 10
    is_place = re.search(rf"(?i)(?<![a-z])({PLACES})[-_ ]?{bare[1]}{bare[2]}", name) and int(bare[1]) < 20
    return f"the {found.words} in its name may be a label" if is_unusual or is_place else ""


def is_temperature_series(names: Sequence[str]) -> bool:
    """Return whether the names' temperatures bear each other out: one is beyond doubt, or they are far apart."""
    found = [said for name in names for said in statements_in_name(name) if said.quantity == "temperature"]
    if any(not said.doubt for said in found):
        return True
    levels = sorted({said.value for said in found})
    are_places = any(re.search(rf"(?i)(?<![a-z])({PLACES})[-_ ]?\d+[KC]", name) for name in names)
    return len(levels) > 1 and not are_places and levels[-1] - levels[0] >= len(levels)  # 5K, 6K and 7K are counted


def swept_by_name(text: str) -> str | None:
    """Return "vgs" if the name mentions a transfer curve, "vds" if an output curve, and otherwise None."""
    kinds = {f"v{letter.lower()}s" for letter in re.findall(_KIND_OF_CURVE, text)}
    words = {"vgs": "transfer|vgs?-ids?", "vds": "output|vds?-ids?"}
    kinds |= {bias for bias, pattern in words.items() if re.search(pattern, text, re.I)}
    return kinds.pop() if len(kinds) == 1 else None


def _clean(cell: str) -> str:
    return " ".join(plain(cell[:500]).split()).replace("\\xb5", "u").replace("\\xb0", "°")


def _is_other_kind(name: Name, unit: str) -> bool:
    """Return whether the unit rules the name out. In "Vd = 5 V, 300 K", the second number is no second Vd."""
    return bool(unit_named(unit)) and unit != "m" and (not name.text or bool(name.with_unit(unit).strange_unit))


def _find_name(lead: str, unit: str, skips: int = 2) -> tuple[Name, int, bool]:
    """Return the longest name that ends the text before a number, how far back it begins, and whether it is firm.

    Up to `skips` unknown words may stand between a voltage's name and its value.
    """
    phrase = lead.rstrip(" \t=:_(")
    joint = lead[len(phrase) :]
    if unit.endswith("m2") and re.search(r"(?i)\b(cell|device|diode|pixel|aperture|mask|size)$", phrase):
        return parse_name("area"), len(joint), True
    opening = max((mark.end() for mark in _CLAUSE.finditer(phrase + " ")), default=0)
    starts = [opening, *(m.end() for m in re.finditer(r"[\s_(\[\-/\\.,]", phrase) if m.end() > opening)]
    for start in starts if "(" not in joint or unit else ():
        name = parse_name(phrase[start:].strip())
        if name.strange_unit or _continues_another(phrase, start, opening):
            continue
        name = replace(name, measure="v") if name.terminal and not name.measure and unit.endswith("V") else name
        is_garbled = name.unknown or name.measure == "mixed" or name.measure == "v" and not name.named
        if is_garbled or not name.measure or name.by_unit and not name.terminal:
            continue
        if name.measure in ("v", "i", "j") and _is_other_kind(name, unit):  # "Id (mA) 10 V": the step has no name
            return Name(""), 0, "derived" not in name.tags
        is_qualified = parse_name(phrase[opening:start]).unknown and re.search("[a-z]{4}", name.text.lower())
        if is_qualified and name.measure != "v":  # "cable length", "heater temperature"
            return Name(phrase), len(lead), False
        return name, len(lead) - start, bool(joint.strip(" _(") or name.unit)
    # A terminal's voltage and a value in volts belong together, also with a word between them: "UGS gleich 4.5 V".
    before, _, word = phrase[opening:].rpartition(" ")
    if unit.endswith("V") and word.isalpha() and parse_name(word).unknown and before.strip() and skips:
        name, length, _ = _find_name(before + " ", unit, skips - 1)
        if name.measure == "v" and name.terminal:
            return name, length + len(word) + len(joint), True
    return Name(""), 0, not phrase.strip("#%!/*-=[ \t") or bool(re.search(r"(\bat|@)$", phrase))


def _continues_another(phrase: str, start: int, opening: int) -> bool:
    """Return whether the text from `start` begins with the unit or the terminal of an earlier name."""
    if re.match(r"\s*([(\[]|[^(\[]*[)\]])", phrase[start:]):
        return True
    first, *rest = re.split(r"[\s(]+", phrase[start:].strip())
    is_unit = unit_named(first) and (len(first) > 1 or first == "V") and rest
    is_terminal = re.search(r"\b(de|of|du) $", phrase[:start]) and len(rest) > 1
    return bool(start > opening and (is_unit or is_terminal))


def _make_statement(name: Name, number: str, unit: str, words: str, firm: bool) -> Statement | None:
    if not name.text:
        quantity = {"V": "v", "K": "temperature"}.get((unit_named(unit) or ("",))[0])
    else:
        is_prefix = len(unit) == 1 and unit in "mun"
        name = name.with_unit(unit) if unit and not is_prefix else name
        quantity = name.named if name.named in STATED and "derived" not in name.tags and not name.strange_unit else None
        firm = firm or bool(unit) or number[0] in "+-"
    if not quantity or len(number.lower().partition("e")[2]) > 3:
        return None
    si = SI_UNITS[quantity]
    try:
        value = parse_quantity(number + unit, si if unit else "", "")
    except ValueError:
        return None
    if name.unit and not unit:
        value = name.unit.to_si(value)
    role = next((role for role in ("start", "stop", "step") if role in name.tags), "")
    lacks_unit = not unit and not name.unit and si != "V"
    return Statement(quantity, value, " ".join(words.split()), 0, role, lacks_unit, firm, name.side)


def _is_history(statement: Statement, text: str) -> bool:
    """Return whether a temperature is that of a step in making the sample, such as annealing."""
    last_step = re.split(r"(?i)measured|tested", text)[-1]
    return statement.quantity == "temperature" and bool(re.search(PROCESSING, last_step))


def _is_clear_in_a_name(found: Statement, name: str) -> bool:
    if found.quantity == "temperature":
        plausible = 2 <= found.value <= _HOTTEST["C" if found.words.endswith("C") else "K"]
        return plausible and not re.search(PROCESSING, name) and not found.lacks_unit
    return found.firm and not found.lacks_unit
