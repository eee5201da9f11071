"""`python -m bench [NAME...]` runs the benchmarks and prints one table."""

import sys
from importlib import import_module

from compactfit.cli.printing import show_tables
from compactfit.display import Table
from compactfit.errors import require_known
from tests.devices import DATA

BENCHMARKS = (
    "peers",
    "baseline",
    "fits",
    "seeds",
    "command",
    "reading",
    "layouts",
    "bad_readings",
    "verdicts",
    "prediction",
    "sizes",
    "standard_models",
    "bees",
    "papers",
    "tuning",
    "contact",
    "gain",
    "body",
    "diodes",
    "neural",
    "circuits",
    "rings",
    "native",
    "networks",
    "intervals",
    "wafer",
    "library",
    "transfer_length",
    "workbench",
)
VERDICTS = {True: "met", False: "MISSED", None: ""}


def main(names: list[str]) -> None:
    rows = []
    for name in names:
        require_known(name, BENCHMARKS, "benchmark")
    for name in names or BENCHMARKS:
        module = import_module(f"bench.{name}")
        if getattr(module, "NEEDS_DATA", False) and not DATA.is_dir():
            rows.append((name, "all", f"not run: no measurements in {DATA}", "", ""))
            continue
        for row in module.run():
            print(f"{name}: {row.measure}: {row.result}", file=sys.stderr)
            rows.append((name, row.measure, row.result, row.target, VERDICTS[row.met]))
    show_tables([Table("Benchmarks", ("bench", "measure", "result", "target", ""), rows)])


if __name__ == "__main__":
    main(sys.argv[1:])
