"""The text of corners.lib and of its native twin: five corners, and Monte Carlo for ngspice."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..cards.offsets import exponents
from ..export.native.transistor import native_subcircuit
from ..export.preamble import number
from ..export.subcircuit import heading, instance_defaults, subcircuit
from .library import CORNER_SECTIONS, CORNER_SIDES, Library, Process

# Whether each section draws a die for the run, and whether it draws each instance's mismatch.
MONTE_CARLO_SECTIONS = {"mc": (True, True), "mc_lot": (True, False), "mc_local": (False, True)}
_LOCAL_DRAWS = ("cf_draw_0", "cf_draw_1")
_NORMAL = "agauss(0,1,1)"


def library_text(library: Library, native: bool = False) -> str:
    """Return the library, with a `.lib` section for each corner and each kind of Monte Carlo run.

    The transistors of a `native` one are built-in devices.
    """
    texts = {name: "".join(_corner(library, name, native)) for name in CORNER_SECTIONS}
    for name, (has_lot, has_local) in MONTE_CARLO_SECTIONS.items():
        texts[name] = "".join(
            _monte_carlo(process, library.names(polarity), has_lot, has_local, native)
            for polarity, process in library.processes.items()
        )
    count = sum(len(process.devices) for process in library.processes.values())
    head = f"* Corners of {count} devices. Use one, as in: .lib corners{'_native' if native else ''}.lib tt\n"
    return head + "".join(f"\n.lib {name}\n{text}.endl {name}\n" for name, text in texts.items())


def _corner(library: Library, section: str, native: bool) -> Iterator[str]:
    """Yield the subcircuits of one of the `CORNER_SECTIONS`. All native ones of a polarity share the typical fit."""
    for polarity, process in library.processes.items():
        corner = CORNER_SECTIONS[section][polarity == "p"]
        for name in library.names(polarity):
            if native:
                shift, log_scale = CORNER_SIDES[corner] * process.corner_offsets
                yield native_subcircuit(replace(process.typical, name=name), shift=shift, log_scale=log_scale)
            else:
                yield subcircuit(replace(process.corners[corner], name=name))


def _monte_carlo(process: Process, names: list[str], has_lot: bool, has_local: bool, native: bool) -> str:
    """Return the subcircuits `names`, which draw a threshold shift and a scale and hand them to the typical card.

    ngspice draws a random `.param` again at each use. So the die's numbers hide in a `.func`, which it calls once, and
    an instance's are handed down to a second subcircuit, which may then use them twice.
    """
    statistics, card, stem = process.statistics, process.typical, f"{names[0][:48]}_{process.typical.polarity or 'd'}"
    lines, terms = [], [["0"], ["0"]]
    if has_lot and (statistics.is_split or not has_local):  # Scatter that is not split must not count twice.
        draws = [f"cf_lot_{stem}_{k}" for k in range(2)]
        lines += [f".func {draw}_once(x) {{x+{_NORMAL}}}\n.param {draw}={{{draw}_once(0)}}" for draw in draws]
        for own, combination in zip(terms, _combinations(statistics.between, draws), strict=True):
            own.append(combination)
    if has_local:
        unit, area = (1.0, "w*l") if card.terminals.sizes else (card.device.get("area", 1.0), "area")
        for own, combination in zip(terms, _combinations(statistics.mismatch / unit, [*_LOCAL_DRAWS]), strict=True):
            own.append(f"{combination}/sqrt({area}*m)")
    shift, log_scale = ("(" + "+".join(own) + ")" for own in terms)

    inner, drawn = replace(card, name=f"{stem}_typical"), replace(card, name=f"{stem}_drawn")
    text, settings = _movable_subcircuit(inner, shift, log_scale, native)
    lines += [text, _wrapper(drawn, inner.name, settings, dict.fromkeys(_LOCAL_DRAWS, 0.0))]
    local = dict.fromkeys(_LOCAL_DRAWS if has_local else (), _NORMAL)
    return "\n".join([*lines, *(_wrapper(replace(card, name=name), drawn.name, local, {}) for name in names), ""])


def _combinations(covariance: Array, draws: list[str]) -> list[str]:
    """Return expressions in standard normal `draws` that have this covariance, even if it is singular."""
    sigmas = np.sqrt(np.diag(covariance).clip(0))
    correlation = float(np.clip(covariance[0, 1] / (sigmas.prod() or np.inf), -1, 1))
    factor = sigmas[:, None] * np.array([[1.0, 0.0], [correlation, np.sqrt(1 - correlation**2)]])
    return ["(" + "+".join(f"({x:.9e})*{draw}" for x, draw in zip(row, draws, strict=True)) + ")" for row in factor]


def _movable_subcircuit(card: Card, shift: str, log_scale: str, native: bool) -> tuple[str, dict[str, str]]:
    """Return the card's subcircuit, and the settings that move an instance by these two expressions."""
    if card.terminals.gate:
        text = native_subcircuit(card) if native else subcircuit(card)
        return text, {"delvto": f"delvto+{shift}", "mulu0": f"mulu0*exp({log_scale})"}
    if not (slopes := exponents(card)):
        return subcircuit(card), {"area": f"area*exp({log_scale})"}
    varying = {
        name: f"{{{number(card.parameters[name])}*exp(({number(by_shift)})*cf_shift+({by_scale})*cf_scale)}}"
        for name, (by_shift, by_scale) in slopes.items()
    }
    settings = {"cf_shift": shift, "cf_scale": log_scale}
    return subcircuit(card, varying=varying, more=dict.fromkeys(settings, 0.0)), settings


def _wrapper(card: Card, inner: str, settings: Mapping[str, str], more: Mapping[str, float]) -> str:
    """Return a subcircuit like the card's, which hands its own parameters or the `settings` to one `inner`."""
    defaults = instance_defaults(card)
    handed = " ".join(f"{key}={{{value}}}" for key, value in {**{key: key for key in defaults}, **settings}.items())
    instance = f"Xdrawn {' '.join(card.terminals.pins)} {inner} {handed}"
    return "\n".join([heading(card, {**defaults, **more}), instance, f".ends {card.name}"])
