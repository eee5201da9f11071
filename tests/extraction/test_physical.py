"""A physical turn-on is preferred to one that is barely closer."""

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.devices import ROOT, random_card, real

THERMAL_LIMIT = 0.05952  # V/decade at 300 K


def swing(result):
    return np.log(10) * result.parameters["vss"] / (2 + result.parameters["gamma"])


def test_a_device_that_is_never_off_gets_the_mobility_of_its_slope():
    """Synthetic, and limited by its contacts, so the channel's mobility is some times the slope's 8e-4 cm²/Vs."""
    result = cf.fit(cf.read(ROOT / "tests/trust/cases/never-off.csv", ci="11.5nF/cm2"))
    assert 4e-4 < 1e4 * result.derived["mobility"] < 8e-3 and result.errors["nrmse"] < 0.01


@pytest.mark.needs("data")
def test_a_real_transfer_curve_is_not_read_as_one_long_turn_on():
    """The closest fit has vt = -96 V and vss = 29 V, on a sweep that ends at -100 V."""
    p = cf.fit(real("znpc/tidy.csv")).parameters
    assert p["vt"] > -60 and p["vss"] < 17


@pytest.mark.needs("data")
@pytest.mark.parametrize(
    ("model", "options"),
    [("tft", {}), ("marinov", {}), ("marinov", {"loss": "linear"}), ("tft", {"drift": "curve"}), ("contact", {})],
)
def test_output_curves_alone_give_no_swing_below_the_thermal_limit(model, options):
    data = real("igzo/l10.csv" if model == "contact" else "pentacene/tidy.csv")
    assert swing(cf.fit(data.only(data.used["swept"].eq("vds").to_numpy()), model, **options)) > THERMAL_LIMIT


def test_a_cold_device_keeps_its_steep_swing():
    card = random_card("marinov", 0, optional=False, vss=0.02, gamma=0.0, vt=5.0)
    gates = np.linspace(4.7, 6, 60)
    table = pd.DataFrame({"vgs": gates, "vds": 1.0, "id": card.current(vgs=gates, vds=1.0)})
    result = cf.fit(cf.read(table, temperature=77), "marinov")
    assert swing(result) == pytest.approx(0.023, rel=0.01)
    assert not any("thermal limit" in warning for warning in result.warnings)
