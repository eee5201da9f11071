"""A card of a compiled model as its users expect it: a plain `.model` card, by itself or in a subcircuit."""

import textwrap
from collections.abc import Mapping
from functools import partial

from ..cards import Card
from ..custom import recipe_of
from ..custom.module import declared_sizes
from ..errors import InputError
from . import osdi
from .format import Format
from .preamble import number, preamble
from .subcircuit import heading, instance_defaults


def given_values(card: Card) -> dict[str, float]:
    """Return every parameter that the card gives its module: the settings, and what was fitted."""
    return card.source.get("settings", {}) | card.parameters


def own_sizes(card: Card) -> dict[str, tuple[str, float]]:
    """Return the module's name for each of "w" and "l" that it has, and how many of its units make a metre."""
    if "sizes" in card.source:
        return card.source["sizes"]
    return {name: (name, 1.0) for name in card.terminals.sizes if name in declared_sizes(card.source["veriloga"])}


def ports(card: Card) -> list[str]:
    """Return the card's pin at each of the module's ports. A body that the card lacks is tied to the source."""
    pins = card.terminals.pins
    return [pin if pin in pins else card.terminals.reference_pin for pin in card.source.get("ports", pins)]


def is_built_in(card: Card) -> bool:
    """Tell whether the card's model is one of ngspice's own, and so needs no OSDI library."""
    recipe = recipe_of(card.source)
    return bool(recipe and recipe.built_in)


def _statement(card: Card, name: str, more: Mapping[str, str], module: str | None = None) -> str:
    """Return the `.model` statement of this name, with `more` settings at its head."""
    values, recipe = given_values(card), recipe_of(card.source)
    if recipe and recipe.built_in:
        kind = f"{'pmos' if values.pop('type', 1) < 0 else 'nmos'} {recipe.built_in}"
    else:
        kind = recipe.module if recipe else module or osdi.compiled_name(card)
    texts = {
        **more,
        **{key: str(x) if isinstance(x, int) else number(x) for key, x in values.items() if key not in more},
    }
    settings = textwrap.wrap(" ".join(f"{key}={text}" for key, text in texts.items()), 110, break_on_hyphens=False)
    return "\n+ ".join([f".model {name} {kind}", *settings])


def _how_to_load(card: Card) -> list[str]:
    if is_built_in(card):
        return []
    return [
        f"* `compactfit export card.json --format osdi` writes {card.name}.osdi for your machine.",
        f"* Load it first, in a control block: pre_osdi {card.name}.osdi",
    ]


def plain_card(card: Card) -> str:
    """Return the `.model` card, of the card's name. That of a user's module has the measured size too."""
    sizes = {} if "standard" in card.source else own_sizes(card)
    more = {own: number(per_metre * card.device[name]) for name, (own, per_metre) in sizes.items()}
    return preamble(card, "*") + "\n".join([*_how_to_load(card), _statement(card, card.name, more), ""])


def library(card: Card, scale: float = 1.0, module: str | None = None) -> str:
    """Return the `.model` card in a subcircuit with the card's pins, and with w and l in units of `scale` metres.

    A user's module gets its size on the `.model` line, as it may not declare that for an instance. `module`
    replaces the name under which it is compiled.
    """
    recipe, sizes = recipe_of(card.source), own_sizes(card)
    taken = {"m", *sizes, *(("delvto", "mulu0") if recipe else ())}
    defaults = {name: value for name, value in instance_defaults(card, scale).items() if name in taken}
    unit = 1.0 if is_built_in(card) else scale  # `.option scale` does reach a built-in device.
    texts = {own: f"{{{name}*{number(unit * per_metre)}}}" for name, (own, per_metre) in sizes.items()}
    instance = []
    if recipe:
        instance = [*(f"{name.lower()}={text}" for name, text in texts.items()), recipe.offsets(card.sign)]
    lines = [
        *_how_to_load(card),
        heading(card, defaults),
        _statement(card, "cf_model", {} if recipe else texts, module),
        " ".join(["M1" if is_built_in(card) else "N1", *ports(card), "cf_model", *instance, "m={m}"]),
        f".ends {card.name}\n",
    ]
    return preamble(card, "*") + "\n".join(lines)


def _refuse(advice: str, card: Card, scale: float = 1.0) -> str:
    raise InputError(advice.format(model=card.model))


def format_for(card: Card, name: str, usual: Format) -> Format:
    """Return the format of this name as it is for a compiled model's card, given the `usual` one."""
    is_standard, refusal = "standard" in card.source, ""
    if name in ("ltspice", "xyce") and not is_standard:
        refusal = "A card of {model} exists only as Verilog-A. Use --format osdi, veriloga or spectre."
    elif name in ("ltspice", "xyce", "veriloga", "spectre") and is_standard:
        refusal = "{model} is a standard model. Give your simulator the plain .model card of --format native."
    elif name == "osdi" and is_built_in(card):
        refusal = "ngspice has {model} built in, so there is nothing to load. Use --format ngspice."
    if refusal:
        return usual._replace(write=partial(_refuse, refusal))
    if name == "native":
        return Format(plain_card, usual.suffix)
    if name == "osdi":
        return usual._replace(write=library)
    return Format(library, usual.suffix, scales=True) if name == "ngspice" else usual
