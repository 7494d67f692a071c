"""The information that the data hold on many sparse regressors: XᵀV⁻¹X.

The series is taken in blocks, in each of which most regressors are zero. What the filter makes of
those is then decided by its state at the block's start. So it is run only on the others and on one
column for each state, and the result is exact.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.statespace.filtering import FilterResult

# The limits on a block's steps. Shorter ones cost more in the states' columns, and longer ones have
# too few zero regressors.
_SHORTEST_BLOCK, _LONGEST_BLOCK = 200, 2048


@bare_kernel
def _whiten(
    block: FloatArray,
    precision: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    states: FloatArray,
) -> None:
    """Turn each column into its standardised innovations, and move its ``states`` on, in place.

    It is the filter's recursion for the mean, with the columns in the innermost loop.
    """
    values, size, count = design.shape[1], decay.size, block.shape[1]
    for t in range(block.shape[0]):
        row = block[t]
        for i in range(size):
            own, keep = states[i], decay[i]
            if i + values < size:
                rate = states[i + values]
                for k in range(count):
                    own[k] = keep * own[k] + rate[k]
            elif keep != 1.0:
                for k in range(count):
                    own[k] *= keep
            if i < values:
                weight = design[t, i]
                for k in range(count):
                    row[k] -= weight * own[k]
        for i in range(size):
            own, weight = states[i], gain[t, i]
            for k in range(count):
                own[k] += weight * row[k]
        root = math.sqrt(precision[t])
        for k in range(count):
            row[k] *= root


def information_matrix(
    filtered: FilterResult, columns: sparse.csc_array, dense: FloatArray, span: float
) -> FloatArray:
    """The inner products of the ``columns``, and then the ``dense`` ones, in units of σ².

    Over ``span`` steps, most of the sparse columns are zero.
    """
    model, rows = filtered.model, columns.tocsr()
    n, size, count = rows.shape[0], model.layout.size, rows.shape[1] + dense.shape[1]
    length = int(np.clip(span, _SHORTEST_BLOCK, _LONGEST_BLOCK))
    row_of_entry = np.repeat(np.arange(n), np.diff(rows.indptr))
    information, states = np.zeros((count, count)), np.zeros((size, count))
    inherited, halves = [], []
    for start in range(0, n, length):
        stop = min(start + length, n)
        steps, entries = slice(start, stop), slice(rows.indptr[start], rows.indptr[stop])
        present, places = np.unique(rows.indices[entries], return_inverse=True)
        active = np.append(present, np.arange(rows.shape[1], count))
        block = np.zeros((stop - start, active.size + size))
        block[row_of_entry[entries] - start, places] = rows.data[entries]
        block[:, present.size : -size] = dense[steps]
        ends = np.eye(size, block.shape[1], active.size)
        system = filtered.precision[steps], filtered.gain[steps], model.design[steps], model.decay
        _whiten(block, *system, ends)

        # With A the active columns' innovations, H those of unit states and S the states, the
        # block adds (A + HS)ᵀ(A + HS), which is AᵀA + Sᵀ·half + halfᵀ·S.
        products = block.T @ block
        information[np.ix_(active, active)] += products[:-size, :-size]
        half = 0.5 * products[-size:, -size:] @ states
        half[:, active] += products[-size:, :-size]
        inherited.append(states)
        halves.append(half)
        states = ends[:, -size:] @ states
        states[:, active] += ends[:, :-size]
    cross = np.vstack(inherited).T @ np.vstack(halves)
    return information + cross + cross.T
