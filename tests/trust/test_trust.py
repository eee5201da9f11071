import pickle

import lmfit
import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.trust.covariance import _correlated
from tests.devices import coverage, random_card, synthetic_table, with_noise

TRUTH = random_card("marinov", 0, "p", vss=1.5)
CLEAN = synthetic_table(TRUTH)
FLOOR = 1e-3 * CLEAN["id"].abs().max()


def says(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_fast_product_with_the_correlation_matrix():
    curve, columns = np.repeat([0, 1, 2], [9, 1, 20]), np.random.default_rng(0).normal(size=(30, 2))
    matrix = 0.9 ** np.abs(np.subtract.outer(range(30), range(30))) * np.equal.outer(curve, curve)
    np.testing.assert_allclose(_correlated(columns, 0.9 * np.r_[False, np.diff(curve) == 0]), matrix @ columns)


def test_plain_standard_errors_are_lmfits():
    data = cf.read(with_noise(CLEAN, 0, floor=FLOOR), keep_flagged=True)
    ours = cf.fit(data, "marinov", loss="linear")

    def misses(p):
        values = {name: p[f"p_{name}"].value * start for name, start in TRUTH.parameters.items()}
        return (cf.Card("marinov", "p", values, TRUTH.device).current(**data.bias) - data.current) / FLOOR

    theirs = lmfit.minimize(misses, lmfit.create_params(**{f"p_{name}": 1.0 for name in TRUTH.parameters})).params
    for name, start in TRUTH.parameters.items():
        assert ours.uncertainty[name].plain_stderr == pytest.approx(theirs[f"p_{name}"].stderr * abs(start), rel=1e-3)


@pytest.mark.parametrize("correlation", [0.0, 0.9])
@pytest.mark.slow
def test_intervals_hold_the_truth(correlation):
    assert 0.88 < coverage(TRUTH, range(50), "linear", correlation=correlation, floor=FLOOR).mean() < 1


def test_resampling_sees_an_offset_between_curves():
    table = CLEAN.assign(id=CLEAN["id"] * CLEAN["curve"].map({f"c{k}": 1 + 0.03 * (-1) ** k for k in range(6)}))
    found = cf.fit(cf.read(table), "marinov", resample=30).uncertainty["lambda"]
    assert found.stderr > 3 * found.plain_stderr and found.low < TRUTH.parameters["lambda"] < found.high


def test_bounds_loose_parameters_and_pairs_are_named():
    data = cf.read(with_noise(CLEAN, 0, relative=0.002))
    assert not cf.fit(data, "marinov").warnings
    assert says(cf.fit(data, "marinov", bounds={"gamma": (0.5, 1)}), "gamma = 0.5 is at the bound that you gave")
    noisy = with_noise(CLEAN, 0, relative=0.01)
    sharp = with_noise(synthetic_table(random_card("marinov", 0)), 2, floor=2 * FLOOR)
    assert says(cf.fit(cf.read(sharp), "marinov", loss="linear"), "do not determine vss")
    assert says(cf.fit(cf.read(noisy.query("curve == 'c0' and vgs < -10")), "marinov"), "cannot be told apart")


def transfers(current):
    gate = np.linspace(-5, 40, 91)
    frames = [pd.DataFrame({"vgs": gate, "vds": vds, "id": current(gate, vds)}) for vds in (1.0, 40.0)]
    return cf.read(pd.concat(frames), w=1e-3, l=1e-4, ci=1e-4)


def textbook(gate, vds):
    """2 cm²/Vs, a threshold of 4 V, and 0.3 ln(10) V a decade."""
    ends = (0.6 * np.logaddexp(0, (gate - 4 - drop) / 0.6) for drop in (0, vds))
    return 2e-4 * 1e-4 * 10 * (next(ends) ** 2 - next(ends) ** 2) / 2


def test_figures_of_merit_of_a_textbook_transistor():
    result = cf.fit(transfers(textbook))
    expected = {"mobility_linear": 2e-4, "mobility_saturation": 2e-4, "threshold_linear": 4, "threshold_saturation": 4}
    expected |= {"swing": 0.3 * np.log(10), "mobility_saturation_top": 2e-4}
    assert {name: result.merit[name] for name in expected} == pytest.approx(
        expected, rel=0.025
    )  # the soft turn-on overshoots
    assert not says(result, "mobility peaks")


def test_a_kink_makes_the_peak_mobility_unrepresentative():
    result = cf.fit(transfers(lambda gate, vds: textbook(np.minimum(gate, 12 + 0.4 * (gate - 12)), vds)))
    assert says(result, "saturation mobility peaks")
    assert result.merit["mobility_saturation_top"] == pytest.approx(0.16 * 2e-4, rel=0.02)


def test_hysteresis_is_measured():
    gate = np.r_[np.linspace(-5, 40, 46), np.linspace(39, -5, 45)]
    result = cf.fit(
        cf.read(pd.DataFrame({"vgs": gate, "vds": 40.0, "id": textbook(gate - 2 * (np.arange(91) > 45), 40)}))
    )
    assert result.consistency["hysteresis_voltage"] == pytest.approx(2, rel=0.01) and says(
        result, "which is hysteresis. No card can meet both"
    )


def test_the_rectification_ratio():
    v = np.linspace(-0.3, 0.4, 71)
    result = cf.fit(cf.read(pd.DataFrame({"v": v, "i": 1e-9 * np.expm1(v / 0.04)})))
    assert result.merit["rectification_ratio"] == pytest.approx(np.exp(0.3 / 0.04), rel=1e-6)
    assert pickle.loads(pickle.dumps(result)).merit == result.merit


def test_plain_mistakes_are_named():
    assert says(cf.fit(cf.read(CLEAN, polarity="n"), "marinov"), "Check the polarity")
    assert says(cf.fit(cf.read(CLEAN, ci=11.5), "marinov"), "ci = 11.5 F/m2 is hardly possible")
    in_microamperes = CLEAN.assign(id=CLEAN["id"] * np.where(CLEAN["curve"] > "c1", 1e4, 1))
    assert says(cf.fit(cf.read(in_microamperes), "marinov"), "Check their units")
    lit = synthetic_table(random_card("photodiode", 0, optional=False, iph=1e-3, rs=400.0))
    assert says(cf.fit(cf.read(lit)), "Try --model photodiode")
    with pytest.raises(cf.InputError, match="a column of currents was probably taken"):
        cf.read(pd.DataFrame({"v": np.linspace(1e-9, 1e-6, 9), "i": np.linspace(1e-9, 1e-5, 9)}))
