"""Whether a fit takes a meter's offset off the data."""

from ..display import Label
from ..measurements import Measurements
from ..measurements.analysis.offset import without_offset
from ..methods.default import DEFAULT
from ..methods.solver import Solver
from ..models.figures import Derived
from ..problem.terms import forced


def zeroed(data: Measurements, solver: Solver) -> tuple[Measurements, Derived]:
    """The published methods and losses take the data as they are, unless --terms asks."""
    usual = solver.method is DEFAULT and solver.posing["loss"] in ("balanced", "log")
    found = Derived()
    if "offset" in solver.model.terms and forced(solver.model, solver.posing["terms"]).get("offset", usual):
        data, offset, found.notes = without_offset(data)
        if offset:
            found.state("meter_offset", offset, Label("offset of the meter, left out of the card", "A"))
    return data, found
