"""How data and results show themselves in a notebook."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ..cards import Card
from ..display import Table
from ..files import PathLike, write_files
from ..measurements import Measurements
from .charts import current_charts
from .drawing import figure, picture_for
from .pages import render


def plot(data: Measurements, card: Card | None, path: PathLike | None) -> Figure:
    """Return a figure of `data`, with the curves of `card` if there is one. Save it too, if `path` is given."""
    charts = current_charts(data, card)
    if path is not None:
        write_files({Path(path): picture_for(charts, Path(path))})
    return figure(charts)


def html(title: str, tables: Sequence[Table], remarks: Sequence[str], data: Measurements, card: Card | None) -> str:
    """Return a notebook cell with `title`, `tables` and `remarks`, and charts of `data` and `card`."""
    return render("cell.html", title=title, tables=tables, remarks=remarks, charts=current_charts(data, card))
