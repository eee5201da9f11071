"""The figures of real curves, against plain loops over the files' rows."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

import compactfit as cf
from compactfit.trust.merit import merit
from tests.devices import DATA

CI = 1e-4  # most files do not give it, and the comparison holds for any


def by_hand(gate, current, vds, regime):
    """The figures of one way of an n-type curve, with W = L."""
    gate, current = gate[np.argsort(gate)], current[np.argsort(gate)]
    y, count = current if regime == "linear" else np.sqrt(current.clip(0)), max(3, len(gate) // 7)
    lines = [linregress(gate[k : k + count], y[k : k + count]) for k in range(len(gate) - count + 1)]
    slope, intercept = max((line.slope, line.intercept) for line in lines)
    ideal = (y.max() - np.interp(0, gate, np.abs(y))) / gate.max()
    if regime == "linear":
        return {"mobility": slope / vds / CI, "threshold": -intercept / slope - vds / 2, "reliability": ideal / slope}
    return {"mobility": 2 * slope**2 / CI, "threshold": -intercept / slope, "reliability": (ideal / slope) ** 2}


@pytest.mark.needs("data")
@pytest.mark.parametrize(
    ("file", "vds", "regime"),
    [
        ("dntt-transfer/tidy.csv", -60, "saturation"),
        ("p3ht/tidy.csv", -80, "saturation"),
        ("pentacene/tidy.csv", -2, "linear"),
        ("pentacene/tidy.csv", -50, "saturation"),
        ("otft-80v/tidy.csv", -40, "saturation"),
        ("znpc/tidy.csv", None, "saturation"),
        ("igzo/l10.csv", 0.1, "linear"),
        ("igzo-contact/tidy.csv", 0.1, "linear"),
        ("igzo-dies/A1/W10_L10_1.csv", 15.1, "saturation"),
    ],
)
def test_real_transfer_curves(file, vds, regime):
    table = pd.read_csv(DATA / file).drop(columns=["w", "l", "temperature"], errors="ignore")
    vds = vds or table["vds"][0]
    [rows] = [rows for _, rows in table.groupby("curve") if np.allclose(rows["vds"], vds) and np.ptp(rows["vgs"])]
    data = cf.read(rows, w=1e-4, l=1e-4, ci=CI, keep_flagged=True)
    found, sign = merit(data)[0], np.sign(vds)
    gate, current = sign * rows["vgs"].to_numpy(), sign * rows["id"].to_numpy()
    turn = gate.argmax()
    is_dual = 0 < turn < len(gate) - 2
    ways = {"": slice(turn + 1), "_backward": slice(turn + 1, None)} if is_dual else {}
    for suffix, way in (ways or {"": slice(None)}).items():
        expected = by_hand(gate[way], current[way], abs(vds), regime)
        expected["threshold"] *= sign
        assert {name: found[f"{name}_{regime}{suffix}"] for name in expected} == pytest.approx(expected, rel=0.01)
        off = max(np.abs(current[way]).min(), data.noise_floor)
        assert found["on_off_ratio" + suffix] == pytest.approx(current[way].max() / off, rel=0.01)
        points = sorted(zip(gate[way], current[way], strict=True))
        noisy = max([v for v, i in points if i <= 5 * data.noise_floor], default=-np.inf)
        points = [(v, i) for v, i in points if v > noisy]
        swing = min((b - a) / np.log10(j / i) for (a, i), (b, j) in zip(points, points[2:], strict=False) if j > i)
        if current[way].max() > 100 * off:
            assert found["swing" + suffix] == pytest.approx(swing, rel=0.01)
            assert found["trap_density" + suffix] == pytest.approx(CI / 1.602e-19 * (swing / 0.05953 - 1), rel=0.01)
    if is_dual:
        crossings = [gate[way][np.abs(current[way] - found["hysteresis_current"]).argmin()] for way in ways.values()]
        assert found["hysteresis"] == pytest.approx(np.ptp(crossings), abs=float(abs(gate[1] - gate[0])))
    if "ig" in rows:
        assert found["gate_current"] == pytest.approx(rows["ig"].abs().max(), abs=0)


@pytest.mark.parametrize(("n", "rs", "barrier"), [(1.05, 5, 0.85), (1.3, 50, 0.75), (2.2, 2000, 0.8)])
def test_a_planted_diode(n, rs, barrier):
    thermal = 8.617333e-5 * 300
    saturation = 1e-6 * 1.2e6 * 300**2 * np.exp(-barrier / thermal)
    junction = np.linspace(-1.5, 1.5, 30001)
    current = saturation * np.expm1(junction / (n * thermal))
    v = np.linspace(-1.5, 1.5, 301)
    exact = np.interp(v, junction + rs * current, current)
    noisy = exact * (1 + 0.005 * np.random.default_rng(0).standard_normal(len(v)))
    found = merit(cf.read(pd.DataFrame({"v": v, "i": noisy}), area=1e-6))[0]
    expected = {"ideality_factor": n, "series_resistance": rs, "apparent_barrier": barrier}
    expected["rectification_ratio"] = exact[-1] / saturation
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.03)


@pytest.mark.needs("data")
def test_real_diodes():
    """The junction's slope is known to be 1.01. A lit cell's ln I is steep for another reason, and gives no n."""
    assert merit(cf.read(DATA / "si-junction/tidy.csv"))[0]["ideality_factor"] == pytest.approx(1.01, rel=0.03)
    assert "ideality_factor" not in merit(cf.read(DATA / "rtc-france/tidy.csv"))[0]
