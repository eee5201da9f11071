"""`predict`, `verify`, `export` and `models`."""

import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import typer

from ..display import Table
from ..errors import InputError, require_known
from ..export import FORMATS, format_named
from ..files import csv_text, publish
from .options import CardPath, Circuits, Files, Json, PointTime, Reading, option
from .printing import show_json, show_tables, tell


def predict(
    card: CardPath,
    files: Files,
    reading: Reading,
    history: Annotated[bool, option("--history", None, "Replay the files in this order, through the traps.")] = False,
    point_time: PointTime = None,
) -> None:
    """Print the tidy table, with the card's current or capacitance last."""
    import numpy as np

    from ..cards import Card
    from ..measurements.analysis.timeline import seconds_of
    from ..measurements.sequences import read_sequence

    if point_time and not history:
        raise InputError("--point-time is for the traps. Add --history, or leave it out.")
    loaded = Card.load(card)
    data = read_sequence(files, **reading.arguments()) if history else reading.read(files)
    with np.errstate(all="ignore"):  # rows with an overflow code for a voltage are printed too
        predicted = loaded.replay(data.rows, seconds_of(point_time)) if history else loaded.predict(data.readings)
    tell("Note", data.with_terminals(loaded.terminals).notes)
    sys.stdout.write(csv_text(data.readings.assign(model=predicted)))


def verify(
    card: CardPath,
    reading: Reading,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE...]", help="Also check at these biases.")] = None,
    circuits: Circuits = False,
    out: Annotated[Path | None, option("--out", "DIR", "For the circuits' files; else circuits/ by the card.")] = None,
    as_json: Json = False,
) -> None:
    """Run a card's files in the simulators, and check them."""
    from .. import simulation

    verification = simulation.verify(card, reading.read(files) if files else None, circuits=circuits)
    if verification.circuits.files:
        from ..reports.pages import save_findings

        folder, findings = out or card.parent / "circuits", verification.circuits
        findings.warnings = [f"{c.name}: {c.message}" for c in verification.checks if c.status == "failed"]
        headline = f"The test circuits of {card}, in ngspice with default options."
        kept = save_findings("circuits", headline, findings, folder, [card, *(files or ())])
        tell("Note", [*kept, f"Wrote circuits.html, circuits.png and the sized netlists in {folder}"])
    needed = verification.checks[0]
    lack = needed.message if needed.status == "not checked" else None  # it is told once, below
    if as_json:
        show_json(verification.to_dict())
    else:
        rows = [
            (check.name, check.status, "" if check.message == lack else check.message) for check in verification.checks
        ]
        show_tables([*verification.circuits.tables, Table("Checks", ("check", "result", ""), rows)])
    if lack:
        tell("Error", [f"This card cannot be verified without {needed.name}. {lack}"])
    raise typer.Exit(int(not verification.ok))


def export(
    card: CardPath,
    format: Annotated[str, option("--format", "NAME", f"One of {', '.join(FORMATS)}.")],
    out: Annotated[Path | None, option("--out", "FILE", "Write here instead of to standard output.")] = None,
    name: Annotated[
        str | None, option("--name", "NAME", "Another name, so that two cards can share a netlist.")
    ] = None,
    scale: Annotated[str | None, option("--scale", "UNIT", "As the deck's `.option scale`, such as 1u.")] = None,
    no_noise: Annotated[bool, option("--no-noise", None, "Leave out a subcircuit's noise, for speed.")] = False,
) -> None:
    """Write a card for a simulator."""
    from ..cards import Card

    loaded = Card.load(card)
    loaded = replace(loaded, name=name or loaded.name)
    text, chosen = loaded.export(format, scale=scale, noise=not no_noise), format_named(format, loaded)
    needed = dict(chosen.loads(loaded))
    if out and out.suffix == ".osdi" and chosen.advice:  # that name is for the compiled file
        needed, out = {out.name: needed.popitem()[1]}, out.with_name(f"{out.stem}_osdi.lib")
    if out:
        tell("Note", [*publish(out.parent, needed | {out.name: text}, [card]), f"Wrote {out}"])
    else:
        tell("Note", publish(Path(), needed, [card]) if chosen.advice else [])
        sys.stdout.write(text)
    if chosen.advice:
        folder = out.parent if out else Path()
        first = (folder / next(iter(needed))).as_posix()  # for a deck, where a backslash is an escape
        tell("Note", [chosen.advice.format(loaded=first, written=out.as_posix() if out else "this text")])


def models(name: Annotated[str | None, typer.Argument(help="A model or a method to describe.")] = None) -> None:
    """List the models and the methods, or describe one."""
    from ..custom import STANDARD
    from ..custom.standard.outline import Outline
    from ..methods import METHODS, offered
    from ..models import MODELS

    if name is None:
        listed = [(model.name, model.summary, " ".join(model.table)) for model in MODELS.values()]
        listed += [(key, recipe.summary, "hundreds, freed in rounds") for key, recipe in STANDARD.items()]
        methods = [(key, ", ".join(method.models) or "any", method.summary) for key, method in offered().items()]
        terms = [(model.name, " ".join(model.strategy.terms)) for model in MODELS.values() if model.strategy.terms]
        tables = [Table("Models", ("name", "", "parameters"), listed), Table("For --terms", ("model", "terms"), terms)]
        show_tables([*tables, Table("Methods", ("name", "for", ""), methods)])
        return
    require_known(name, dict.fromkeys([*MODELS, *STANDARD, *METHODS]), "model or method")
    if name in STANDARD:
        rows = [(knob.name, knob.unit, knob.description) for knob in STANDARD[name].knobs(Outline())]
        show_tables([Table(STANDARD[name].summary, ("parameter", "unit", "meaning"), rows)])
    if name in MODELS:
        rows = [(p.name, p.unit, p.description) for p in MODELS[name].parameters]
        show_tables([Table(MODELS[name].summary, ("parameter", "unit", "meaning"), rows)])
        own = [(key, " ".join(term.names), term.label) for key, term in MODELS[name].strategy.terms.items()]
        if own:
            show_tables([Table("Optional terms", ("for --terms", "parameters", ""), own)])
    if method := METHODS.get(name):
        rows = [
            (c.name, str(c.default).strip("()").replace(" ", ""), c.metadata["meaning"])
            for c in fields(method.controls)
        ]
        show_tables([Table(method.summary, ("control for --set", "default", "meaning"), rows)])
