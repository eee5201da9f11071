"""Ranges, sweep directions and named curves choose among synthetic I-V and C-V rows alike."""

import numpy as np
import pandas as pd
import pytest

import compactfit as cf

GATE = np.linspace(-2, 2, 9)
TRANSFER = pd.DataFrame({"vgs": GATE, "vds": 1.0, "id": 1e-6 * np.logaddexp(0, GATE)})
TWO_CV_CURVES = pd.concat(pd.DataFrame({"vgs": GATE, "c": size * (2 + np.tanh(GATE))}) for size in (1e-12, 2e-12))


def test_a_range_applies_to_the_tables_that_measure_its_column():
    data = cf.read(TRANSFER, TWO_CV_CURVES, ranges={"vgs": (0, 1), "vds": (0.5, 2), "c": (0, 3e-12)})
    assert data.used["vgs"].tolist() == data.capacitance.used["vgs"].tolist() == [0, 0.5, 1]
    assert "Left out 15 of 18 C-V points that lie outside the chosen range." in data.notes


def test_each_curve_that_the_summary_lists_can_be_left_out_alone():
    files = TRANSFER, TRANSFER.assign(vds=2.0), TWO_CV_CURVES
    names = [row[0] for table in cf.read(*files).summary()[1:] for row in table.rows]
    assert names == ["transfer_1", "transfer_2", "cv_transfer_1", "cv_transfer_2"]
    for name in names:
        data = cf.read(*files, leave_out=name)
        assert {*names} - {*data.used["curve"], *data.capacitance.used["curve"]} == {name}
    with pytest.raises(cf.InputError, match="Choose from: " + ", ".join(names)):
        cf.read(*files, leave_out="cv_transfer_3")


def test_a_sweep_direction_applies_to_capacitances():
    dual = pd.DataFrame({"vgs": [*GATE, *GATE[::-1]], "c": [1e-12] * 9 + [2e-12] * 9})
    data = cf.read(TRANSFER, dual, sweep="backward")
    assert data.capacitance.current.tolist() == [2e-12] * 9
    assert not any("changes nothing" in note for note in data.notes)


def test_a_forward_range_drops_a_reverse_capacitance_curve_with_a_note():
    forward, reverse = np.linspace(0.1, 0.5, 9), np.linspace(-4, 0, 9)
    currents = pd.DataFrame({"v": forward, "i": 1e-12 * np.exp(forward / 0.03)})
    data = cf.read(currents, pd.DataFrame({"v": reverse, "c": 1e-12 / np.sqrt(1 - reverse)}), ranges={"v": "0.05:1"})
    assert data.capacitance is None
    assert any(note.startswith("No C-V point is left") for note in data.notes)


@pytest.mark.parametrize(("ranges", "expected"), [({}, 0.0), ({"vbs": "-1.3:-1.1"}, -1.2), ({"vbs": "-2:-0.1"}, -0.6)])
def test_a_range_chooses_the_body_bias(ranges, expected):
    rows = pd.concat(TRANSFER.assign(vbs=vbs, id=TRANSFER["id"] * (2 + vbs)) for vbs in (0.0, -0.6, -1.2))
    assert cf.read(rows, ranges=ranges).used["vbs"].tolist() == [expected] * 9
