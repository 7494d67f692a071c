"""Reconciliation of plain arrays on a regular grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray, check_count
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.distance import Distance
from optsmooth.projection.nearest import nearest_point
from optsmooth.reconciliation.denton import least_squares
from optsmooth.reconciliation.levels import levels, local_levels
from optsmooth.reconciliation.requirements import Names, Requirements, Totals

# By norm: the most steps times series. In the norms 1 and ∞, that is of series tied by sums.
MOST_VALUES = {1: 50_000, 2: 10_000_000, np.inf: 5000}
# Series that miss their totals and sums by no more than this share are left exactly as they are.
_ROUNDING = 1e-14


class Reconciled(NamedTuple):
    """The new ``values``, and the ``correction``: the ratio less one, or the difference.

    The correction runs on through missing values.
    """

    values: FloatArray
    correction: FloatArray


def reconcile_arrays(
    values: FloatArray,
    *,
    totals: Totals | None = None,
    sums: Sequence[tuple[int, Sequence[int]]] = (),
    bounds: tuple[Any, Any] = (-np.inf, np.inf),
    proportional: bool | BoolArray | None = None,
    sizes: FloatArray | None = None,
    local: bool = False,
    norm: float = 2,
    names: Names | None = None,
) -> Reconciled:
    """The nearest series that meet the requirements, or InfeasibleError.

    Parameters
    ----------
    values : numpy.ndarray
        A row for each step, and a column for each series. NaN is missing: it adds nothing to a
        total, and no sum that needs it is asked for at its step.
    sums : list of (whole, parts)
        Columns.
    bounds : (low, high)
        Each broadcasts against ``values``, and is infinite where there is no bound.
    proportional : bool or numpy.ndarray, optional
        Whether the correction is in proportion to the size of each value, so that a zero stays.
        By default it is, for series that are positive and are in no sum with one that is not.
    sizes : numpy.ndarray, optional
        For each additive series, the correction that weighs as much as a ratio of one.
    local : bool
        Whether every correction should fade within a few steps, as suits series that already meet
        their totals. Otherwise noisy sums can make corrections wander far between distant totals.
    """
    if totals is None and not sums and not np.any((values < bounds[0]) | (values > bounds[1])):
        return Reconciled(values.copy(), np.zeros(values.shape))
    check_count(values.size, MOST_VALUES[2], "steps times series")
    groups, present = _groups(sums, values.shape[1]), ~np.isnan(values.T)
    families = connected_components(abs(groups).T @ abs(groups), directed=False)[1]
    tied = int(np.bincount(families).max()) * len(values)
    check_count(tied, MOST_VALUES[norm], f"values to reconcile together in norm {norm:g}")
    ratios = ~np.isin(families, families[(values <= 0).any(axis=0)])
    if proportional is not None:
        ratios[:] = proportional

    known = np.ascontiguousarray(np.where(present, values.T, 0.0))
    # Each family is measured in its own unit, so that all can be solved as one.
    units = np.zeros(families.max() + 1)
    np.maximum.at(units, families, np.abs(known).max(axis=1))
    units = np.ldexp(1.0, np.frexp(units)[1])[families, None]
    low, high = (
        np.where(present, np.broadcast_to(edge, values.shape).T, none)
        for edge, none in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    windows, amounts = _with_values(totals, present)
    scales = units if sizes is None else sizes[:, None]
    weights = np.where(ratios[:, None], np.abs(known), scales * present) / units
    complete = abs(groups) @ ~present == 0
    needs = Requirements(
        values=known / units,
        weights=weights,
        windows=windows,
        amounts=amounts / units,
        groups=groups,
        complete=complete,
        low=low / units,
        high=high / units,
        units=units[:, 0],
    )
    anchors = local_levels(needs) if local else levels(needs, families, ratios)
    correction = _correction(needs, families, anchors, norm, names or Names())
    moved = np.clip(values.T + units * weights * correction, low, high)
    return Reconciled(moved.T, np.where(ratios[:, None], correction, scales * correction).T)


def _groups(sums: Sequence[tuple[int, Sequence[int]]], count: int) -> sparse.csr_array:
    columns = np.array([column for whole, parts in sums for column in (whole, *parts)], np.int64)
    starts = np.cumsum([0, *(1 + len(parts) for _, parts in sums)])
    signs = np.ones(columns.size)
    signs[starts[:-1]] = -1.0
    groups = sparse.csr_array((signs, columns, starts), (len(sums), count))
    groups.sum_duplicates()
    return groups


def _with_values(totals: Totals | None, present: BoolArray) -> tuple[IntArray, FloatArray]:
    """The windows, and each series' amounts for those in which it has a value."""
    if totals is None:
        return np.full(present.shape[1], -1), np.empty((len(present), 0))
    windows, amounts = totals
    inside = np.flatnonzero(windows >= 0)
    shape = (len(amounts), windows.size)
    counts = sparse.csr_array((np.ones(inside.size), (windows[inside], inside)), shape) @ present.T
    return windows, np.where(counts > 0, amounts, np.nan).T


def _correction(
    needs: Requirements,
    families: IntArray,
    anchors: tuple[FloatArray, FloatArray],
    norm: float,
    names: Names,
) -> FloatArray:
    """The corrections in the units of ``needs``, with a row for each series."""
    shape = needs.values.shape
    if np.all((needs.low <= needs.values) & (needs.values <= needs.high)) and all(
        np.all(np.abs(rows.limits) <= _ROUNDING * rows.sizes) for rows in (needs.totals, needs.sums)
    ):
        return np.zeros(shape)
    usual, level_weights = anchors
    usual = np.where(level_weights > 0, usual, 0.0)[:, None]
    if usual.any():
        needs = replace(needs, values=needs.values + needs.weights * usual)
    # In any norm, this finds and names a contradiction soonest.
    z, rows = least_squares(needs, level_weights, names)
    if norm != 2:
        for family in range(families.max() + 1):
            own = np.repeat(families == family, shape[1])
            z[own] = _by_simplex(rows, own, level_weights[families == family], norm)
    return usual + z.reshape(shape)


def _by_simplex(
    rows: Constraints, own: BoolArray, level_weights: FloatArray, norm: float
) -> FloatArray:
    """One family's corrections, with each of their changes as a further unknown."""
    A, n = rows.compressed[:, np.flatnonzero(own)], int(own.sum())
    used, steps = np.flatnonzero(np.diff(A.indptr)), n // level_weights.size
    later = np.flatnonzero(np.arange(n) % steps)
    eye = sparse.eye_array(n, format="csr")
    links = [eye[later] - eye[later - 1], -sparse.eye_array(later.size)]
    constraints = Constraints(
        sparse.block_array([[A[used], None], links], format="csr"),
        np.append(rows.b[used], np.zeros(later.size)),
        int(np.sum(used < rows.count)),
    )
    scales = np.append(np.repeat(level_weights, steps), np.ones(later.size))
    return nearest_point(Distance(np.zeros(scales.size), scales, norm, constraints)).x[:n]
