"""The covariance of least-squares estimates when the residuals are uneven, and correlated along each curve."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, linear_recurrence

_MOST_CORRELATION = 0.995  # beyond it, noise is an offset of the whole curve, and the residuals cannot show it
_NEGLIGIBLE_CORRELATION = 1e-4  # points that are linked more weakly are taken as independent
_VARIANCE_SMOOTHING = 0.85  # a neighbour's weight in the local variance, which so spans about a dozen points
_BISECTIONS = 7  # they find 1 - correlation to about 4 %


class Covariance(NamedTuple):
    """Two covariance matrices of the same estimates.

    Attributes:
        plain: The textbook one, for independent noise of one size.
        robust: The sandwich estimate, for noise that is heteroscedastic and autocorrelated.
        correlation: That of the noise at neighbouring points.
        freedom: The effective degrees of freedom, for Student's t.
    """

    plain: Array
    robust: Array
    correlation: float
    freedom: float


def _correlated(columns: Array, links: Array) -> Array:
    """Return R @ columns, where the correlation R[i, j] is the product of the links between the points i and j."""
    forward = linear_recurrence(columns.T, links, _NEGLIGIBLE_CORRELATION)
    backward = linear_recurrence(columns.T[:, ::-1], np.roll(links, -1)[::-1], _NEGLIGIBLE_CORRELATION)
    return (forward + backward[:, ::-1]).T - columns


def covariance(residuals: Array, jacobian: Array, follows: Array) -> Covariance:
    """Estimate the covariance of fitted parameters.

    The noise is taken as AR(1) along a curve, with a variance that changes smoothly. A fit absorbs the slow part of
    such noise, so both the correlation and the variance are those whose *expected residuals* match the real ones.

    Args:
        residuals: The N residuals at the optimum, curve by curve in the order of the sweep.
        jacobian: Their derivatives by the D parameters, shaped (N, D).
        follows: True for each point that continues the curve of the one before.

    Returns:
        Matrices shaped (D, D), in the units of the Jacobian's parameters.
    """
    count, size = jacobian.shape
    norms = np.linalg.norm(jacobian, axis=0) + 1e-150
    basis, singular_values, rotation = np.linalg.svd(jacobian / norms, full_matrices=False)
    inverse = rotation.T / np.maximum(singular_values, 1e-9) / norms[:, None]  # estimates = inverse @ basis.T @ noise
    plain = inverse @ inverse.T * (residuals @ residuals) / max(count - size, 1)
    if not (residuals.any() and follows.any()):
        return Covariance(plain, plain, 0.0, max(count - size, 1))

    # The steps between neighbours show the local size of the noise, whatever the fit has absorbed.
    squares = np.column_stack([np.diff(residuals, prepend=0.0) ** 2, np.ones(count)]) * follows[:, None]
    total, weight = _correlated(squares, _VARIANCE_SMOOTHING * follows).T
    variance = np.where(weight > 0, total / (weight + 1e-300), residuals**2)
    sigma = np.sqrt(variance + 1e-4 * variance.mean() + 1e-12 * np.mean(residuals**2))
    scaled, weighted, standardized = basis * sigma[:, None], basis / sigma[:, None], residuals / sigma

    def steps(x: Array) -> Array:
        return (x[1:] - x[:-1])[follows[1:]]

    def expect(unfitted: float, left: Array, right: Array, meat: Array) -> float:
        """Return the expected sum of squares after the fit, from that of the noise before it."""
        return unfitted - 2 * np.vdot(left, right) + np.vdot(left.T @ left, meat)

    # Bisect on 1 - correlation, until the expected Durbin-Watson statistic is the observed one.
    durbin_watson = (steps(standardized) @ steps(standardized)) / (standardized @ standardized)
    low, high = 1 - _MOST_CORRELATION, 1.0
    for _ in range(_BISECTIONS):
        correlation = 1 - (middle := np.sqrt(low * high))
        correlated = _correlated(scaled, correlation * follows)
        meat = scaled.T @ correlated  # of the sandwich: the covariance of basis.T @ noise
        residual_squares = expect(count, weighted, correlated, meat)
        step_squares = expect(2 * (1 - correlation) * follows.sum(), steps(weighted), steps(correlated), meat)
        low, high = (middle, high) if step_squares < durbin_watson * residual_squares else (low, middle)
    independent = count * (1 - correlation) / (1 + correlation) + 2 * (count - follows.sum()) - 1
    robust = inverse @ meat @ inverse.T * (standardized @ standardized) / residual_squares
    return Covariance(plain, robust, correlation, max(min(independent, count) - size, 3))
