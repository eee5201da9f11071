"""`--terms`: which of a model's optional terms the user forces on or off."""

from collections.abc import Iterable

from ..errors import InputError, require_known
from ..models import Model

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
