"""Estimates that are made to add up date by date, each giving way in proportion to its variance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optsmooth.projection.arrays import FloatArray

# Dates are taken in blocks whose matrices have about this many entries.
_CELLS = 1 << 20
# Sums that are this near to following from the others are taken to do so.
_RANK_TOLERANCE = 1e-12


def added_up(
    values: FloatArray,
    variances: FloatArray,
    sums: Sequence[tuple[int, Sequence[int]]],
    bounds: tuple[FloatArray, FloatArray],
) -> FloatArray:
    """The weighted least squares fit to each row of ``values`` that meets the sums of its columns.

    A sum is not asked for where one of its values is NaN. A value without variance stays, and so
    does one that reaches its bound. So a sum that only those could meet is missed.
    """
    signs = np.zeros((len(sums), values.shape[1]))
    for row, (whole, parts) in enumerate(sums):
        signs[row, whole], signs[row, list(parts)] = 1.0, -1.0
    blocks = np.array_split(np.arange(len(values)), len(values) * signs.size // _CELLS + 1)
    low, high = (np.broadcast_to(each, values.shape) for each in bounds)
    return np.vstack(
        [_within(values[rows], variances[rows], signs, (low[rows], high[rows])) for rows in blocks]
    )


def _within(
    values: FloatArray,
    variances: FloatArray,
    signs: FloatArray,
    bounds: tuple[FloatArray, FloatArray],
) -> FloatArray:
    absent = np.isnan(values)
    asked = signs * (absent @ (signs != 0).T == 0)[:, :, None]
    values, variances = np.nan_to_num(values), np.nan_to_num(variances)
    while True:
        fit = _projected(values, variances, asked)
        inside = np.clip(fit, *bounds)
        if not (held := (inside != fit) & (variances > 0)).any():
            return np.where(absent, np.nan, fit)
        values, variances = np.where(held, inside, values), variances * ~held


def _projected(values: FloatArray, variances: FloatArray, signs: FloatArray) -> FloatArray:
    """x − W Cᵀ (C W Cᵀ)⁺ C x at each date, where W has the variances and C the signs."""
    # Each sum is measured in its own deviations, so that a small one is not lost beside a large.
    deviations = np.sqrt(signs**2 @ variances[:, :, None])
    scaled = signs / np.where(deviations > 0, deviations, np.inf)
    weighted = np.swapaxes(scaled * variances[:, None], 1, 2)
    inverse = np.linalg.pinv(scaled @ weighted, _RANK_TOLERANCE, hermitian=True)
    return np.asarray(values - (weighted @ (inverse @ (scaled @ values[:, :, None])))[:, :, 0])
