"""Estimates whose logs are multivariate normal, with an additional variance that grows as the stock shrinks."""

import math

import numpy as np

from whalemse._compiled import kernel
from whalemse._observations import Floats


def log_density(residuals: Floats, covariance: Floats, additional: Floats) -> Floats:
    """Up to a constant. The residuals and their additional variances are by set and estimate."""
    found = np.empty(len(residuals))
    _log_densities(
        np.ascontiguousarray(residuals),
        covariance,
        np.ascontiguousarray(additional),
        np.empty((len(covariance) + 1, len(covariance))),
        found,
    )
    return found


@kernel
def _log_densities(residuals: Floats, covariance: Floats, additional: Floats, factor: Floats, found: Floats) -> None:
    """By Cholesky's factor. With the residuals as one more row, that row comes out whitened."""
    count = len(covariance)
    for row in range(len(found)):
        found[row] = 0.0
        for j in range(count):
            for i in range(j, count + 1):
                value = covariance[i, j] if i < count else residuals[row, j]
                for k in range(j):
                    value -= factor[i, k] * factor[j, k]
                factor[i, j] = math.sqrt(value + additional[row, j]) if i == j else value / factor[j, j]
            found[row] -= math.log(factor[j, j]) + factor[count, j] ** 2 / 2
