"""The command line: argument parsing and printing only. Heavy libraries load inside the commands."""

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from . import cards, doctor, fitting, inspecting, studies, wafer
from .grouping import CommandWithTopics, with_option_groups
from .printing import tell

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for command in (
    fitting.demo,
    fitting.fit,
    fitting.app,
    inspecting.inspect,
    cards.predict,
    cards.verify,
    cards.export,
    cards.models,
    studies.compare,
    studies.tune,
    wafer.batch,
    doctor.doctor,
):
    app.command(cls=CommandWithTopics)(with_option_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"compactfit {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Turn measured I-V curves into model cards that are checked in ngspice. Try `compactfit demo`."""


def _set_encodings() -> None:
    """Write UTF-8 to a file or a pipe, where Windows would take a code page that lacks most characters."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            # A terminal that lacks µ must not end the run.
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="replace")


def main(arguments: list[str] | None = None) -> None:
    """Run the command line on `arguments`, or on those of the process. Bad input exits with status 2."""
    _set_encodings()
    arguments = sys.argv[1:] if arguments is None else arguments  # given none, Typer would expand them on Windows
    # Being told to stop should clean up as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    # Libraries load a great many lasting objects. Searching those for garbage only slows a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        try:
            app(arguments, prog_name="compactfit", obj=arguments)
        finally:
            sys.stdout.flush()  # A full disk may show only now.
    except InputError as error:
        tell("Error", [str(error)])
        sys.exit(2)
    except OSError as error:
        tell(
            "Error",
            [f"Cannot use {error.filename or 'the output'}: {error.strerror}. Check that place, and its free space."],
        )
        with suppress(OSError):
            sys.stdout.close()  # Python would try to write what is left once more, and print a traceback.
        sys.exit(2)
    except MemoryError:
        tell("Error", ["There is not enough memory. Thin the rows, or use fewer --workers."])
        sys.exit(2)
