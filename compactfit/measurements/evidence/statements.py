"""Biases and facts that a text states: "Vd = -10 V", "Width/um, 1500", or the 260K in a file's name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...units import Unit, parse_quantity, plain, unit_named
from ..quantities import SI_UNITS
from .names import Name, name_of
from .vocabulary import PROCESSING

STATED = ("vgs", "vds", "vbs", "vg", "vd", "vs", "vb", "temperature", "w", "l", "area")
# A comma is a decimal mark unless it lists three numbers or more.
_VALUE = re.compile(
    r"(?<![\d.])(?i:(?<!smu)(?<!smu-)(?<!\bch))(?P<number>[-+]?(?:(?<!\d,)\d+,\d+(?![\d.]|,\d)|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    r"(?P<gap>[ \t]?)(?P<unit>\[?(?:°|deg\.? ?)? ?[A-Za-z]+(?:\^?2(?!\d))?\]?(?![A-Za-z]|\s*[=:]))?"
)
_ASPECT = re.compile(r"(?i)\bW ?/ ?L([ \t=:]+)([\d.]+) ?([mun]?m)? ?/ ?([\d.]+) ?([mun]?m)")
_CLAUSE = re.compile(r"[\t;|@:]|,(?!\s*\w{1,2}$)|\b(at|for|with|and) |(?<=[)\]]) (?=\w)| \((?![^(]*\))")
_KIND_OF_CURVE = r"(?i)(?<![a-z])I_?(?:ds?|sd)[-_ ]?(?:vs[-_ .]?)?[VU]_?([gd])s?(?![a-z=])"


@dataclass(frozen=True)
class Statement:
    """`quantity` is "v" for volts that have no name. `value` is in SI, unless it `lacks_unit`."""

    quantity: str
    value: float
    words: str
    cell: int = 0
    role: str = ""  # "start", "stop" or "step" of a sweep
    lacks_unit: bool = False
    firm: bool = True  # "Vg2" may number a column, and "120 C" be the sample's history


def statements(cells: Sequence[str]) -> list[Statement]:
    """A name holds for all the numbers that follow it, within its cell or in the next ones."""
    text = _ASPECT.sub(lambda m: f"W = {m[2]} {m[3] or m[5]}; L = {m[4]} {m[5]}", "\t".join(map(_cleaned, cells)))
    found: list[Statement] = []
    name, start, firm, end = Name(""), 0, False, 0
    while match := _VALUE.search(text, end):
        lead, unit = text[end : match.start()], _unit_of(match)
        role = _role(lead) if name.measure else ""
        is_listed = role or not lead.strip(" \t,;")
        if not end or not is_listed or _is_other_kind(name, unit):
            name, length, firm = _name_in(lead, unit)
            start = match.start() - length
        elif role == "stop" or not lead:  # what came before was the start of a range
            role = "stop"
            if found and found[-1].words in " ".join(text[start:].split()):
                found[-1] = replace(found[-1], role="start")
        end = match.end() if unit else match.end("number")
        statement = _statement(name, match["number"], unit, text[start:end], firm)
        is_glued = re.match(r"[/:]\d|/[A-Za-z]" if unit else r"[/:]\d|[A-Za-z]", text[end:])  # "2nd", "1 cm2/Vs"
        if statement and not is_glued and not _is_history(statement, text[:end] if name.text else text):
            cell = text.count("\t", 0, match.start())
            found.append(replace(statement, cell=cell, role=role or statement.role))
    return found


def _unit_of(value: re.Match[str]) -> str:
    """A prefix alone is one only if it touches the number. In "S12 W50um" the W is none."""
    unit = (value["unit"] or "").strip("[]")
    if value["gap"]:
        return unit if unit_named(unit) and not value.string[value.end() :][:1].isdigit() else ""
    return unit if unit_named(unit) or unit in ("m", "u", "n") else ""


def _role(lead: str) -> str:
    """What the words between two numbers make of the second."""
    if re.fullmatch(r"(?i)[\s,;(]*(in|(in )?steps?( of)?)[\s=:]*", lead):
        return "step"
    return "stop" if lead.strip() in ("to", "..", "...", "~", "->") else ""


def statements_in_name(name: str) -> list[Statement]:
    """A file's or a sheet's name writes -2.5 V as "m2p5V" too, and parts its words with hyphens."""
    text = re.sub(_KIND_OF_CURVE + r"(?![-+]?\d[\dp.,]*m?V)", " ", plain(name))
    text = re.sub(r"(?i)(?<![a-z])v_([gd]s?)(?![a-z])", r"V\1", text)
    text = re.sub(r"(?:(?<=[1-9V])|(?<=\d0))[-_ ]\(?\d{1,3}\)?$", "", text)  # the run's number
    text = re.sub(r"(?<=\d)p(?=\d)", ".", re.sub(r"(?<=\d)u(\d)(?!\d)", r".\1u", text))
    text = re.sub(r"(?i)(^|[_ =]|(?<![a-z])(?:v[gd]s?|t))(?:minus|neg|m|n)(?=\d)", r"\1-", text)
    text = re.sub(r"(?i)(?<![a-z])(v[gd]s?|t)(?=-\d)", r"\1=", text)
    text = re.sub(r"(?<=[A-Za-z\d])-(?=[\w-])", " ", text)
    text = re.sub(r"(?<![\d.])(\d{3})k(?![a-z])", r"\1K", text)
    text = re.sub(r"(?i)(?<![a-z])(v[gd]s?)(?=\d)", r"\1=", re.sub(r"(?<=\d)_(?!m?V|K|C)|(?<=\dV)_", "; ", text))
    return [
        replace(found, words=name, firm=True)
        for found in statements([text.replace("_", " ")])
        if found.quantity != "v" and not found.role and _is_clear_in_a_name(found, name)
    ]


def swept_by_name(text: str) -> str | None:
    """ "vgs" for a name that speaks of a transfer curve, "vds" for an output curve."""
    kinds = {f"v{letter.lower()}s" for letter in re.findall(_KIND_OF_CURVE, text)}
    kinds |= {
        bias
        for bias, words in (("vgs", "transfer|vgs?-ids?"), ("vds", "output|vds?-ids?"))
        if re.search(words, text, re.I)
    }
    return kinds.pop() if len(kinds) == 1 else None


def _cleaned(cell: str) -> str:
    return " ".join(plain(cell[:500]).split()).replace("\\xb5", "u").replace("\\xb0", "°")


def _is_other_kind(name: Name, unit: str) -> bool:
    """In "Vd = 5 V, 300 K", the second number is no second Vd."""
    return bool(unit_named(unit)) and unit != "m" and (not name.text or bool(name.with_unit(unit).strange_unit))


def _name_in(lead: str, unit: str) -> tuple[Name, int, bool]:
    """The longest name that ends the text before a number, how far back it begins, and whether it surely is one."""
    phrase = lead.rstrip(" \t=:_(")
    joint = lead[len(phrase) :]
    if unit.endswith("m2") and re.search(r"(?i)\b(cell|device|diode|pixel|aperture|mask|size)$", phrase):
        return name_of("area"), len(joint), True
    opening = max((mark.end() for mark in _CLAUSE.finditer(phrase + " ")), default=0)
    starts = [opening, *(m.end() for m in re.finditer(r"[\s_(\[\-/\\.,]", phrase) if m.end() > opening)]
    for start in starts if "(" not in joint or unit else ():
        name = name_of(phrase[start:].strip())
        if name.strange_unit or _continues_another(phrase, start, opening):
            continue
        name = replace(name, measure="v") if name.terminal and not name.measure and unit.endswith("V") else name
        is_garbled = name.unknown or name.measure == "mixed" or name.measure == "v" and not name.named
        if is_garbled or not name.measure or name.by_unit and not name.terminal:
            continue
        if name.measure in ("v", "i", "j") and _is_other_kind(name, unit):  # "Id (mA) 10 V": the step has no name
            return Name(""), 0, "derived" not in name.tags
        is_qualified = name_of(phrase[opening:start]).unknown and re.search("[a-z]{4}", name.text.lower())
        if is_qualified and name.measure != "v":  # "cable length", "heater temperature"
            return Name(phrase), len(lead), False
        return name, len(lead) - start, bool(joint.strip(" _(") or name.unit)
    return Name(""), 0, not phrase.strip("#%!/*-=[ \t") or bool(re.search(r"(\bat|@)$", phrase))


def _continues_another(phrase: str, start: int, opening: int) -> bool:
    """Whether the text from `start` begins with the unit or the terminal of a name before it."""
    if re.match(r"\s*([(\[]|[^(\[]*[)\]])", phrase[start:]):
        return True
    first, *rest = re.split(r"[\s(]+", phrase[start:].strip())
    is_unit = unit_named(first) and (len(first) > 1 or first == "V") and rest
    is_terminal = re.search(r"\b(de|of|du) $", phrase[:start]) and len(rest) > 1
    return bool(start > opening and (is_unit or is_terminal))


def _statement(name: Name, number: str, unit: str, words: str, firm: bool) -> Statement | None:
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
        value = (
            parse_quantity(number + unit, si, "")
            if unit
            else (name.unit or Unit()).to_si(parse_quantity(number, "", ""))
        )
    except ValueError:
        return None
    role = next((role for role in ("start", "stop", "step") if role in name.tags), "")
    return Statement(quantity, value, " ".join(words.split()), 0, role, not unit and not name.unit and si != "V", firm)


def _is_history(statement: Statement, text: str) -> bool:
    return statement.quantity == "temperature" and bool(
        re.search(PROCESSING, re.split(r"(?i)measured|tested", text)[-1])
    )


def _is_clear_in_a_name(found: Statement, name: str) -> bool:
    if found.quantity == "temperature":  # hotter ones are of annealing, or resistors
        is_celsius = found.words.endswith("C")
        plausible = 2 <= found.value <= (473.2 if is_celsius else 700) and not re.search(PROCESSING, name)
        return plausible and not found.lacks_unit
    return found.firm and not found.lacks_unit
