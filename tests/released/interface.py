"""Describes today's interface in the form of interface.json, which holds the released one."""

import inspect
import json
import re

import pandas as pd
from typer.main import get_command

import compactfit as cf
from compactfit.cli import app

ATTRIBUTES = {
    "Card": "current conductances charge export add_to save load capacitance predict replay",
    "FitResult": "plot to_dict",
    "Measurements": "plot",
}


def flags():
    """For each command: the type that each flag or argument takes, whether it is required, and its default."""
    commands, found = get_command(app).commands, {}
    for callback in (command.callback for command in app.registered_commands):
        types = {name: p.annotation for name, p in inspect.signature(callback).parameters.items()}
        found[callback.__name__] = {
            flag: [re.sub(r"pathlib\.(_local\.)?", "", str(types[p.name].__origin__)), p.required, str(p.default)]
            for p in commands[callback.__name__].params
            for flag in p.opts
        }
    return found


def arguments():
    """For each public callable: each argument's position, if it has one, and its default."""
    found = {name: getattr(cf, name) for name in cf.__all__ if name not in ("InputError", "FitResult", "Measurements")}
    found |= {f"{c}.{name}": getattr(getattr(cf, c), name) for c in ATTRIBUTES for name in ATTRIBUTES[c].split()}

    def described(k, p):
        default = "required" if p.default is p.empty else "function" if callable(p.default) else repr(p.default)
        return [p.kind.name, k if p.kind is p.POSITIONAL_OR_KEYWORD else None, default]

    return {
        name: {p.name: described(k, p) for k, p in enumerate(inspect.signature(f).parameters.values())}
        for name, f in found.items()
    }


def keys(value, path=""):
    """Every path into a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in (f"{path}/{name}", *keys(item, f"{path}/{name}"))}
    return set()


def printed_keys(run, command):
    ran = run(*command.split(), "--json")
    assert ran.status == 0, ran.err
    found = keys(json.loads(ran.out))
    return found | {f"summary.csv/{name}" for name in pd.read_csv("out/summary.csv")} if "batch" in command else found
