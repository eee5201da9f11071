"""Whether a generated file was read as it was written."""

from pathlib import Path

import numpy as np

import compactfit

from .generator import SIGNALS
from .habits import FACTS


def _in_order(table):
    rows = table.to_numpy(float)
    return np.array(sorted(rows, key=lambda row: [float(f"{value:.9g}") for value in row]))


def difference(table, truth):
    """The first way in which a table departs from the truth, or None."""
    found = [name for name in (*SIGNALS, *FACTS) if name in table and table[name].notna().any()]
    wanted = [name for name in truth if name != "curve"]
    if found != wanted:
        return f"columns {found} in place of {wanted}"
    if len(table) != len(truth):
        return f"{len(table)} rows in place of {len(truth)}"
    close = np.isclose(_in_order(table[wanted]), _in_order(truth[wanted]), rtol=1e-6, atol=1e-22).all(axis=0)
    if not close.all():
        return f"wrong values of {[name for name, right in zip(wanted, close, strict=True) if not right]}"
    if table["curve"].nunique() != truth["curve"].nunique():
        return f"{table['curve'].nunique()} curves in place of {truth['curve'].nunique()}"
    return None


def judge(sample, folder):
    """`right`, `refused` or `misread`; or `warned` where a guess at what the file lacks was noted, but wrong."""
    path = Path(folder, sample.name)
    path.write_bytes(sample.content)
    try:
        data = compactfit.read(path)
    except compactfit.InputError:
        return "refused"
    fault = difference(data.table, sample.truth)
    is_warned = fault == "wrong values of ['temperature']" and "--unit temperature=K" in " ".join(data.notes)
    return "right" if not fault else "warned" if is_warned and not sample.complete else "misread"
