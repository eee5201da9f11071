"""Options in groups: a dataclass of them is one argument of a command, and one topic of its `--help`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from ..shell import expand_home, expand_wildcards


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap `command` so that Typer sees each field of its dataclass arguments as an option of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [member for name, p in own.items() for member in members.get(name, {name: p}).values()]

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        given = {name: _expand_paths(value) for name, value in given.items()}
        built = {name: group(**{key: given.pop(key) for key in members[name]}) for name, group in groups.items()}
        command(**built, **given)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    gathered.__signature__ = signature  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    declaring = [base for group in groups.values() for base in group.__mro__ if "TOPIC" in vars(base)]
    topics = {name: base.TOPIC for base in declaring for name in base.__annotations__}
    gathered.topics = topics  # type: ignore[attr-defined]
    return gathered


def _expand_paths(value: Any) -> Any:
    """Do for a path, or a list of files, what a POSIX shell would have done. Any other value stays as it was typed."""
    if isinstance(value, Path):
        return expand_home(value)
    if isinstance(value, list) and all(isinstance(item, Path) for item in value):
        return [match for path in value for match in expand_wildcards(expand_home(path))]
    return value


class CommandWithTopics(TyperCommand):
    """Groups `--help` by topic. Typer does that only in its Rich help, which is slow to load."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        topics: dict[str | None, str] = getattr(self.callback, "topics", {})
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections.setdefault(topics.get(parameter.name, plain), []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
