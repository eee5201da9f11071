"""MkDocs hooks. The README becomes the first page, and the reference pages are filled in from the code."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files
from typer.main import get_command
from typer.testing import CliRunner

import compactfit
from compactfit.cli import app
from compactfit.custom import STANDARD
from compactfit.methods import offered
from compactfit.models import MODELS

README = Path(__file__).parents[1] / "README.md"


def on_files(files: Files, config: Any) -> None:
    text = README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace each `<!-- generated: NAME -->` with those sections."""
    writers = {"commands": _describe_commands, "parameters": _describe_parameters, "api": _describe_api}
    return re.sub(r"<!-- generated: (\w+) -->", lambda mark: "\n\n".join(writers[mark[1]]()), markdown)


def _show_output(title: str, *arguments: str) -> str:
    """Return a section that holds what the command line prints for these arguments."""
    ran = CliRunner().invoke(app, arguments, prog_name="compactfit", terminal_width=100, catch_exceptions=False)
    if ran.exit_code:
        raise RuntimeError(f"compactfit {' '.join(arguments)} failed: {ran.output}")
    return f"## `{title}`\n\n```text\n{ran.stdout.strip(chr(10))}\n```"


def _describe_commands() -> Iterator[str]:
    return (_show_output(name, name, "--help") for name in get_command(app).commands)


def _describe_parameters() -> Iterator[str]:
    return (_show_output(name, "models", name) for name in dict.fromkeys([*MODELS, *STANDARD, *offered()]))


def _describe_api() -> Iterator[str]:
    return (f"::: compactfit.{name}" for name in sorted(compactfit.__all__, key=lambda name: name[0].isupper()))
