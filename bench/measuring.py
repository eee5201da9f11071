"""Clocks, memory gauges, and the row that a benchmark reports."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
SEEDS = range(30)

# A child inherits its parent's peak memory, so a small process stands between the benchmark and the command.
_GAUGE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3)
"""


class Row(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None


def under(measure: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(measure, f"{value:.3g} {unit}".strip(), f"under {limit:g} {unit}".strip(), bool(value < limit))


def over(measure: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(measure, f"{value:.3g} {unit}".strip(), f"{limit:g} {unit} or more", bool(value >= limit))


def all_of(measure: str, successes: list[bool]) -> Row:
    return Row(measure, f"{sum(successes)} of {len(successes)}", "all", all(successes))


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def seconds(work: Callable[..., Any], *arguments: Any, repeats: int = 5, **options: Any) -> float:
    return median(timed(work, *arguments, **options)[0] for _ in range(repeats))


def command(*arguments: object, repeats: int = 1) -> tuple[float, float]:
    """Return the seconds of a command in a fresh process, and the peak MB of its largest one."""
    line = [sys.executable, "-c", _GAUGE, sys.executable, "-m", "compactfit", *map(str, arguments)]
    runs = [subprocess.check_output(line, cwd=ROOT).split() for _ in range(repeats)]
    return median(float(run[0]) for run in runs), max(float(run[1]) for run in runs)
