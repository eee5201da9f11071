"""Whether a fit takes a meter's offset off the data."""

from ..display import Label
from ..measurements import Measurements
from ..measurements.analysis.offset import without_offset
from ..methods.default import DEFAULT
from ..methods.solver import Solver
from ..models.figures import Derived
from ..problem.losses import loss_named
from ..problem.terms import forced_terms


def remove_meter_offset(data: Measurements, solver: Solver, derived: Derived) -> Measurements:
    """Return the data less their offset. The papers' methods and losses keep it, unless --terms asks."""
    is_usual = solver.method is DEFAULT and not loss_named(solver.options.loss).is_published
    if "offset" in solver.model.strategy.terms and forced_terms(solver.model, solver.options).get("offset", is_usual):
        data, offset, notes = without_offset(data)
        derived.notes += notes
        if offset:
            derived.state("meter_offset", offset, Label("offset of the meter, left out of the card", "A"))
    return data
