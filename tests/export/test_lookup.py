import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.devices import random_card


@pytest.mark.parametrize("sign", [1, -1])
def test_the_table_holds_the_square_law(sign):
    """In saturation Id = k/2 (W/L) u² (1 + lambda Vds), and the channel has two thirds of W L Ci."""
    card = random_card("marinov", 0, "n" if sign > 0 else "p", k0=1e-8, vt=2, gamma=0, vss=0.05, **{"lambda": 0.01})
    table = pd.read_csv(io.StringIO(replace(card, charges={"ci": 1e-4}).export("lookup")))
    assert [*table] == ["l", "vgs", "vds", "id", "gm", "gds", "cgg"]
    assert table["l"].nunique() == 7 and [table["l"].min(), table["l"].max()] == [2e-5, 5e-5]
    rows = table[(sign * table["vgs"] > 6) & (sign * (table["vds"] - table["vgs"]) > 0)]
    u, drain, beta = sign * rows["vgs"] - 2, sign * rows["vds"], 1e-8 * 1e-3 / rows["l"]
    assert len(rows) > 500
    np.testing.assert_allclose(rows["id"], sign * beta / 2 * u**2 * (1 + 0.01 * drain), rtol=1e-6)
    np.testing.assert_allclose(rows["gm"], beta * u * (1 + 0.01 * drain), rtol=1e-4)
    np.testing.assert_allclose(rows["gds"], beta / 2 * u**2 * 0.01, rtol=1e-4)
    np.testing.assert_allclose(rows["cgg"], 2 / 3 * 1e-3 * rows["l"] * 1e-4, rtol=1e-3)


def test_a_card_without_charges_leaves_cgg_empty_and_a_diode_is_refused():
    assert pd.read_csv(io.StringIO(random_card("tft", 0).export("lookup")))["cgg"].isna().all()
    with pytest.raises(cf.InputError, match="for sizing transistors"):
        random_card("diode", 0).export("lookup")
