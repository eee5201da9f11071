"""A batch's own files: the tables, the workbook, the page and the figures."""

from collections.abc import Iterable
from itertools import chain, zip_longest

import pandas as pd

from ..display import Findings, Table
from ..files import csv_text
from ..reports.paper import Plot, paper_files
from .devices import Device
from .groups import Curves, assign_groups, describe_groups, group_statistics, overlay_charts
from .job import Job
from .store import Store
from .transfer_length import describe_series, find_series, series_table
from .variability import build_library
from .workbook import workbook

_MOST_LISTED = 200
# Beyond these numbers of points, the page and the workbook are slow to open and show nothing more.
_MOST_DRAWN, _MOST_TABULATED = 30_000, 150_000
_MOST_CURVES = 8000  # two columns each must fit on a sheet
_LEADS = {
    "Figures by group": "These are read off the measured curves, with no model. Dead devices do not count. A box spans "
    "the middle half of its group, with a line at the median, and each point is a device.",
    "Contact resistance": "The transfer-length method, with each device's overdrive taken from its own threshold. Rc "
    "is that of source and drain together. One overdrive cannot tell it from an offset of the length.",
    "Curves by group": "Each line is one measured curve.",
    "The model's parameters": "These describe the fitted cards. For a paper, quote the measured figures above.",
}


def compile_results(
    summary: pd.DataFrame, devices: list[Device], store: Store, job: Job
) -> tuple[list[str], dict[str, str | bytes]]:
    """Fill the summary's column `outlier`, and return the notes, headed by the yield, and the files by name.

    Args:
        summary: A row for each of `devices`.
        devices: The devices, whose records are in `store`.
        store: The batch's folder.
        job: How the devices were read, fitted and drawn.
    """
    from ..reports.pages import render

    def curves_of(row: int) -> Curves:
        return store.curves(devices[row])

    summary["outlier"], corners = build_library(summary, devices, store, job)
    groups = assign_groups(summary)
    statistics, series = group_statistics(groups), find_series(groups, curves_of)
    by_group, contacts, tlm = describe_groups(groups, statistics), describe_series(series), series_table(series)

    # One device of each group in turn, so that a limit thins all groups alike.
    turns = chain.from_iterable(zip_longest(*(rows.index for rows in groups.values())))
    in_turn = [row for row in turns if row is not None]
    wanted = dict.fromkeys([*in_turn, *summary.index[summary["on_current"].notna()]])
    tabulated = _take_curves(((row, curves_of(row)) for row in wanted), _MOST_TABULATED)
    drawn = _take_curves(((row, tabulated[row]) for row in in_turn if row in tabulated), _MOST_DRAWN)
    overlays = Findings(charts=list(overlay_charts(groups, drawn)))
    if len(drawn) < len(in_turn):
        overlays.notes.append(f"The overlays draw {len(drawn)} of the {len(in_turn)} devices, from all groups in turn.")
    if len(tabulated) < len(wanted):
        overlays.notes.append(f"summary.xlsx has the curves of {len(tabulated)} of the {len(wanted)} devices.")

    headline = _describe_yield(summary)
    shown = {"Figures by group": by_group, "Contact resistance": contacts, "Curves by group": overlays}
    sections = [(title, _LEADS[title], findings) for title, findings in shown.items() if findings.charts]
    sections.append(("Yield", headline, Findings(tables=_yield_tables(summary))))
    sections.append(("The model's parameters", _LEADS["The model's parameters"], corners))
    files: dict[str, str | bytes] = {
        "summary.csv": csv_text(summary),
        "summary.xlsx": workbook(summary, statistics, tlm, dict(sorted(tabulated.items()))),
        "groups.csv": csv_text(statistics),
        "variability.html": render("batch.html", sections=sections),
        **corners.files,
    }
    if series:
        files["tlm.csv"] = csv_text(tlm)
    if figures := job.paper.format:
        plots = [Plot(f"box-{chart.title}", chart) for chart in by_group.charts]
        plots += [Plot(f"overlay-{chart.title.replace('= -', 'minus ')}", chart) for chart in overlays.charts]
        files |= paper_files(plots + [Plot(chart.title, chart) for chart in contacts.charts], figures)
    return [headline, *by_group.warnings, *contacts.warnings, *overlays.notes, *corners.notes], files


def _take_curves(candidates: Iterable[tuple[int, Curves]], most_points: int) -> dict[int, Curves]:
    """Take the curves of one device after another, while there is room."""
    taken, points, count = {}, 0, 0
    for row, curves in candidates:
        points, count = points + sum(len(curve["x"]) for curve in curves), count + len(curves)
        if points > most_points or count > _MOST_CURVES:
            break
        taken[row] = curves
    return taken


def _describe_yield(summary: pd.DataFrame) -> str:
    """State the yield. A file that cannot be read says nothing about the process, so it does not count."""
    working, dead = _count_working(summary)
    others = len(summary) - working - dead
    text = f"Yield {100 * working / max(working + dead, 1):.1f} %: {working} of {working + dead} devices work."
    return f"{text} {others} more could not be read, fitted or checked." if others else text


def _count_working(rows: pd.DataFrame) -> tuple[int, int]:
    """Return the numbers of working and of dead devices."""
    return int((rows["status"] == "ok").sum()), int((rows["grade"] == "rejected").sum())


def _yield_tables(summary: pd.DataFrame) -> list[Table]:
    tables, names = [], summary["group"].fillna("").replace("", "no group")
    if names.nunique() > 1:
        rows = []
        for name, own in summary.groupby(names, sort=False):
            working, dead = _count_working(own)
            rows.append((name, working, dead, f"{100 * working / (working + dead):.1f} %" if working + dead else ""))
        tables.append(Table("By group", ("group", "working", "dead", "yield"), rows))
    reasons = summary["reason"].where(summary["outlier"] == "", summary["outlier"])
    if left_out := list(zip(summary["device"][reasons != ""], reasons[reasons != ""], strict=True)):
        more = f" (the first {_MOST_LISTED})" if len(left_out) > _MOST_LISTED else ""
        tables.append(Table(f"Left out of the corners{more}", ("device", "why"), left_out[:_MOST_LISTED]))
    return tables
