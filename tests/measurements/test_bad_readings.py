"""Synthetic curves with planted faults, and with real behaviour that looks like one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.devices import DATA
from tests.measurements.bad_readings import card_error, count_flagged, make_device, real_files
from tests.measurements.judging import judge
from tests.measurements.pitfalls import generate
from tests.trust.specimens import junk

CASES = Path(__file__).parent / "cases"
X = np.linspace(0, 10, 41)


def plain(vgs, vds):
    """The transistor of the cases."""
    source, drain = (0.35 * np.logaddexp(0, (vgs - 2 - end) / 0.35) for end in (0, vds))
    return 2e-7 * (source**2.3 - drain**2.3) / 2.3 * (1 + 0.004 * vds) + 2e-13 * vds


@pytest.mark.parametrize(
    ("case", "vds", "tolerance"),
    [
        ("glitch-at-the-end", 20, 0.03),
        ("two-glitches", 20, 0.03),
        ("dead-sweep", 1, 0.03),
        ("noisy-compliance", 20, 0.1),
    ],
)
def test_the_bad_readings_of_a_case_are_named_and_do_not_reach_the_card(case, vds, tolerance):
    data = cf.read(path := CASES / f"bad-readings/{case}.csv")
    table, truth = data.table, plain(data.table["vgs"], data.table["vds"])
    miss = np.abs(table["id"] - truth) / (truth + 1e-11)
    assert miss[table["used"]].max() < 0.1 and np.sum(miss[~table["used"]] < 0.03) <= 2
    assert f"{path} ({table['curve'][~table['used']].iat[0]}" in " ".join(data.notes)
    result = cf.fit(data)
    assert result.card.current(vgs=20, vds=vds) == pytest.approx(plain(20, vds), rel=tolerance)
    assert result.verdict.grade == "good" or "glitch" not in case
    assert cf.read(path, keep_flagged=True).table["used"].all()


def test_a_limit_that_slopes():
    table = cf.read(CASES / "bad-readings/sloping-compliance.csv").table
    assert table["used"].equals(table["id"] < 2e-4)


@pytest.mark.parametrize("offset", [3, -5])
def test_the_noise_of_open_probes_is_no_limit(offset):
    v = np.linspace(-10, 5, 21)
    for seed in range(40):
        noise = np.convolve(np.random.default_rng(seed).standard_normal(len(v) + 1), [0.7, 0.7], "valid")
        assert "compliance" not in set(cf.read(pd.DataFrame({"v": v, "i": 1e-8 * (offset + noise)})).rows["left_out"])


def test_a_noisy_diode_still_shows_its_limit():
    v = np.linspace(-1, 1, 101)
    current = 0.04 * np.logaddexp(0, (v - 0.5) / 0.02) + 0.01 * np.random.default_rng(0).standard_normal(len(v))
    table = cf.read(pd.DataFrame({"v": v, "i": np.minimum(current, 0.5)})).table
    assert table["used"].tolist() == list(current < 0.499)


def test_an_open_diode_with_an_offset_is_read_and_then_rejected():
    data = cf.read(junk("open diode", 7028))
    assert data.table["used"].all() and cf.fit(data).verdict.grade == "rejected"


def test_coarse_dual_sweeps_whose_tops_are_alike_by_chance_keep_their_readings(tmp_path):
    assert judge(generate(94), tmp_path) == "right"


def test_repeated_scans_that_were_read_back_are_a_curve_each():
    data = cf.read(CASES / "bad-readings/repeated-scans.csv")
    assert data.table["direction"].tolist() == (["forward"] * 33 + ["backward"] * 32) * 4
    assert [len(curve.at) for curve in data.curves()] == [65] * 4 and "repeated-scans.csv: 4 scans" in data.notes[0]
    assert cf.fit(data).card.current(vgs=6, vds=0.2) == pytest.approx(3.4e-6, rel=0.1)


@pytest.mark.parametrize("jitter", [0, 1e-3])
@pytest.mark.parametrize("scan", [X, np.r_[X, X[::-1]], np.r_[X, X[-2:0:-1]], np.r_[X, X[::-1], -X, -X[:0:-1]]])
def test_scans_of_any_shape_are_split(scan, jitter):
    v = np.tile(scan, 3) / 20 + jitter * np.random.default_rng(0).standard_normal(3 * len(scan))
    data = cf.read(pd.DataFrame({"v": v, "i": 1e-9 * np.expm1(v / 0.05), "curve": "run"}))
    assert [len(curve.at) for curve in data.curves()] == [len(scan)] * 3


def test_zeros_that_were_never_measured_are_named_and_can_be_kept():
    path = CASES / "transistor-files/unmeasured-return-sweep/transfer.csv"
    assert f"never measured, in {path}" in " ".join(cf.read(path).notes)
    assert len(cf.read(path, sweep="forward")) == 21 and len(cf.read(path, keep_flagged=True).used) == 41


def test_a_probe_that_lifts_in_the_middle_of_a_sweep():
    noise = 1e-13 * np.random.default_rng(0).standard_normal(len(X))
    table = cf.read(pd.DataFrame({"vgs": 9, "vds": X, "id": plain(9, X) * (X < 6) + noise})).table
    assert table["used"].tolist() == list(X < 6)


def test_a_diodes_dead_sweep():
    noise = 1e-12 * np.random.default_rng(0).standard_normal(2 * len(X))
    table = pd.DataFrame({"v": np.r_[X, X] / 20, "i": np.r_[1e-9 * np.expm1(X), 0 * X] + noise})
    assert cf.read(table).table["used"].tolist() == [True] * len(X) + [False] * len(X)
    assert cf.read(table.assign(temperature=np.repeat([300, 40], len(X)))).table["used"].all()


GATES = np.repeat([1.0, 2.0, 3.0], len(X))
REAL_BEHAVIOUR = {
    "abrupt saturation": {"vgs": GATES, "vds": np.tile(X, 3), "id": 1e-5 * GATES * np.minimum(np.tile(X, 3), GATES)},
    "saturation": {"vgs": 8, "vds": X, "id": 1e-6 * (36 - np.maximum(6 - X, 0) ** 2)},
    "kink": {"vgs": 5, "vds": X, "id": 1e-5 * np.tanh(X) * (1 + 0.5 * (X > 6))},
    "kink at the end": {"vgs": 5, "vds": X, "id": 1e-5 * np.tanh(X) * (1 + 0.5 * (X > 9.9))},
    "avalanche": {"vgs": 5, "vds": X, "id": 1e-5 * np.tanh(X) * (1 + np.exp((X - 9.4) / 0.15))},
    "self-heating": {"vgs": 5, "vds": X, "id": 1e-2 * np.tanh(X) / (1 + 0.05 * X)},
    "hysteresis": {"vgs": np.r_[X, X[::-1]], "vds": 1, "id": plain(np.r_[X, X[::-1] - 5], 1)},
    "steep turn-on": {"vgs": X, "vds": 1, "id": 1e-12 + 1e-6 * X * (X > 4)},
    "turn-on at the end": {"vgs": X, "vds": 1, "id": 1e-12 + 1e-6 * (X > 9.9)},
    "ambipolar": {"vgs": X, "vds": 1, "id": 1e-11 * np.cosh((X - 4) / 0.4)},
    "rounded to zero": {"vgs": X, "vds": 1, "id": plain(X, 1).round(8)},
    "magnitudes": {"vgs": X, "vds": 1, "id": np.abs(plain(X, 1) - 1.01 * plain(3, 1))},
    "breakdown at the end": {"v": 0.6 - X, "i": 1e-9 * np.expm1((0.6 - X) / 0.04) - 1e-3 * (X > 9.9)},
    "tunnel diode": {"v": X / 20, "i": 1e-3 * X / 0.6 * np.exp(1 - X / 0.6) + 1e-7 * np.expm1(X)},
    "resonant tunnelling": {"v": X / 10, "i": 1e-4 * X**2 * np.where(X > 5, 0.2, 1)},
    "solar cell": {"v": X / 15 - 0.05, "i": 1e-9 * np.expm1((X / 15 - 0.05) / 0.035) - 0.02},
}


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("name", REAL_BEHAVIOUR)
def test_real_behaviour_is_not_flagged(name, noise):
    table = pd.DataFrame(REAL_BEHAVIOUR[name])
    table.iloc[:, -1] *= 1 + noise * np.random.default_rng(0).standard_normal(len(table))
    assert count_flagged(cf.read(table)) == (0, len(table))


@pytest.mark.slow
def test_seeded_devices():
    assert max(card_error(seed) for seed in (0, 1, 2, 3, 4, 5)) < 0.03
    flagged, total = np.sum([count_flagged(cf.read(make_device(seed).clean)) for seed in range(30)], axis=0)
    assert 500 * flagged <= total


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the real measurements")
def test_real_files_are_left_alone():
    flagged, total = np.sum([count_flagged(cf.read(file)) for file in real_files() if file.suffix == ".csv"], axis=0)
    assert 500 * flagged <= total
