"""Quantities as people write them ("40um", "11.5 nF/cm2", "25°C"), to SI."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from .errors import InputError

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
ASSUMED_KELVIN = 300.0  # the temperature of a device for which none is stated
ZERO_CELSIUS = 273.15
BOLTZMANN, ELEMENTARY_CHARGE = 1.380649e-23, 1.602176634e-19
K_OVER_Q = BOLTZMANN / ELEMENTARY_CHARGE

# A number in SI, or text with a unit; None where it is not given.
Quantity = str | float | None

SI_PREFIXES = dict(zip(range(-24, 15, 3), [*"yzafpnµm", "", *"kMGT"], strict=True))  # for printing, by exponent
_FAMILIAR_EXPONENTS = range(-15, 10)  # femto to giga; in a sentence, other prefixes would puzzle
_PREFIXES = {"": 0, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9}
_AREAS = {f"{prefix}m2": 2 * _PREFIXES[prefix] for prefix in ("", "c", "m", "u", "n")}
_SPELLINGS = {
    "volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A", "amperes": "A", "kelvin": "K",
    "celsius": "C", "degc": "C", "oc": "C", "micron": "um", "microns": "um", "ohms": "ohm", "farad": "F", "farads": "F",
    "sec": "s", "secs": "s", "second": "s", "seconds": "s", "msec": "ms", "degk": "K", "vdc": "V", "adc": "A",
}  # fmt: skip
_SPELLED_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_EXAMPLES = {"m": "40um", "m2": "0.01cm2", "F/m2": "11.5nF/cm2", "K": "300K or 27C", "A/m2K2": "120A/cm2K2"}


class Unit(NamedTuple):
    """SI value = value * 10**exponent + offset."""

    exponent: int = 0
    offset: float = 0.0

    def to_si(self, value: Any) -> Any:
        """Convert a number or an array from this unit to SI."""
        # Dividing by an exact power of ten rounds once.
        return (value * 10.0**self.exponent if self.exponent >= 0 else value / 10.0**-self.exponent) + self.offset


def plain(text: str) -> str:
    """Return `text` with typographic minus signs, superscripts and the micro sign in their ASCII spelling."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return text.replace("μ", "u").replace("\u2212", "-").replace("\u2013", "-").replace("Ω", "ohm").strip()


def parse_unit(text: str, si: str) -> Unit | None:
    """Return the unit that `text` names, or None if it is not a multiple of the SI unit `si`, such as "F/m2"."""
    text = re.sub(r"[\s^*·()°]", "", plain(text))
    if spelled := re.fullmatch(r"(milli|micro|nano|pico|[mun])?((?:amp|volt|farad)[a-z]*?)(?:dc)?", text.lower()):
        text = _SPELLED_PREFIXES.get(spelled[1], spelled[1] or "") + _SPELLINGS.get(spelled[2], spelled[2])
    text = _SPELLINGS.get(text.lower(), text)
    if si == "K":
        return {"K": Unit(), "C": Unit(0, ZERO_CELSIUS)}.get(text.upper())
    if si == "m2":
        return Unit(_AREAS[text]) if text in _AREAS else None
    if "/m2" in si:
        match = re.fullmatch(r"([^/]+)/([cmun]?m2)/?(K2)?|(.+?)([cmun]m|m)-2(K-2)?", text)
        if not match or bool(match[3] or match[6]) != si.endswith("K2"):
            return None
        top = parse_unit(match[1] or match[4], si[0])
        return top and Unit(top.exponent - _AREAS[match[2] or f"{match[5]}2"])
    prefix, base = text[: -len(si)], text[-len(si) :]
    if si in ("V", "A", "F") and prefix.isupper():  # headings in capitals: nobody measures megaamperes
        prefix = prefix.lower()
    return Unit(_PREFIXES[prefix]) if base.lower() == si.lower() and prefix in _PREFIXES else None


@lru_cache(maxsize=4096)
def unit_named(text: str) -> tuple[str, Unit] | None:
    """Return the SI unit that `text` is a multiple of, and the conversion; or None if `text` is no unit.

    A lone letter must have its proper case.
    """
    text = plain(text)
    if text in _PREFIXES and text != "m" or text in ("c", "k", "w", "M"):
        return None
    if re.fullmatch(r"[munp]?S", text):
        return "S", Unit()
    for si in ("V", "A", "F", "K", "s", "m", "m2", "A/m2", "F/m2", "ohm", "W", "Hz"):
        if (unit := parse_unit(text, si)) and text.lower() not in ("as", "cs", "av", "cv", "gs", "am", "ca", "aa"):
            return si, unit
    return None


def parse_quantity(value: str | float, si: str, name: str) -> float:
    """Read a finite number, or raise `InputError`.

    Args:
        value: A number, which is SI already, or text such as "40um". A bare prefix works as in SPICE: "40u".
        si: The SI unit of the result, or "" for a pure number.
        name: What the error message calls the value.
    """
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", plain(str(value)))
    unit: Unit | None = Unit()
    if match and match[2]:
        unit = parse_unit(match[2], si) if si else None
        if unit is None and match[2] in _PREFIXES:
            unit = Unit(_PREFIXES[match[2]])
    if match and unit and len(match[1].lower().partition("e")[2]) < 6:
        # Decimal scaling makes "40um" the very float 4e-05.
        number = float(Decimal(match[1].replace(",", ".")).scaleb(unit.exponent) + Decimal(str(unit.offset)))
        if math.isfinite(number):
            return number
    example = _EXAMPLES.get(si, f"1.5{si}")
    raise InputError(f"Cannot read {name} = {value!r}. Give a number, with or without a unit, as in {example}.")


def parse_span(span: str | tuple[float, float], si: str, name: str) -> tuple[float, float]:
    """Read the two ends of "LOW:HIGH" or of a pair, each as `parse_quantity` does. LOW must be the lower."""
    ends = span.split(":") if isinstance(span, str) else span
    if not hasattr(ends, "__len__") or len(ends) != 2:
        raise InputError(f"Cannot read the range {span!r} of {name}. Write {name}=LOW:HIGH.")
    low, high = (parse_quantity(end, si, name) for end in ends)
    if low >= high:
        raise InputError(f"The range {low:g}:{high:g} of {name} is reversed or empty. Put the lower end first.")
    return low, high


def parse_pairs(items: Iterable[str], flag: str) -> dict[str, str]:
    """Turn ["a=1", "b=2,c=3"] into a dictionary. `flag` is what the error message calls them."""
    pairs = {}
    for item in items:
        for part in re.split(r",(?=\s*\w+\s*=)", item):
            name, _, value = part.partition("=")
            if not (name.strip() and value.strip()):
                raise InputError(f"Cannot read {flag} {item!r}. Write {flag} NAME=VALUE.")
            pairs[name.strip()] = value.strip()
    return pairs


def engineering(value: float, unit: str) -> str:
    """Format an SI `value` to four digits with a prefix before its `unit`: 4e-05 and "m" give "40 µm"."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    if exponent not in _FAMILIAR_EXPONENTS:
        return f"{value:.4g} {unit}"
    return f"{value / 10**exponent:.4g} {SI_PREFIXES[exponent]}{unit}"
