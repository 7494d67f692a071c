"""The information that the data hold on many sparse regressors: XᵀV⁻¹X."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import vector_kernel
from optsmooth.seasonal.structural.statespace import FilterResult

# The regressors are made dense for this many steps at a time, which bounds the memory.
_BLOCK = 512


@vector_kernel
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
        row *= np.sqrt(precision[t])


def information_matrix(
    filtered: FilterResult, columns: sparse.csc_array, dense: FloatArray
) -> FloatArray:
    """The inner products of the ``columns``, and then the ``dense`` ones, in units of the scale."""
    model, rows, count = filtered.model, columns.tocsr(), columns.shape[1] + dense.shape[1]
    information, states = np.zeros((count, count)), np.zeros((model.layout.size, count))
    for start in range(0, rows.shape[0], _BLOCK):
        steps = slice(start, start + _BLOCK)
        block = np.hstack([rows[steps].toarray(), dense[steps]])
        system = filtered.precision[steps], filtered.gain[steps], model.design[steps], model.decay
        _whiten(block, *system, states)
        information += block.T @ block
    return information
