"""A caller's matrix in the form that suits it, plain or sparse, whichever it came in."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, as_matrix, check_count

# Up to this many entries, or above this share of them in use, a plain array is the quicker form.
_FEW_ENTRIES = 5000
_DENSE_SHARE = 0.25
_LONGEST_SIDE = 20_000_000


def as_either(data: Any, name: str) -> FloatArray | sparse.csr_array:
    """A checked copy. If it is sparse, each entry is stored once and no zero is."""
    if not sparse.issparse(data):
        return as_matrix(data, name)
    check_count(max(data.shape), _LONGEST_SIDE, f"rows or columns in {name}")
    if data.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of real numbers, but its type is {data.dtype}.")
    matrix = sparse.csr_array(
        data.reshape(1, -1) if data.ndim == 1 else data, dtype=float, copy=True
    )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        at = int(np.isfinite(matrix.data).argmin())
        place = f"{np.searchsorted(matrix.indptr, at, 'right') - 1}, {matrix.indices[at]}"
        raise InputError(f"{name}[{place}] is {matrix.data[at]}. Every entry must be finite.")
    return matrix


def as_compact(data: Any, name: str) -> FloatArray | sparse.csr_array:
    """A checked copy, in the quicker form."""
    return compact([as_either(data, name)])


def compact(parts: list[Any]) -> FloatArray | sparse.csr_array:
    """Checked matrices, one under another, in the quicker form."""
    size = sum(part.shape[0] for part in parts) * parts[0].shape[1]
    used = sum(part.nnz if sparse.issparse(part) else np.count_nonzero(part != 0) for part in parts)
    if size > _FEW_ENTRIES and used <= _DENSE_SHARE * size:
        return compress(parts)
    return np.vstack([part.toarray() if sparse.issparse(part) else part for part in parts])


def compress(parts: list[Any]) -> sparse.csr_array:
    """Checked matrices, one under another. scipy's own ways take several times as long."""
    n, pieces = parts[0].shape[1], []
    for part in parts:
        if sparse.issparse(part):
            pieces.append((part.data, part.indices, np.diff(part.indptr)))
        else:
            at = np.flatnonzero(part != 0)
            pieces.append((part.ravel()[at], at % n, np.bincount(at // n, minlength=len(part))))
    values, columns, counts = map(np.concatenate, zip(*pieces, strict=True))
    return sparse.csr_array((values, columns, np.append(0, np.cumsum(counts))), (counts.size, n))
