"""Results go to standard output; notes, warnings and progress to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from ..display import Progress, Table, listing
from ..files import one_line

if TYPE_CHECKING:
    from ..extraction import FitResult
    from ..simulation.check import Check

_MOST_REASONS = 3  # the report has them all


def tell(label: str, messages: Iterable[str]) -> None:
    """Print each of `messages` on one line of standard error, after a `label` such as "Note"."""
    for message in messages:
        print(f"{label}: {one_line(message)}", file=sys.stderr)


def show_doubts(doubts: list[str]) -> None:
    """Warn of files that could be divided among the devices in another way."""
    tell("Warning", doubts)
    if doubts:
        tell("Note", ["To divide the files otherwise, correct the sample sheet that `inspect DIR --csv` prints."])


def show_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def show_tables(tables: Iterable[Table]) -> None:
    """Print plain aligned text. Nothing is cut or wrapped, whatever the terminal's width."""
    for table in tables:
        rows = [[one_line(cell) for cell in row] for row in (table.columns, *table.cells())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        print(f"\n{one_line(table.title)}")
        for row in rows:
            print("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def show_verdict(result: "FitResult", has_report: bool) -> None:
    """Print the grade, its first reasons, the ranges in which it holds, and how much more there is to read."""
    verdict = result.verdict
    print(f"\nVerdict: {verdict.grade}")
    for reason in verdict.reasons[:_MOST_REASONS]:
        print(f"  - {one_line(reason)}")
    print(f"  {result.card.covers_remark}")
    if more := len(verdict.reasons[_MOST_REASONS:]) + len(result.lesser_warnings):
        print(f"  {'The report' if has_report else '--json'} holds {more} more warning{'s' if more > 1 else ''}.")


def warn_of_checks(checks: Iterable["Check"]) -> None:
    """Warn of the checks that failed or did not run. Those that lack the same tool share one message."""
    names: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        if check.status in ("not checked", "failed"):
            names.setdefault((check.status, check.message), []).append(check.name)
    tell("Warning", [f"{', '.join(own)}: {status}. {message}" for (status, message), own in names.items()])


def show_check_line(checks: Iterable["Check"]) -> None:
    """Print one line that counts the checks of each status."""
    names: dict[str, list[str]] = {}
    for check in checks:
        names.setdefault(check.status, []).append(check.name)
    print("\nChecks: " + "; ".join(f"{len(own)} {status} ({listing(own, 2)})" for status, own in names.items()))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress as a bar on a terminal, and as a line at each quarter elsewhere, from its first report on."""
    if not sys.stderr.isatty():
        yield partial(_print_quarter, {})
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
    line = bar.add_task("")

    def report(task: str, done: float, total: float) -> None:
        bar.start()
        bar.update(line, description=task, completed=done, total=total)

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def _print_quarter(quarters: dict[str, int], task: str, done: float, total: float) -> None:
    """Print a line when a task has got a quarter further than `quarters` records."""
    if quarters.get(task, 0) < (quarter := int(4 * done / total)):
        quarters[task] = quarter
        print(f"{task}: {100 * done / total:.0f} %", file=sys.stderr)
