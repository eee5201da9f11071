"""Which of a model's optional terms the user forces on or off, and which are left to the fit."""

from collections.abc import Iterable
from dataclasses import replace

from ..errors import InputError, require_known
from ..models import Model, Range
from ..models.parameters import Term

Terms = str | Iterable[str] | None


def forced(model: Model, terms: Terms, also: Iterable[str] = ()) -> dict[str, bool]:
    """From "+heat,-leakage". A term also goes by any of its parameters, and brings those that it needs."""
    words = [word.strip() for part in ([terms] if isinstance(terms, str) else terms or ()) for word in part.split(",")]
    aliases = {name: key for key, term in model.terms.items() for name in term.names}
    found: dict[str, bool] = {}
    for word in filter(None, [*words, *also]):
        if not model.terms:
            raise InputError(f"The model {model.name} has no optional terms. Leave out --terms.")
        name = word.lstrip("+-").lower()
        require_known(key := name if name in model.terms else aliases.get(name, name), model.terms, "term")
        if found.setdefault(key, word[0] != "-") != (word[0] != "-"):
            raise InputError(f"--terms switches {key} both on and off. Choose one.")
    for key, is_on in list(found.items()):
        for other in (aliases[name] for name in model.terms[key].needs if is_on):
            if not found.setdefault(other, True):
                raise InputError(f"--terms switches {key} on, which needs {other}. Leave -{other} out.")
    return found


def sorted_terms(
    model: Model, ranges: dict[str, Range], wishes: dict[str, bool], given: set[str], loss: str
) -> tuple[dict[str, Term], dict[str, Range], dict[str, Range]]:
    """The terms that are the fit's to choose, the ranges to search at first, and those to try later."""
    terms, first, spare = dict[str, Term](), dict(ranges), dict[str, Range]()
    for key, term in model.terms.items():
        if not term.names:  # it is no part of the equations
            continue
        names = [name for name in term.names if name in ranges]
        is_wanted = wishes.get(key) or bool(given & {*term.names})
        if wishes.get(key) and not given & {*term.names} and term.names[0] not in ranges:
            raise InputError(f"These data cannot give the {term.label}. Leave +{key} out, or give it with --fix.")
        if wishes.get(key) is False and is_wanted:
            raise InputError(f"--terms switches {key} off, but it has a --fix or a --bound. Choose one.")
        if is_wanted or not names or term.names[0] not in ranges:
            continue
        term = replace(term, names=tuple(names))
        # The published loss gets the published diode, and a transistor whatever lowers it.
        if loss in ("linear", "residual") and model.follows_gain:
            term = Term(term.label, term.names)
        is_off = key in wishes or term.is_late and loss in ("linear", "residual")
        if is_off or term.is_late:
            late = {name: first.pop(name) for name in ranges if name in names}
            spare |= {} if is_off else late
        terms |= {} if is_off else {key: term}
    return terms, first, spare
