"""Which requirements contradict each other, in words."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from optsmooth.errors import InfeasibleError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.distance import Distance
from optsmooth.projection.nearest import nearest_point
from optsmooth.reconciliation.requirements import Names, Requirements
from optsmooth.series.dates.text import listing
from optsmooth.series.observations import format_label

# How many of the separate sets of rows, such as years, are searched for a contradiction.
_SUSPECTS = 3


def find_conflict(constraints: Constraints, strains: FloatArray) -> FloatArray | None:
    """Multipliers that prove a contradiction among the rows that are tied to the most strained."""
    A, m = sparse.csr_array(constraints.A), constraints.b.size
    sets = connected_components(sparse.block_array([[None, A], [A.T, None]]), directed=False)[1]
    by_strain = sets[np.argsort(-np.nan_to_num(strains), kind="stable")]
    for suspect in list(dict.fromkeys(by_strain.tolist()))[:_SUSPECTS]:
        rows, columns = np.flatnonzero(sets[:m] == suspect), np.flatnonzero(sets[m:] == suspect)
        # A row that has no unknown gets an idle one.
        part = A[rows][:, columns] if columns.size else sparse.csr_array((rows.size, 1))
        own = Constraints(part, constraints.b[rows], int(np.sum(rows < constraints.count)))
        try:
            nearest_point(Distance(np.zeros(part.shape[1]), np.ones(part.shape[1]), 1, own))
        except InfeasibleError as error:
            return np.bincount(rows, error.certificate, m).astype(float)
    return None


def conflict_error(needs: Requirements, proof: FloatArray, names: Names) -> InfeasibleError:
    """The error for multipliers of the floors, the ceilings, the totals and the sums."""
    kinds = {
        "lower bound": needs.floors,
        "upper bound": needs.ceilings,
        "total": needs.totals,
        "sum": needs.sums,
    }
    pieces = np.split(proof, np.cumsum([rows.limits.size for rows in kinds.values()])[:-1])
    phrases, shortfall, largest, stuck = {}, 0.0, 0.0, False
    for (kind, rows), piece in zip(kinds.items(), pieces, strict=True):
        if not (used := np.flatnonzero(piece)).size:
            continue
        series, steps = rows.owners[used], rows.times[used]
        if kind == "total":
            steps = np.flatnonzero(np.isin(needs.windows, steps))
        if kind == "sum":
            series = needs.groups[series].toarray().argmin(axis=1)
        phrases[kind] = f"the {kind} of {_series(names, series)} {_span(names, steps)}"
        shortfall -= float(piece * needs.units[series[0]] @ rows.limits)
        largest = max(largest, np.abs(piece / rows.lengths).max())
        stuck |= not np.diff(rows.matrix.indptr)[used].all()
    if stuck:
        remedy = 'A proportional correction cannot move a zero. Use model="additive".'
    elif phrases.keys() == {"total", "sum"}:
        remedy = names.remedy
    else:
        remedy = "Loosen or drop one of them."
    return InfeasibleError(
        f"No series can meet {', and '.join(phrases.values())}. The shortfall is "
        f"{shortfall / largest:.6g}. {remedy}"
    )


def _series(names: Names, series: IntArray) -> str:
    own = np.unique(series).tolist()
    if names.series is None:
        return "series " + ", ".join(map(str, own))
    return "the series" if list(names.series) == [None] else listing(names.series[at] for at in own)


def _span(names: Names, steps: IntArray) -> str:
    first, last = (
        f"position {at}" if names.steps is None else format_label(names.steps[at])
        for at in (int(steps.min()), int(steps.max()))
    )
    return f"at {first}" if first == last else f"from {first} to {last}"
