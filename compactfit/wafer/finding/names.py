"""Split a file's or folder's name into what names the device and what names the measurement."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ...measurements.evidence.statements import is_temperature_series, statements_in_name
from ...units import ZERO_CELSIUS, plain

_START, _END = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))", r"(?![a-z])"
_CURVES = (
    r"transfer|trans|xfer|output|input|i_?ds?[-_ ]?(?:vs[-_ .]?)?[vu]_?[gd]s?|v[gd]s?[-_ ]?ids?|transferkennlinie"
    r"|ausgang(?:skennlinie)?|(?:gate|drain)[-_ ]?sweep"
)
_MODES = (
    r"[icj]-?v|dc|lin(?:ear)?|sat(?:uration)?|forward|fwd|reverse|rev(?![-_ ]?\d)|backward|bwd|dual|hysteresis|curves?"
    r"|characteristics?"
)
_CURVE = re.compile(rf"{_START}(?i:{_CURVES})(?:s)?(?![^\W\d_A-Z])")
_MODE = re.compile(rf"(?<![^\W\d_])(?i:{_MODES})(?![^\W\d_])")
_NUMBER = r"(?:[-+]|m|neg|minus)?\d+(?:[.,p]\d+)?"
_BIAS = re.compile(rf"(?i)(?<![a-z])v_?[gdb]s?[ _=]*{_NUMBER}(?:[ _]?m?v{_END})?")
_BARE_VOLTAGE = re.compile(rf"(?<![A-Za-z\d.]){_NUMBER} ?m?V(?![A-Za-z])")
_TEMPERATURE = re.compile(rf"(?<![A-Za-z\d.])(?i:t(?:emp)?[ _=]*)?{_NUMBER}[ _]?(?:°|deg)?[KkC](?![A-Za-z\d])")
_REPEAT = re.compile(
    r"(?i)(?<![a-z])(?:(?:run|rep(?:eat)?|scan|sweep|meas(?:urement)?|cycle|try|take)[-_ #]?\d+"
    r"|(?:repeat|again|redo|retry|retest|copy)(?![a-z]))| \(\d+\)$"
)
_STAMP = re.compile(
    r"(?<![^\W_])(?:20\d\d[-_.]?[01]\d[-_.]?[0-3]\d|\d\d?[-_.]\d\d?[-_.]20\d\d)"  # a date
    r"(?:[-_ T]+(?:\d\d?[-_.h]\d\d(?:[-_.m]\d\d)?|\d{6}|\d{4})(?: ?[AP]M)?)?(?![^\W_])"  # and perhaps a time
    r"|\(\d+\)(?= ;)"  # EasyEXPERT's count of records
)
_COUNTER = re.compile(r"^\d{2,}[-_ ]+(?=.*\w)")
_DEVICE = re.compile(
    r"(?i)(?<![a-z])(?:dev(?:ice)?|dut|[a-z]?tft|[a-z]{0,3}fet|transistor|diode)(?:[-_ #]?\d+|[-_ ][a-z]\b)"
)
_DIE = re.compile(
    r"(?i)[a-z]\d{1,2}|\d{1,2}[abd-jl-z]|(?:x|r|row)[-_ ]?\d+[-_ ,]*(?:y|c|col)[-_ ]?\d+"
    r"|(?:die|chip|site|field|pos(?:ition)?)(?![a-z]{2}).*"
)
# What a word of a name can say that no second measurement of one device would change. A size needs no unit for that.
_TRAITS = {
    "w": re.compile(r"(?i)(?<![a-z])w[ _=]?(\d+(?:[.p]\d+)?)"),
    "l": re.compile(r"(?i)(?<![a-z])l[ _=]?(\d+(?:[.p]\d+)?)"),
    "type": re.compile(r"(?i)(?<![^\W_])([np])(?:[-_ ]?(?:type|ch(?:annel)?)|mos(?:fet)?|fet|tft)?(?![^\W_])"),
    "die": re.compile(r"(?<![^\W_])((?i:(?:wafer|die|chip|site)[-_ ]?\d+|x-?\d+[-_ ]?y-?\d+)|[A-H]\d\d?)(?![^\W_])"),
}
_PLAIN_FOLDER = re.compile(r"(?i)(raw|data|csv|txt|exports?|measurements?|files|[-_ ])*")
_PLAINLY_MEASURED = re.compile(r"\d[ _]?[Kk]|(?i:(?<![a-z])t(emp)?[ _=]*\d)")  # in kelvin, or after a T
_WARMEST_ROOM = ZERO_CELSIUS + 35  # K; a series in °C with nothing this cool may be one of annealing


def device_part(name: str, with_temperature: bool) -> str:
    """Return the name without the kind of curve and the biases, and without the temperature unless it is to stay."""
    rest = _BIAS.sub("_", _CURVE.sub("_", name))
    if _CURVE.search(name):  # "output-40V" is a bias, but "zener_12V" a device
        rest = _BARE_VOLTAGE.sub("_", rest)
    if not with_temperature and temperature_in(name):
        rest = _TEMPERATURE.sub("_", rest)
    rest = _MODE.sub("_", rest)
    return name if rest == name else tidy(rest)


def without_repeat(name: str) -> str:
    """Return the name without a word that counts repeated measurements, such as "run2"."""
    return tidy(_REPEAT.sub("_", name))


def without_stamp(name: str) -> str:
    """Return the name without the date and time that an instrument added."""
    return tidy(_STAMP.sub("_", name))


def without_counter(name: str) -> str:
    """Return the name without its stamp, and without a number in front, which often counts the day's files."""
    return _COUNTER.sub("", without_stamp(name))


def tidy(name: str) -> str:
    """Close the gaps that removed words leave. A hyphen before a digit may be a coordinate's sign, and stays."""
    name = re.sub(r"[(\[][-_ ~#]*[)\]]", "_", name)
    name = re.sub(r"[-_ ~#.]*_(?:[_ ~#]|-(?!\d))*", "_", name)
    return re.sub(r"_(?=[)\]])", "", name).strip("_ ~#.").rstrip("-")


def words_of(name: str) -> frozenset[str]:
    """Return the name's words in lower case. "dev_1", "Dev 01" and "dev1" are all the word "dev1"."""
    joined = _DEVICE.sub(lambda found: re.sub(r"[-_ #]", "", found[0]), plain(name)).lower()
    return frozenset(re.findall(r"(?:[^\W_]|(?<=\d)\.(?=\d))+", re.sub(r"(?<![\d.])0+(?=\d)", "", joined)))


def device_labels(name: str) -> frozenset[str]:
    """Return the words that plainly number a device, such as "dev3" or "TFT_12"."""
    return frozenset(word for found in _DEVICE.finditer(name) for word in words_of(found[0]))


def traits_in(name: str) -> dict[str, frozenset[str]]:
    """Return what the name says of the device itself: its width, length, polarity and die, as far as it gives them."""
    found = {trait: frozenset(map(str.lower, pattern.findall(name))) for trait, pattern in _TRAITS.items()}
    return {trait: words for trait, words in found.items() if words}


def is_die(name: str) -> bool:
    """Return whether a folder is named for a place on a wafer: "B2", "die_7" or "x3y-1"."""
    return bool(_DIE.fullmatch(name)) and not re.fullmatch(r"[WLwl]\d+", name)


def is_group(name: str) -> bool:
    """Return whether a folder's name says more than a size, a kind of curve or "data"."""
    rest = re.sub(r"(?i)(?<![a-z])(?:[wl]|width|length|area)[ _=]*[\d.p]+[ _]?(?:[cmun]?m2?|u\d?)?", "", plain(name))
    return not _PLAIN_FOLDER.fullmatch(device_part(rest, with_temperature=True))


@lru_cache(maxsize=8192)
def values_in(name: str) -> dict[str, float]:
    """Return the sizes, biases and temperature to which the name gives just one value, in SI units."""
    found = statements_in_name(name) if re.search(r"(?i)\d[ _°]*[a-zµμ]|v_?[gdb]", name) else []
    values = {said.quantity: said.value for said in found}
    return {key: x for key, x in values.items() if all(said.value == x for said in found if said.quantity == key)}


def temperature_in(name: str) -> float | None:
    """Return the temperature that the name may state, in K."""
    return values_in(name).get("temperature") if _TEMPERATURE.search(name) else None


def find_measuring_temperatures(paths: Iterable[Sequence[str]]) -> set[str]:
    """Return the names whose temperatures are those of the measurement, and no labels or steps of annealing.

    Each level of the tree and each unit is judged by itself, as in "150C/dev1_300K".
    """
    series: dict[tuple[int, bool], set[str]] = defaultdict(set)
    for path in paths:
        for depth, name in enumerate(path):
            if temperature_in(name):
                series[depth, bool(_PLAINLY_MEASURED.search(name))].add(name)
    measuring = set()
    for (_, is_plain), stating in series.items():
        is_cool = min(temperature_in(name) or 0.0 for name in stating) <= _WARMEST_ROOM
        if (is_plain or is_cool) and is_temperature_series(list(stating)):
            measuring |= stating
    return measuring
