"""Least squares that drop redundant terms, and the harmonics of the year.

Every sum runs in a fixed order and none goes through BLAS, so the results do not depend on
thread counts or on where an array lies in memory.
"""

from functools import cache

import numpy as np

from tailshift.core.arguments import Floats
from tailshift.core.compiled import kernel
from tailshift.core.sums import plus

# A harmonic is left out when, on the observed days, the others mimic it to within 0.3%.
REDUNDANT = 1e-5


@cache
def harmonics(n_days: int, count: int) -> Floats:
    """(day, term): a constant, then the cosine and the sine of each harmonic."""
    angles = 2 * np.pi * np.arange(n_days) / n_days
    waves = [wave(k * angles) for k in range(1, count + 1) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(n_days), *waves])


def least_squares(design: Floats, weights: Floats, target: Floats, tolerance: float) -> Floats:
    """Weighted coefficients of the columns of `design`.

    A column gets 0 if the earlier ones explain all but `tolerance` of its sum of squares.
    """
    table = np.empty((design.shape[1] + 1, len(design)))
    table[:-1], table[-1] = design.T, target
    products = np.zeros((len(table), len(table)))
    coefficients = np.zeros(design.shape[1])
    _solve(table, weights, tolerance, products, coefficients)
    return coefficients


def from_products(products: Floats, with_target: Floats, tolerance: float) -> Floats:
    """`least_squares` from the columns' products with each other and with the target."""
    n = len(with_target)
    table, coefficients = np.zeros((n + 1, n + 1)), np.zeros(n)
    table[:n, :n], table[:n, n] = products, with_target
    _solve(np.empty((n + 1, 0)), np.empty(0), tolerance, table, coefficients)
    return coefficients


@kernel
def _solve(
    table: Floats, weights: Floats, tolerance: float, products: Floats, coefficients: Floats
) -> None:
    n = len(coefficients)
    for i in range(n):
        for j in range(i, n + 1):
            first, second, total = table[i], table[j], 0.0
            for row in range(len(weights)):
                total = plus(total, weights[row] * first[row] * second[row])
            products[i, j] += total
    for i in range(n):
        if products[i, i] > tolerance:
            for k in range(i + 1, n):
                for j in range(k, n + 1):
                    products[k, j] -= products[i, k] / products[i, i] * products[i, j]
    for i in range(n - 1, -1, -1):
        if products[i, i] > tolerance:
            rest = products[i, n]
            for j in range(i + 1, n):
                rest -= products[i, j] * coefficients[j]
            coefficients[i] = rest / products[i, i]
