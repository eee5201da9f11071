"""Taguchi's orthogonal arrays with three levels, numbered from 0."""

import numpy as np

from ..arrays import Array

L9 = np.array([(a, b, (a + b) % 3, (2 * a + b) % 3) for a in range(3) for b in range(3)])

# A difference scheme: between any two columns, each difference modulo 3 occurs twice.
_SCHEME = ("000000", "001122", "010212", "022110", "021201", "012021")
L18 = np.array(
    [(k % 3, *((int(digit) + shift) % 3 for digit in row)) for k, row in enumerate(_SCHEME) for shift in range(3)]
)


def main_effects(design: Array, errors: Array) -> Array:
    """Return the mean error at each level of each factor, shaped (factors, 3).

    Args:
        design: An orthogonal array, with a row for each experiment and a column of levels for each factor.
        errors: The result of each experiment.
    """
    return np.array([[errors[column == level].mean() for level in range(3)] for column in design.T])
