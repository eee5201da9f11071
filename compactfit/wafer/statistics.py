"""The scatter of the devices' own offsets, split into the part between dies and the mismatch within one.

Each function takes a table with a row for each device: its `die` ("" where unknown), the number of its `size`, its
`area`, and its offsets from the typical card, `shift` in V and `log_scale`. Mismatch falls with the root of the
area, after Pelgrom et al. (1989), doi 10.1109/JSSC.1989.572629.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array

OFFSETS = ["shift", "log_scale"]


@dataclass(frozen=True)
class Statistics:
    """How a process scatters. Each matrix is the covariance of the threshold in V and of ln(current).

    Attributes:
        between: The covariance between dies.
        mismatch: That of one device about its die, times its area (Pelgrom's law). The area is W L or a diode's, in m².
            It is 1 for diodes of unknown area.
        is_split: Whether the dies told the two apart. If not, each holds the whole measured scatter.
        dies: The number of named dies.
        devices: The number of devices.
        freedom: The degrees of freedom of `between` and of `mismatch`. A standard deviation with f of them is known
            to about 1 / sqrt(2 f) of itself.
    """

    between: Array
    mismatch: Array
    is_split: bool
    dies: int
    devices: int
    freedom: tuple[int, int]

    @property
    def between_sigma(self) -> Array:
        """The standard deviations between dies, of the threshold in V and of ln(current)."""
        return np.sqrt(np.diag(self.between))

    @property
    def mismatch_coefficients(self) -> Array:
        """Those of one device's mismatch times the root of its area, in V m and in m. A pair's are sqrt(2) larger."""
        return np.sqrt(np.diag(self.mismatch))


def number_dies(devices: pd.DataFrame) -> Array:
    """Return the number of each device's die. A device on no known die counts as a die of its own."""
    named = pd.factorize(devices["die"])[0]
    return pd.factorize(np.where(devices["die"] == "", -1 - np.arange(len(devices)), named))[0]


def split_scatter(devices: pd.DataFrame) -> Statistics:
    """Estimate both covariances by an analysis of variance, in which each device is weighted by its area.

    The model is offset = size + die + mismatch / sqrt(area). The sizes are fixed effects, so that what the card misses
    at one size is not taken for scatter. This is Henderson's method III (Biometrics 9, 1953), which is unbiased
    however unevenly the sizes are spread over the dies.
    """
    offsets, area = devices[OFFSETS].to_numpy(float), devices["area"].to_numpy(float)
    die, size = number_dies(devices), pd.factorize(devices["size"])[0]
    count, dies = len(devices), devices["die"][devices["die"] != ""].nunique()
    if count - (size.max() + 1) < 2:  # Hardly a size is repeated, so only the card can say what each should give.
        size = np.zeros(count, dtype=int)
    weights, sizes = area / area.mean(), size.max() + 1
    root = np.sqrt(weights)[:, None]

    about_size = root * _deviations(offsets, size, weights)
    about_die = root * _deviations(offsets, die, weights)
    design = root * _deviations(np.eye(sizes)[size], die, weights)
    basis, strengths, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, strengths > 1e-9]
    about_both = about_die - basis @ (basis.T @ about_die)
    within_freedom = int(count - (die.max() + 1) - basis.shape[1])
    between_freedom = int(count - sizes - within_freedom)

    total, within = about_size.T @ about_size, about_both.T @ about_both
    if min(within_freedom, between_freedom) < 1 or dies < 2:
        plain, freedom = _deviations(offsets, size, np.ones(count)), int(count - sizes)
        whole = plain.T @ plain / freedom
        return Statistics(whole, whole / np.mean(1 / area), False, dies, count, (freedom, freedom))
    mismatch = within / within_freedom
    cells = pd.Series(weights).groupby([size, die]).sum()
    die_weight = weights.sum() - ((cells**2).groupby(level=0).sum() / np.bincount(size, weights)).sum()
    between = _nearest_covariance((total - within - between_freedom * mismatch) / die_weight, total)
    # Twins of one size on one die are the purest measure, as a die may also move one size more than another.
    twins = pd.factorize(devices["size"].to_numpy() * count + die)[0]
    if 2 * (twins_freedom := int(count - twins.max() - 1)) >= within_freedom:
        about_twins = root * _deviations(offsets, twins, weights)
        mismatch, within_freedom = about_twins.T @ about_twins / twins_freedom, twins_freedom
    return Statistics(between, area.mean() * mismatch, True, dies, count, (between_freedom, within_freedom))


def _deviations(values: Array, groups: Array, weights: Array) -> Array:
    """Return each row less the weighted mean of its group."""
    sums = np.zeros((groups.max() + 1, values.shape[1]))
    np.add.at(sums, groups, weights[:, None] * values)
    return values - (sums / np.bincount(groups, weights)[:, None])[groups]


def _nearest_covariance(matrix: Array, reference: Array) -> Array:
    """Cut off the negative variance that a subtraction can leave. The `reference` makes the units comparable."""
    scales = np.sqrt(np.diag(reference)) + 1e-30
    variances, axes = np.linalg.eigh(matrix / np.outer(scales, scales))
    return (axes * variances.clip(0)) @ axes.T * np.outer(scales, scales)
