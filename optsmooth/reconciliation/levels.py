"""The level of a series that has no totals.

Variation is blind to a constant correction. Left to that alone, series that must add up could all
be scaled to zero, and one value below a bound would lift a whole series. So where nothing fixes
the level, the size of the correction counts too, as in Cholette and Dagum's regression model.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.reconciliation.requirements import Requirements

# What the size of a correction weighs beside its change. Among series with no totals at all, a
# correction then fades within a few steps.
_ALONE = 1.0
# Beside series with totals it fades over one period of those, so as not to bend their corrections
# into steps. But under a lighter weight than this, noise shifts the levels of the parts.
_LIGHTEST = 0.1
# If those are additive and unbounded, the variation is blind to nothing but a constant, and the
# size has only to break that tie.
_TIE_BREAK = 1e-4


def levels(
    needs: Requirements, families: IntArray, ratios: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """For each series, the constant from which its correction's size is measured, and its weight.

    ``families`` numbers the sets of series that sums tie together, and ``ratios`` marks those
    whose correction is proportional.
    """
    totals, count = needs.totals, len(needs.values)
    masses = np.bincount(totals.owners, totals.matrix.sum(axis=1) * totals.lengths, count)
    fixed = masses > 0
    lacking = np.bincount(totals.owners, totals.limits * totals.lengths, count)
    usual = np.divide(lacking, masses, out=np.zeros(count), where=fixed)
    beside = ~fixed & np.isin(families, families[fixed])
    weights = np.where(fixed, 0.0, _ALONE)
    if beside.any():
        usual[beside], settled = _shared_out(needs, usual, beside)
        bounded = (np.isfinite(needs.low) | np.isfinite(needs.high)).any(axis=1)
        loose = np.isin(families, families[ratios | bounded])[beside]
        period = np.diff(totals.matrix.indptr).max()
        light = np.where(loose, max(1 / period, _LIGHTEST), _TIE_BREAK)
        weights[beside] = np.where(settled, 0.0, light)
    return usual, weights


def local_levels(needs: Requirements) -> tuple[FloatArray, FloatArray]:
    """The same, as if no series had totals."""
    return np.zeros(len(needs.values)), np.full(len(needs.values), _ALONE)


def _shared_out(
    needs: Requirements, usual: FloatArray, open_: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """Constants that make the sums hold on average, pro rata, and which the sums alone settle."""
    counts, groups = needs.complete.sum(axis=1), needs.groups[:, np.flatnonzero(open_)]
    used = np.flatnonzero((counts > 0) & (np.diff(groups.indptr) > 0))
    excess = needs.groups @ (needs.values + needs.weights * usual[:, None]) * needs.complete
    excess, signs = excess.sum(axis=1)[used] / counts[used], groups[used].toarray()
    weights = needs.weights[open_]
    root = np.sqrt(weights.sum(axis=1) / np.maximum(np.count_nonzero(weights, axis=1), 1))
    shares = np.linalg.lstsq(signs * root, -excess, rcond=None)[0]
    leverage = np.sum(np.linalg.pinv(signs, 1e-10).T * signs, axis=0)
    return np.divide(shares, root, out=0 * root, where=root > 0), leverage > 1 - 1e-9
