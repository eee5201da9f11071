"""What `fit` returns."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..cards import Card
from ..display import Chart, Findings, Label, Reason, Table
from ..files import PathLike
from ..measurements import Measurements
from ..methods.method import Solution
from ..trust.assessment import Assessment
from ..trust.comparison import counterpart, gaps
from ..trust.merit import merit
from ..trust.uncertainty import Uncertainty
from ..trust.verdict import Verdict, judge
from .labels import CONSISTENCY, FIGURES, FRACTIONS, figure_table
from .process import device_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class FitResult:
    """The card, and what there is to say about it.

    Attributes:
        card: The fitted card.
        data: The measurements as they were fitted, with any branch or offset that the fit left out.
        fitted: The names of the card's parameters that the fit moved.
        derived: Figures that follow from the card, such as a mobility, in SI units.
        history: Rows of evaluations, seconds and loss.
        interrupted: Whether Ctrl-C ended the search, so that the card is only the best so far.
        shifts: Each file's or curve's name and threshold shift in V, where drift was fitted.
        assumptions: Those of the notes that name what nobody gave.
        consistency: How far the curves disagree with each other, and their hysteresis.
        solution: The solved problem. It is for this package's own use, and is not pickled.
    """

    card: Card
    data: Measurements
    fitted: tuple[str, ...] = ()
    derived: dict[str, float] = field(default_factory=dict)
    history: Array = field(default_factory=lambda: np.empty((0, 3)))
    interrupted: bool = False
    shifts: list[tuple[str, float]] = field(default_factory=list)
    _found: Findings = field(default_factory=Findings)
    _assess: Callable[[], Assessment] = Assessment
    _labels: dict[str, Label] = field(default_factory=dict)
    _reasons: list[Reason] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    consistency: dict[str, float] = field(default_factory=dict)
    solution: Solution | None = None
    _contradictions: list[Reason] = field(default_factory=list)
    _scatter: str = ""
    _raw: Measurements | None = None
    _steady: Measurements | None = None

    @cached_property
    def verdict(self) -> Verdict:
        """The `grade` ("good", "fair", "poor" or "rejected") and the `reasons` for it."""
        reasons = [*self._reasons, *gaps(self.merit, self._stated, self.data)]
        return judge(self.card, self.data, self._steady or self.data, reasons, self._scatter, self._contradictions)

    @cached_property
    def devices(self) -> pd.DataFrame:
        """A row for each device: its `w` and `l`, and the `delvto` (V) and `mulu0` with which the card meets it.

        `nrmse` is the error that then remains. A diode has no size, and its `mulu0` stands for its area.
        """
        return device_table(self.card, self._raw or self.data)

    @cached_property
    def _measured(self) -> tuple[dict[str, float], Findings]:
        return merit(self._raw or self.data)

    @property
    def _stated(self) -> dict[str, float]:
        """The card's own mobility, threshold and swing."""
        mobility = {name: value for name, value in self.derived.items() if name == "mobility"}
        return mobility | self.card.definition.stated_figures(self.card.values)

    @cached_property
    def _assessment(self) -> Assessment:
        """The intervals. They take about as long as the fit, so they wait for their first use."""
        return self._assess()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_assessment": self._assessment, "_assess": Assessment, "solution": None}

    @property
    def parameters(self) -> dict[str, float]:
        """The card's parameters by name, in SI units with physical signs."""
        return self.card.parameters

    @property
    def errors(self) -> dict[str, float]:
        """The card's errors by name. "rmse" is in A, and "nrmse" and "mre" are fractions."""
        return self.card.errors

    @property
    def uncertainty(self) -> dict[str, Uncertainty]:
        """For each fitted parameter, its `stderr` and the `low` and `high` ends of its 95 % interval, in its unit."""
        return self._assessment.uncertainty

    @property
    def merit(self) -> dict[str, float]:
        """Figures of merit that are read straight off the data, such as the on/off ratio.

        They are in SI units, and a swing is in V/decade.
        """
        return self._measured[0]

    @property
    def notes(self) -> list[str]:
        """Sentences on what the fit assumed, left out or found, which do not speak against the card."""
        return self._found.notes + self._assessment.notes + self._measured[1].notes

    @property
    def warnings(self) -> list[str]:
        """Sentences that speak against the card. They include the verdict's reasons if it is poor or rejected."""
        pressing = self.verdict.reasons if self.verdict.grade in ("poor", "rejected") else ()
        contradictions = (reason.text for reason in self._contradictions)
        texts = [
            *self._found.warnings,
            *pressing,
            *contradictions,
            *self._assessment.warnings,
            *self._measured[1].warnings,
        ]
        return list(dict.fromkeys(texts))

    @property
    def lesser_warnings(self) -> list[str]:
        """The warnings that are not among the verdict's reasons."""
        return [text for text in self.warnings if text not in self.verdict.reasons]

    @property
    def tables(self) -> list[Table]:
        """The tables that the method and the model add, such as the fits at each temperature."""
        return self._found.tables

    @property
    def charts(self) -> list[Chart]:
        """The charts that the method, the model and the assessment add, as plain data."""
        return self._found.charts + self._measured[1].charts

    @property
    def files(self) -> dict[str, str]:
        """The texts of further files that the method made, by name, such as the front.csv of `nsga2`."""
        return self._found.files

    def parameter_table(self) -> Table:
        """Return the parameters that were fitted, fixed or set, with standard errors, intervals and units."""
        known, fixed = self.card.definition.table, self.card.provenance.get("fixed", {})
        rows: list[tuple[Any, ...]] = []
        for name, value in self.parameters.items():
            if name in self.fitted or name in fixed or value != known[name].default:
                error = self.uncertainty.get(name)
                spread = (f"{error.stderr:.2g}", f"{error.low:.4g} to {error.high:.4g}") if error else ("", "")
                meaning = known[name].description + (" (fixed)" if name in fixed else "")
                rows.append((name, value, *(spread if self.uncertainty else ()), known[name].unit, meaning))
        columns = ("name", "value", *(("std. error", "95 % interval") if self.uncertainty else ()), "unit", "meaning")
        return Table("Parameters of the core" if self.card.network else "Parameters", columns, rows)

    def error_table(self) -> Table:
        """Return the errors of the fit, as labelled texts with units."""
        errors = self.errors
        rows: list[tuple[str, str]] = [("NRMSE", f"{100 * errors['nrmse']:.4g} %"), ("RMSE", f"{errors['rmse']:.6g} A")]
        if "mre" in errors:
            above = f" above {errors['relative_above']:.2g} A" if errors["relative_above"] else ""
            rows.append((f"RMS of log10(model / I){above}", f"{errors['log10_rms']:.3g}"))
            rows.append((f"mean relative error{above}", f"{100 * errors['mre']:.3g} %"))
        rows += [("gain error, as a factor", f"{errors['gain']:.3g}")] if "gain" in errors else []
        rows += [(label, f"{100 * errors[key]:.4g} %") for key, label in FRACTIONS.items() if key in errors]
        return Table("Errors", ("measure", "value"), rows)

    def derived_table(self) -> Table:
        """Return the figures that follow from the card, in the lab's units, such as a mobility in cm²/Vs."""
        return figure_table("From the card", self.derived, self._labels)

    def measured_table(self) -> Table:
        """Return the figures that were read off the curves, in the lab's units, with the card's own beside them."""
        stated, rows = self._stated, []
        for name, value in self.merit.items():
            label, own = FIGURES[name], stated.get(counterpart(name))
            rows.append(
                (
                    label.text,
                    f"{value / label.size:.4g}",
                    f"{own / label.size:.4g}" if own is not None else "",
                    label.unit,
                )
            )
        return Table("From the data", ("figure", "measured", "the card's", "unit"), rows)

    def all_tables(self) -> list[Table]:
        """Return every table that has rows: parameters, errors, figures of the card and of the data, and `tables`."""
        tables = [self.measured_table(), self.parameter_table(), self.error_table(), self.derived_table()]
        tables += [figure_table("Consistency", self.consistency, CONSISTENCY), *self.tables]
        return [table for table in tables if table.rows]

    def to_dict(self) -> dict[str, Any]:
        """Return the card and all that is known of it as plain data for JSON, in SI units.

        An endless standard error or end of an interval is None.
        """
        uncertainty = {
            name: {key: x if math.isfinite(x) else None for key, x in asdict(found).items()}
            for name, found in self.uncertainty.items()
        }
        return self.card.to_dict() | {
            "verdict": self.verdict.to_dict(),
            "uncertainty": uncertainty,
            "derived": self.derived,
            "merit": self.merit,
            "consistency": self.consistency,
            "shifts": [{"name": name, "shift": shift} for name, shift in self.shifts],
            "tables": {table.title: table.records() for table in self.tables},
            "notes": [*self.data.notes, *self.notes],
            "warnings": self.warnings,
        }

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Return a matplotlib figure of the measured points and the card's curves.

        Args:
            path: A .png, .svg or .pdf file in which to save the figure as well.
        """
        from ..reports import notebook

        return notebook.plot(self.data, self.card, path)

    def _repr_html_(self) -> str:
        from ..reports import notebook

        return notebook.html(
            repr(self), self.all_tables(), [*self.verdict.reasons, *self.lesser_warnings], self.data, self.card
        )

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return f"{self.card.model} fit, {self.verdict.grade}, NRMSE {100 * self.errors['nrmse']:.3g} %: {values}"
