"""Farkas' proof that no point meets the constraints: multipliers that sum them to 0 ≤ −1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from optsmooth.errors import InfeasibleError
from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.constraints import Constraints

# Each column must cancel to this share of its terms. The proof is then exact for a matrix whose
# entries differ from the caller's only in their last digits.
_CANCELLED = 64 * EPS
# The limits must contradict each other by a larger share of their terms than that could explain.
_LEAST_MARGIN = 1e-12
# Multipliers below each of these shares of the largest are tried as rounding, and dropped.
_NOISE = (1e-9, 1e-13, 0.0)
_MOST_DENSE_ENTRIES = 1_000_000


class Contradiction(NamedTuple):
    """Checked multipliers, and the share of their terms by which the limits are short."""

    proof: FloatArray
    margin: float

    def error(self, constraints: Constraints) -> InfeasibleError:
        """The error that names the rows."""
        rows = np.flatnonzero(self.proof)
        return InfeasibleError(
            f"No point meets the constraints: rows {constraints.name_rows(rows)} conflict. "
            "Loosen or drop one of them.",
            self.proof,
            rows,
        )


def contradiction(
    constraints: Constraints, multipliers: FloatArray, size: FloatArray
) -> Contradiction | None:
    """A proof near these multipliers, if there is one, for unknowns of about this ``size``."""
    multipliers, b = constraints.admit(multipliers), constraints.b
    rows = np.flatnonzero(multipliers)
    if not rows.size or not np.isfinite(multipliers).all():
        return None
    terms = sparse.diags_array(multipliers[rows]) @ sparse.csr_array(constraints.A[rows])
    weights = abs(terms).sum(axis=1)
    for noise in _NOISE:
        kept = (weights > noise * weights.max()) | (weights == 0)
        factors = _cancelling_factors(terms[kept])
        if factors is None:
            continue
        proof = np.zeros(b.size)
        proof[rows[kept]] = multipliers[rows[kept]] * factors
        shortfall, total = -proof @ b, np.abs(proof) @ (np.abs(b) + constraints.sizes @ size)
        if shortfall > _LEAST_MARGIN * total:
            return Contradiction(proof / shortfall, float(shortfall / total))
    return None


def _cancelling_factors(terms: sparse.csr_array) -> FloatArray | None:
    """Factors for the rows, near one and never negative, with which every column sums to zero."""
    factors = np.ones(terms.shape[0])
    for _ in range(4):
        net, totals = factors @ terms, factors @ abs(terms)
        if np.all(np.abs(net) <= _CANCELLED * totals):
            return factors
        used = np.flatnonzero(totals)
        shares = (terms[:, used].T * factors) / totals[used, None]
        if np.prod(shares.shape) <= _MOST_DENSE_ENTRIES:
            change = np.linalg.lstsq(shares.toarray(), (net[used] / totals[used]), rcond=1e-10)[0]
        else:
            change = lsqr(shares, net[used] / totals[used], atol=1e-10, btol=1e-10)[0]
        factors *= np.where(change < 1 - 1e-6, 1 - change, 0.0)
    return None
