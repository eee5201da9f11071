"""Which of a model's optional terms the user forces on or off, and which are left to the fit."""

from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError, require_known
from ..measurements import Measurements
from ..models import Model, Range
from ..models.parameters import Term
from .evidence import Evidence
from .options import Options


class Plan(NamedTuple):
    """The terms that the fit may keep or drop, the ranges that it searches first, and those that it tries later.

    The laws for which the data lack `evidence` are in none of them.
    """

    terms: dict[str, Term]
    first: dict[str, Range]
    later: dict[str, Range]
    evidence: Evidence


def forced_terms(model: Model, options: Options) -> dict[str, bool]:
    """Return whether each term that the user names, as in "+heat,-leakage", is on.

    A term also goes by the name of any of its parameters, and switches on the terms that it needs.
    """
    known = model.strategy.terms
    words = options.term_words
    if options.shunt and "shunt" in known:
        words.append("shunt")
    term_of = {name: key for key, term in known.items() for name in term.names}
    forced: dict[str, bool] = {}
    for word in filter(None, words):
        if not known:
            raise InputError(f"The model {model.name} has no optional terms. Leave out --terms.")
        name, is_on = word.lstrip("+-").lower(), not word.startswith("-")
        key = name if name in known else term_of.get(name, name)
        require_known(key, known, "term")
        if forced.setdefault(key, is_on) != is_on:
            raise InputError(f"--terms switches {key} both on and off. Choose one.")
    for key in [key for key, is_on in forced.items() if is_on]:
        for needed in map(term_of.__getitem__, known[key].needs):
            if not forced.setdefault(needed, True):
                raise InputError(f"--terms switches {key} on, which needs {needed}. Leave -{needed} out.")
    return forced


def plan_terms(
    model: Model, data: Measurements, ranges: dict[str, Range], options: Options, is_published_loss: bool
) -> Plan:
    """Sort the `ranges` of all the parameters that these data could give, by what the user and the model ask for.

    A term that is forced on, fixed or bounded is simply fitted, and one that is forced off is not. Any other is the
    fit's to choose: a late one after the first search, and an ordinary one as part of it. A loss from the papers asks
    for the published diode, whose late terms stay off, and for the transistor with the least error, by any term.
    A law in size or temperature that the user does not ask for needs data that can tell it from scatter.
    """
    terms, forced = model.strategy.terms, forced_terms(model, options)
    asked = {term.switch for key, term in terms.items() if forced.get(key) and term.names}
    size_laws = {name for term in terms.values() if term.is_size_law for name in term.names}
    evidence = Evidence.of(model, data, ranges.keys() - {*options.bounds, *asked, *size_laws})
    # Sizes that are too close for the threshold's law are so for the others, unless the user asks for those.
    trends, wanted = model.strategy.trends, {*options.bounds, *(n for key in forced for n in terms[key].names)}
    too_close = {trends[name].condition for name in evidence.switched_off}
    lacking = evidence.switched_off | {name for name in size_laws - wanted if trends[name].condition in too_close}
    ranges = {name: span for name, span in (ranges | evidence.assumed).items() if name not in lacking}
    plan = Plan({}, dict(ranges), {}, evidence)
    plan.later.update({name: plan.first.pop(name) for name in ranges if model.strategy.stages.get(name)})
    for key, term in terms.items():
        if not term.names:  # A term without parameters, such as a meter's offset, is no part of the equations.
            continue
        given = {*options.fix, *options.bounds}
        if term.is_size_law and not forced.get(key):  # Each of these is a term by itself.
            term = replace(term, names=tuple(name for name in term.names if name in ranges.keys() - given) or ("",))
        is_given = not given.isdisjoint(term.names)
        is_measurable = term.switch in ranges
        if forced.get(key) and not is_given and not is_measurable:
            raise InputError(f"These data cannot give the {term.label}. Leave +{key} out, or give it with --fix.")
        if forced.get(key) is False and is_given:
            raise InputError(f"--terms switches {key} off, but it has a --fix or a --bound. Choose one.")
        if forced.get(key) or is_given or not is_measurable:
            continue
        term = replace(term, names=tuple(name for name in term.names if name in ranges))
        if is_published_loss and model.strategy.follows_gain and not term.is_size_law:
            term = Term(term.label, term.names)  # It is then an ordinary term, of the least worth.
        is_off = forced.get(key) is False or (term.is_late and is_published_loss)
        if is_off or term.is_late or term.is_size_law:
            own = {name: plan.first.pop(name) for name in ranges if name in term.names}
            plan.later.update({} if is_off else own)
        if not (is_off or term.is_size_law):
            plan.terms[key] = term
    return plan
