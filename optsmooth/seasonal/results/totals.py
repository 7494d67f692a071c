"""Yearly totals, matched by the least disturbing correction (Denton, 1971)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.sample import Sample


def _years(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The year of each row, and the years that the grid covers whole."""
    grid = sample.grid
    steps = np.append(sample.steps, [-1, grid.size])
    years = grid.years(steps) if grid.dated else (steps // sample.periods[-1]).astype(int)
    return years[:-2], np.arange(years[-2] + 1, years[-1])


def total_correction(sample: Sample, adjusted: FloatArray, multiplicative: bool) -> FloatArray:
    """What to add to the seasonal at each step, so that each whole year keeps its sum.

    It is the correction whose changes from step to step have the least sum of squares. In a
    multiplicative model, that is of the ratio, and its logarithm is returned.
    """
    years, whole = _years(sample)
    counted = np.isin(years, whole) & ~np.isnan(adjusted)
    if not counted.any():
        raise InputError("annual_totals needs at least one whole year of data.")
    n, rows = sample.grid.size, np.unique(years[counted], return_inverse=True)[1]
    effect = adjusted[counted] if multiplicative else np.ones(rows.size)
    sizes = np.bincount(rows, effect)
    sums = sparse.csr_array((effect / sizes[rows], (rows, sample.steps[counted])), (sizes.size, n))
    wanted = np.bincount(rows, (sample.data.values - adjusted)[counted]) / sizes
    changes = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    system = sparse.block_array([[changes.T @ changes, sums.T], [sums, None]], format="csc")
    right = np.append(np.zeros(n), wanted)
    solved = spsolve(system, right)
    correction = (solved + spsolve(system, right - system @ solved))[:n]
    if multiplicative and correction.min() <= -1:
        raise InputError(
            'Matching the yearly totals would need a negative factor. Use model="additive".'
        )
    return -np.log1p(correction) if multiplicative else -correction
