"""The correction whose changes have the least sum of squares (Denton, 1971; Cholette, 1984)."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from optsmooth.errors import ConvergenceError
from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.sparse.quadratic import minimise_quadratic
from optsmooth.projection.sparse.saddle import Saddle
from optsmooth.reconciliation.conflict import conflict_error, find_conflict
from optsmooth.reconciliation.pooling import PooledSaddle, curvature, pools
from optsmooth.reconciliation.requirements import Names, Requirements, Rows

# A requirement is met if it is missed by this share of its terms, as figures of ten digits may be.
TOLERANCE = 1e-9
# The ease of each factorisation to try. Both the curvature and the rows can be singular.
_EASES = (1e-9, 1e-12, 1e-6)
# Pooling pays when there are this many series to a pool, and this many unknowns.
_LEAST_POOL, _LEAST_POOLED = 3, 5000


def stacked(kinds: list[Rows], count: int = 0) -> Constraints:
    """The rows, of which the first ``count`` are inequalities."""
    matrix = sparse.vstack([rows.matrix for rows in kinds], format="csr")
    return Constraints(matrix, np.concatenate([rows.limits for rows in kinds]), count)


def least_squares(
    needs: Requirements, level_weights: FloatArray, names: Names
) -> tuple[FloatArray, Constraints]:
    """The corrections, and all the rows with limits that those meet to rounding.

    The bounds take part only if the answer without them breaks one.
    """
    bounds, equalities = [needs.floors, needs.ceilings], [needs.totals, needs.sums]
    count, exact = sum(rows.limits.size for rows in bounds), stacked(equalities)
    sizes = np.concatenate([rows.sizes for rows in bounds + equalities])
    z, strains = _solve(exact, sizes[count:], _systems(needs, level_weights, exact))
    every = stacked(bounds + equalities, count) if count else exact
    if z is None:
        strains = np.append(np.zeros(count), strains)
    else:
        # Dependent rows that disagree in their last digits would make the next problem empty.
        every = Constraints(every.A, np.append(every.b[:count], exact.A @ z), count)
        if np.any((every.A @ z > every.b)[:count]):
            z, strains = _solve(every, sizes, _systems(needs, level_weights, every))
    if z is not None:
        return z, Constraints(every.A, np.maximum(every.b, every.A @ z), count) if count else every
    if (proof := find_conflict(every, strains)) is not None:
        raise conflict_error(needs, proof, names)
    raise ConvergenceError(
        "The totals, sums and bounds are so nearly contradictory that no series can be found, nor "
        "a proof that there is none. Loosen the bounds, or leave out the totals of one series."
    )


def _systems(needs: Requirements, level_weights: FloatArray, rows: Constraints) -> Iterator[Saddle]:
    if not rows.count and needs.complete.any() and needs.values.size >= _LEAST_POOLED:
        pool = pools(needs, level_weights)
        if pool.size >= _LEAST_POOL * (pool.max() + 1):
            yield PooledSaddle(rows.compressed, needs, level_weights, pool, _EASES[0])
    for ease in _EASES:
        yield Saddle(curvature(level_weights, needs.windows.size), rows.compressed, ease)


@np.errstate(all="ignore")
def _solve(
    rows: Constraints, sizes: FloatArray, systems: Iterator[Saddle]
) -> tuple[FloatArray | None, FloatArray]:
    """The minimiser or ``None``, and the size of each row's multiplier."""
    reach = max(-rows.b.min(initial=0), rows.b[rows.count :].max(initial=0))
    strains = np.zeros(rows.b.size)
    if not reach:
        return np.zeros(rows.A.shape[1]), strains
    for system in systems:
        with suppress(FloatingPointError):
            for z, prices, _ in minimise_quadratic(system, rows.b / reach, rows.count):
                if _is_optimal(system, rows, sizes, z * reach, prices * reach):
                    return z * reach, np.abs(prices)
                strains = strains if strains.any() else np.abs(prices)
        if find_conflict(rows, strains) is not None:
            break
    return None, strains


def _is_optimal(
    system: Saddle, rows: Constraints, sizes: FloatArray, z: FloatArray, prices: FloatArray
) -> bool:
    """The conditions of Karush, Kuhn and Tucker."""
    prices, largest, excess = rows.admit(prices), np.abs(z).max(), rows.A @ z - rows.b
    allowed = TOLERANCE * (sizes + rows.sizes @ np.abs(z)) + 256 * EPS * largest
    binding = (np.arange(prices.size) >= rows.count) | (prices > TOLERANCE * largest)
    imbalance = np.abs(system.H @ z + system.GT @ prices)
    return bool(
        np.all(np.where(binding, np.abs(excess), excess) <= allowed)
        and np.all(imbalance <= TOLERANCE * largest + 256 * EPS * (np.abs(prices) @ rows.sizes))
    )
