"""`--start` and `--free`: the card at which a fit begins, and the parameters that it may move."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..arrays import Array
from ..cards import Card
from ..custom import STANDARD, resolve_model
from ..custom.model_card import ModelCard, model_cards
from ..custom.preparing import Request, prepared, spelling
from ..display import listing
from ..errors import InputError, require_known
from ..files import PathLike
from ..measurements import Measurements
from ..models import DEFAULT_MODELS, Bias, Model, Range
from ..models.parameters import Term
from ..problem.options import Options

_MOST_BYTES = 50_000_000  # A foundry's whole library has a few million.
_SIGNS = {"nmos": 1.0, "pmos": -1.0}
_BSIM4_LEVELS = (14, 54)
_NO_NUMBERS = {"version", "w", "l"}  # A card may give these as a text, or as an instance's.


class Start(NamedTuple):
    """What the file of `--start` holds: a card of compactfit's, or else the `.model` cards of a SPICE library."""

    file: str
    card: Card | None
    library: list[ModelCard]


def read_start(start: "PathLike | Card | Start") -> Start:
    """Read a card.json or a SPICE library."""
    if isinstance(start, Start):
        return start
    if isinstance(start, Card):
        return Start(start.name, start, [])
    try:
        with Path(start).open(encoding="utf-8-sig", errors="replace") as file:
            text = file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"Cannot open {start}: {error.strerror}. Give --start a .model card or a card.json.") from None
    if text.lstrip().startswith("{"):
        return Start(Path(start).name, Card.load(start), [])
    if not (library := model_cards(text)):
        raise InputError(f"{start} has no .model card. Give --start a file that has one, or a card.json.")
    return Start(Path(start).name, None, library)


def _sign_of(card: ModelCard) -> float | None:
    return _SIGNS.get(card.kind, card.values.get("type"))


def _covers(card: ModelCard, data: Measurements) -> bool:
    """Tell whether a card's bin holds all the measured sizes. A bin includes its lower edge."""
    return all(
        card.values.get(f"{name}min", 0) * (1 - 1e-9) <= data.bias[name].min()
        and data.bias[name].max() < card.values.get(f"{name}max", 1e9) * (1 - 1e-9)
        for name in data.terminals.sizes
    )


def _select_card(start: Start, data: Measurements, name: str) -> ModelCard:
    """Return the library's card that has the device's `name`, or else the one of its kind, polarity and size."""
    cards = [
        card for card in start.library if name.lower() in (card.name, card.name.partition(".")[0])
    ] or start.library
    is_gated = bool(data.terminals.gate)
    tests = (
        lambda card: card.kind not in ("r", "c", "npn", "pnp", *(("d",) if is_gated else _SIGNS)),
        lambda card: not is_gated or _sign_of(card) in (None, data.sign),
        lambda card: _covers(card, data),
    )
    for suits in tests:
        cards = [card for card in cards if suits(card)] or cards
    if len(cards) > 1:
        raise InputError(
            f"{start.file} has {len(cards)} cards, and no one of them is the one for these data: "
            f"{listing([card.name for card in cards], 4)}. Choose with --name, or copy one into a file of its own."
        )
    if lacking := [name for name in cards[0].unresolved if name not in _NO_NUMBERS]:
        raise InputError(
            f"{start.file}: {lacking[0]} = {cards[0].unresolved[lacking[0]][:60]} in {cards[0].name} is no number. "
            "Write the number, or copy the .param lines that it needs into this file, once each."
        )
    return cards[0]


def _model_of(card: ModelCard, file: str) -> str:
    """Return the name of the model that a `.model` card is for."""
    if card.kind in _SIGNS and card.values.get("level") in _BSIM4_LEVELS:
        return "bsim4"
    if card.kind == "d":
        return DEFAULT_MODELS["diode"]
    for name, recipe in STANDARD.items():
        if card.kind.startswith((name, recipe.module)) or card.values.get("level") == 103 and name == "psp103":
            return name
    raise InputError(f"The card {card.name} in {file} is not one of BSIM4 or PSP 103. Give its Verilog-A with --model.")


def _starting_values(
    model: str | PathLike | Model | None, start: Start, data: Measurements, name: str
) -> tuple[Model, dict[str, float]]:
    """Return the model, which is the start's unless the user names one, and the start's values."""
    if card := start.card:
        chosen = resolve_model(model) if model else card.definition
        if chosen.has_subcircuit and chosen.name != card.model:
            raise InputError(f"{start.file} is a card of {card.model}, and not of {chosen.name}. Leave out --model.")
        if card.kind == data.kind and card.sign != data.sign:
            raise InputError(f"{start.file} is of the other polarity than these {data.polarity}-type data.")
        return chosen, card.source.get("settings", {}) | card.parameters
    selected = _select_card(start, data, name)
    chosen, values = resolve_model(model or _model_of(selected, start.file)), dict(selected.values)
    if "standard" in chosen.source and _model_of(selected, start.file) != chosen.name:
        raise InputError(f"The card {selected.name} in {start.file} is not one of {chosen.name}. Leave out --model.")
    return chosen, values | ({"type": _SIGNS[selected.kind]} if selected.kind in _SIGNS else {})


def starting_model(
    model: str | PathLike | Model | None,
    data: Measurements,
    options: Options,
    start: "PathLike | Card | Start | None" = None,
    free: str | Sequence[str] | None = None,
    name: str = "",
    in_rounds: bool = True,
) -> tuple[Model, Options]:
    """Return the model that the user named, or the default one, as it begins a fit to the data; and its options.

    `in_rounds` says whether the method can choose among many parameters. `fit` describes the other arguments.
    """
    if start is None:
        chosen, values = resolve_model(model or DEFAULT_MODELS[data.kind]), None
    else:
        chosen, values = _starting_values(model, start := read_start(start), data, name)
    if chosen.kind != data.kind:
        raise InputError(
            f"The model {chosen.name!r} is for a {chosen.kind}, but the data are a {data.kind}'s. Choose another "
            "model (see `compactfit models`), or say what the columns are with --columns."
        )
    names = [word.strip() for part in ([free] if isinstance(free, str) else free or ()) for word in part.split(",")]
    names = list(filter(None, names))
    if free is not None and not names:
        raise InputError("--free names no parameter. Write it as in --free vth0,u0.")
    if not chosen.has_subcircuit:
        names = [spelling(chosen, name) for name in names]
        fix, bounds = (
            {spelling(chosen, name): x for name, x in given.items()} for given in (options.fix, options.bounds)
        )
        options = replace(options, fix=fix, bounds=bounds)  # type: ignore[arg-type]
    if both := options.fix.keys() & names:
        raise InputError(f"{min(both)} is both fixed and free. Choose one.")
    if not chosen.has_subcircuit:
        body = next((not word.startswith("-") for word in options.term_words if word.lstrip("+-") == "body"), None)
        return prepared(
            chosen, data, Request(values, names, options.fix, list(options.bounds), body, in_rounds)
        ), options
    if values is None and not names:
        return chosen, options
    return _begin_built_in(chosen, data, options, start.card if start else None, values or {}, names)


def _begin_built_in(
    model: Model, data: Measurements, options: Options, card: Card | None, values: dict[str, float], free: list[str]
) -> tuple[Model, Options]:
    """Return a built-in model with one search that begins at the `values`. With `free`, all else is held there."""
    if model.inputs:
        raise InputError(f"The model {model.name} has its own training. Leave out --start and --free.")
    model = model.extended({*values, *free, *options.asked_for})
    values = {name: value for name, value in values.items() if name in model.table}
    mirrored = model.oriented(values, data.sign)
    strategy = replace(model.strategy, start=mirrored, starts_at_defaults=bool(values))
    if not free:
        return replace(model, strategy=strategy), options
    for name in free:
        require_known(name, model.table, f"{model.name} parameter")
    _require_same_reference(model, data, card, values)
    whole, held = model.strategy.ranges, model.table.keys() - {*free, *options.bounds}

    def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
        found = whole(bias, measured)
        if lacking := [name for name in free if name not in found and name not in options.bounds]:
            raise InputError(f"These data cannot give {lacking[0]}. Leave it out of --free, or give it a --bound.")
        return {name: span for name, span in found.items() if name not in held}

    terms = {key: Term(term.label, ()) for key, term in strategy.terms.items()}
    trends = {name: trend for name, trend in strategy.trends.items() if name not in held and name not in free}
    begun = {p.name: p.default for p in model.parameters if not p.optional} | values
    fix = {name: value for name, value in begun.items() if name in held}
    strategy = replace(strategy, ranges=ranges, terms=terms, trends=trends)
    return replace(model, strategy=strategy), replace(options, fix=fix | dict(options.fix))


def _require_same_reference(model: Model, data: Measurements, card: Card | None, values: dict[str, float]) -> None:
    """A card's parameters hold at its own size and temperature, so with a law in those they mean less elsewhere."""
    for law in model.laws if card else ():
        here, there = data.reference.get(law.condition), card.device.get(law.condition) if card else None
        if here and there and abs(here / there - 1) > 0.01 and values.get(str(law.coefficient)):
            raise InputError(
                f"The card of --start holds at {law.condition} = {there:g} and has a law in that, but these data are "
                f"at {here:g}. Leave out --free, or begin at a card of this {law.condition}."
            )
