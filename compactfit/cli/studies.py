"""`compare` and `tune`."""

from pathlib import Path
from typing import Annotated, Any

from ..display import Findings
from .options import Files, Json, ModelName, Out, Posing, Reading, Searching, Seed, Sharing, keywords, option
from .printing import progress_bar, show_json, show_tables, tell


def compare(
    files: Files,
    reading: Reading,
    posing: Posing,
    searching: Searching,
    sharing: Sharing,
    model: Annotated[list[str] | None, option("--model", "NAME,...", "The models to compare.")] = None,
    method: Annotated[list[str] | None, option("--method", "NAME,...", "The methods; else all that suit.")] = None,
    seeds: Annotated[int, option("--seeds", "N", "Runs of each, with seeds counted up from --seed.")] = 10,
    seed: Seed = 0,
    out: Out = Path("out"),
    as_json: Json = False,
) -> None:
    """Run methods and models side by side, over many seeds."""
    from ..methods import offered
    from ..models import DEFAULT_MODELS
    from ..parallel import Workers
    from ..studies import comparison

    data, workers = reading.read(files), Workers(sharing.workers, sharing.scheduler)
    options = keywords(posing, searching)
    models = _names(model or [DEFAULT_MODELS[data.kind]])
    methods = _names(method) if method else list(offered())
    each_seed = range(seed, seed + seeds)
    with progress_bar() as progress:
        findings = comparison.compare(data, models, methods, each_seed, workers, progress=progress, **options)
    findings.notes[:0] = data.notes
    _present("compare", str(data), findings, files, out, as_json)


def tune(
    files: Files,
    reading: Reading,
    posing: Posing,
    sharing: Sharing,
    method: Annotated[str, option("--method", "NAME", "ga, h-abc or bfo.")],
    model: ModelName = None,
    repeats: Annotated[int, option("--repeats", "N", "Runs for each row of the design.")] = 30,
    seed: Seed = 0,
    out: Out = Path("out"),
    as_json: Json = False,
) -> None:
    """Find an optimiser's best controls with Taguchi's design."""
    from ..extraction.starting import starting_model
    from ..parallel import Workers
    from ..problem.options import Options
    from ..problem.problem import Problem
    from ..studies import tuning

    data, workers = reading.read(files), Workers(sharing.workers, sharing.scheduler)
    chosen, options = starting_model(model, data, Options(**keywords(posing)), in_rounds=False)
    chosen = chosen.extended(options.asked_for)
    problem = Problem.pose(data.with_terminals(chosen.terminals), chosen, options)
    with progress_bar() as progress:
        best, findings = tuning.tune([problem], method, repeats, seed, workers, progress)
    flags = f"--method {method} --set " + ",".join(f"{name}={value}" for name, value in best.items())
    findings.notes[:0] = data.notes
    _present("tune", f"Best setting, for fit: {flags}", findings, files, out, as_json, best=best, flags=flags)


def _names(items: list[str]) -> list[str]:
    return list(dict.fromkeys(name.strip() for item in items for name in item.split(",")))


def _present(
    command: str, headline: str, findings: Findings, files: list[Path], out: Path, as_json: bool, **more: Any
) -> None:
    from ..reports.pages import save_findings

    kept = save_findings(command, headline, findings, out, files)
    tell("Note", [*findings.notes, *kept, f"Wrote {command}.html and {command}.png in {out}"])
    tell("Warning", findings.warnings)
    if as_json:
        show_json({"tables": {table.title: table.records() for table in findings.tables}, **more})
    else:
        show_tables(findings.tables)
        print(f"\n{headline}")
