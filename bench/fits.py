"""The default method over 30 seeds: against its own best, and against the best known fits."""

from collections.abc import Iterator

import compactfit as cf
from compactfit.parallel import Workers
from tests.devices import BEST_KNOWN, BEST_KNOWN_LOG, REAL_FILES, RTC_FRANCE, forward_log_error, real

from .measuring import SEEDS, Row, all_of

NEEDS_DATA = True


def _losses(file: str) -> list[float]:
    return [cf.fit(real(file), seed=seed).errors["loss"] for seed in SEEDS]


def run() -> Iterator[Row]:
    for file, losses in zip(REAL_FILES, Workers().map(_losses, REAL_FILES, ""), strict=True):
        worst = f"{100 * (max(losses) / min(losses) - 1):.2g} %"
        yield all_of(f"{file}: within 1 % of the best seed, worst {worst}", [x < 1.01 * min(losses) for x in losses])
    for file, row in BEST_KNOWN.items():
        for model, best in row.items():
            errors = [cf.fit(real(file), model, loss="linear", seed=seed).errors["nrmse"] for seed in SEEDS]
            yield all_of(f"{model}, {file}: within 1 % of {100 * best:.4g} %", [e < 1.01 * best for e in errors])
    for file, best in BEST_KNOWN_LOG.items():
        errors = [forward_log_error(cf.fit(real(file), "diode", loss="log", seed=s).card, real(file)) for s in SEEDS]
        yield all_of(f"diode, {file}: within 1 % of {best}", [error < 1.01 * best for error in errors])
    for loss, best in RTC_FRANCE.items():
        results = [cf.fit(real("rtc-france/tidy.csv"), "photodiode", loss=loss, seed=seed) for seed in SEEDS]
        errors = [result.errors["rmse" if loss == "linear" else "loss"] for result in results]
        yield all_of(f"photodiode, rtc-france, {loss}: {best:.6e} A", [abs(e / best - 1) < 1e-6 for e in errors])
