"""Adjustments that keep their yearly totals, stay within their bounds, and add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, warn
from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.constraints import Constraints, Correction
from optsmooth.seasonal.fitted.years import covered_years, whole_years, years_of
from optsmooth.series.dates.text import listing
from optsmooth.series.observations import format_label
from optsmooth.series.sample import Sample

Groups = Sequence[tuple[int, Sequence[int]]]
# A breach of a bound by this share of the largest value is rounding, and is simply cut off.
_ROUNDING = 1e-13
# No factor takes a positive value to zero, so a sum must leave it this share of itself.
_LEAST_KEPT = 0.01
# Rounding leaves a ratio that is held at zero a little to either side. This is one of 10⁻⁹.
_LARGEST_PIECE = 20.7
# A sum that is out by more than this share of its terms was not met.
_MISSED = 1e-9
_UNEQUAL = (
    "The data themselves do not add up. Replace the whole by the sum of its parts, or do without "
    "yearly totals."
)


def constrained(free: Adjustment, constraints: Constraints) -> Adjustment:
    """One series' adjustment, moved as smoothly as its totals and its bounds allow."""
    year_end, parts = constraints.year_end, free.factors.parts
    if year_end not in (None, 12) and not free.sample.grid.dated:
        raise InputError("annual_totals names a month, but the series has no dates. Use True.")
    found = free
    if year_end is not None and (parts.patterns or parts.regressions):
        if not covered_years(free.sample, year_end).size:
            raise InputError("annual_totals needs at least one whole year of data.")
        if whole_years(free.sample, parts.zeros, year_end).size:
            totals = Constraints(year_end, *free.scale.limits)
            found = _corrected([free], [totals], "annual_totals")[0]
        else:
            warn("annual_totals is not imposed, because every year has a gap.")
    constraints = replace(constraints, corrections=found.factors.constraints.corrections)
    if _breaks_a_bound(found, constraints):
        return _corrected([free], [constraints], "bounds")[0]
    return replace(found, factors=replace(found.factors, constraints=constraints))


def summed(adjustments: list[Adjustment], groups: Groups) -> list[Adjustment]:
    """The adjustments with each whole equal to the sum of its parts, and all else still met."""
    adjustments = _with_shared_zeros(adjustments, groups)
    wanted = [each.factors.constraints for each in adjustments]
    return _corrected(adjustments, wanted, "sums", groups)


def summed_later(
    adjustments: list[Adjustment], groups: Groups, published: list[int]
) -> list[Adjustment]:
    """The adjustments with the sums imposed on each row after the ``published`` ones, by itself."""
    from optsmooth.reconciliation.pointwise import added_up

    adjustments = _with_shared_zeros(adjustments, groups)
    timeline = Timeline([each.sample for each in adjustments])
    values = timeline.spread([each.series["adjusted"] for each in adjustments])
    new = np.zeros(values.shape, bool)
    for at, (places, count) in enumerate(zip(timeline.places, published, strict=True)):
        new[places[count:], at] = True
    if not (new := new & ~np.isnan(values)).any():
        return adjustments
    later, limits = new.any(axis=1), [each.factors.constraints for each in adjustments]
    # Each value gives way as in the fit, and one that is published or idle does not.
    ratios = [each.scale.proportional for each in adjustments]
    units = np.where(ratios, values, [_fitted_size(each) for each in adjustments])
    gives = new & ~_idle(adjustments, limits, timeline)
    low = np.minimum(_floors(adjustments, limits, values), values)
    high = np.array([each.high for each in limits])
    moved = values.copy()
    moved[later] = added_up(values[later], (units**2 * gives)[later], groups, (low[later], high))
    _warn_of_missed(adjustments, groups, moved[later], timeline.labels[later])
    corrections = np.zeros(values.shape)
    np.divide(
        moved - values, np.where(ratios, values, 1.0), corrections, where=gives & (units != 0)
    )
    found = []
    for each, places, column in zip(adjustments, timeline.places, corrections.T, strict=True):
        removed = each.rows.removed
        piece = removed.get("sums", 0.0) + _as_piece(each, "sums", column[places])
        found.append(replace(each, rows=replace(each.rows, removed=removed | {"sums": piece})))
    return found


def _fitted_size(adjustment: Adjustment) -> float:
    rows = slice(adjustment.appended.since if adjustment.appended else None)
    return float(np.nanmean(np.abs(adjustment.series["adjusted"][rows])))


def _warn_of_missed(
    adjustments: list[Adjustment], groups: Groups, values: FloatArray, labels: pd.Index
) -> None:
    for whole, parts in groups:
        apart = np.abs(values[:, whole] - values[:, parts].sum(axis=1))
        if (missed := apart > _MISSED * np.abs(values[:, [whole, *parts]]).sum(axis=1)).any():
            warn(
                f"The sum of {adjustments[whole].sample.data.name!r} cannot be met at "
                f"{listing(map(format_label, labels[missed]), 6)}, where its series are zero, "
                "published or at their bounds. Check the data there."
            )


def _idle(
    adjustments: list[Adjustment], wanted: list[Constraints], timeline: Timeline
) -> BoolArray:
    """The zeros of series that are not running, which stay zero if the bounds allow."""
    marks = [
        each.factors.parts.zeros.idle_at(each.sample.steps).astype(float) for each in adjustments
    ]
    allowed = np.array([each.low <= 0 <= each.high for each in wanted])
    return np.asarray((timeline.spread(marks) == 1) & allowed)


class Timeline:
    """The rows of several samples in one order, with a place too for each absent step.

    Attributes
    ----------
    steps, labels
        For each place, its step in the first sample's grid, and the label of its row or the last.
    places : list
        The places of each sample's rows.
    """

    def __init__(self, samples: list[Sample]) -> None:
        first = samples[0]
        index, steps = first.data.index, first.steps
        rows = [np.arange(steps.size)] * len(samples)
        for other in samples:
            if other.grid.name != first.grid.name:
                raise InputError(
                    f"sums needs series of one frequency, but {first.data.name!r} is "
                    f"{first.grid.name} and {other.data.name!r} is {other.grid.name}."
                )
        if not all(each.data.index.equals(index) for each in samples):
            index = reduce(pd.Index.union, (each.data.index for each in samples))
            steps = first.grid.locate(index)
            rows = [index.get_indexer(each.data.index) for each in samples]
        places = np.append(0, np.cumsum(np.maximum(np.diff(steps), 1)))
        every = np.arange(places[-1] + 1)
        row = np.searchsorted(places, every, side="right") - 1
        self.steps, self.labels = steps[row] + every - places[row], index[row]
        self.places = [places[each] for each in rows]

    def spread(self, columns: list[FloatArray]) -> FloatArray:
        """A column for each sample's values, with NaN where it has no row."""
        table = np.full((self.steps.size, len(columns)), np.nan)
        for at, (places, values) in enumerate(zip(self.places, columns, strict=True)):
            table[places, at] = values
        return table


def _breaks_a_bound(adjustment: Adjustment, constraints: Constraints) -> bool:
    adjusted = adjustment.series["adjusted"]
    least, most = np.nanmin(adjusted), np.nanmax(adjusted)
    return bool(
        max(constraints.low - least, most - constraints.high) > _ROUNDING * max(most, -least)
    )


def _yearly_sums(free: list[Adjustment], timeline: Timeline, year_end: int) -> tuple[Any, Any]:
    """The year of each place, from zero, and the sum of each series' data in each whole one."""
    years = years_of(free[0].sample, timeline.steps, year_end)
    windows = years - years.min()
    amounts = np.full((windows.max() + 1, len(free)), np.nan)
    for at, (each, places) in enumerate(zip(free, timeline.places, strict=True)):
        whole = whole_years(each.sample, each.factors.parts.zeros, year_end) - years.min()
        sums = np.bincount(windows[places], np.nan_to_num(each.sample.data.values), len(amounts))
        amounts[whole, at] = sums[whole]
    return windows, amounts


def _with_shared_zeros(adjustments: list[Adjustment], groups: Groups) -> list[Adjustment]:
    """The adjustments with zeros left as zeros wherever the other side of a sum is stuck at zero.

    Where a factor is small, a zero is adjusted toward the trend. Elsewhere it stays, and no factor
    can move it.
    """
    timeline = Timeline([each.sample for each in adjustments])
    ratios = [each.scale.proportional for each in adjustments]
    zero = (timeline.spread([each.sample.data.values for each in adjustments]) == 0) & ratios
    lifted = timeline.spread([each.series["adjusted"] for each in adjustments]) > 0
    stuck, count = zero & ~lifted, -1
    while stuck.sum() > count:
        count = stuck.sum()
        for whole, parts in groups:
            stuck[:, parts] |= stuck[:, [whole]] & zero[:, parts]
            stuck[:, whole] |= stuck[:, parts].all(axis=1) & zero[:, whole]
    found = []
    for each, places, column in zip(adjustments, timeline.places, (stuck & lifted).T, strict=True):
        own = each.factors.constraints
        own = replace(own, zeroed=np.union1d(own.zeroed, each.sample.steps[column[places]]))
        found.append(replace(each, factors=replace(each.factors, constraints=own)))
    return found


def _floors(
    adjustments: list[Adjustment], wanted: list[Constraints], values: FloatArray
) -> FloatArray:
    """The least that a sum may make of each of the ``values``."""
    low, high = np.array([(each.low, each.high) for each in wanted]).T
    kept = np.fmax(low, np.minimum(_LEAST_KEPT * values, high))
    return np.where([each.scale.proportional for each in adjustments], kept, low)


def _corrected(
    free: list[Adjustment], wanted: list[Constraints], piece: str, groups: Groups = ()
) -> list[Adjustment]:
    """The nearest adjustments that meet all that is wanted, with one further ``piece`` each."""
    # The solvers take longer to import than most series take to adjust.
    from optsmooth.reconciliation import Names, Totals, reconcile_arrays

    samples, year_end = [each.sample for each in free], wanted[0].year_end
    timeline = Timeline(samples)
    values = timeline.spread([each.series["adjusted"] for each in free])
    idle = _idle(free, wanted, timeline)
    low = _floors(free, wanted, values) if groups else wanted[0].low
    corrections = reconcile_arrays(
        values,
        totals=None if year_end is None else Totals(*_yearly_sums(free, timeline, year_end)),
        sums=groups,
        bounds=(np.where(idle, 0.0, low), np.where(idle, 0.0, [each.high for each in wanted])),
        proportional=np.array([each.scale.proportional for each in free]),
        # A small region must not take as much of a discrepancy as a large one.
        sizes=np.nanmean(np.abs(values), axis=0) if groups else None,
        local=bool(groups),
        names=Names([each.data.name for each in samples], timeline.labels, _UNEQUAL),
    ).correction
    return [
        _with_piece(free[at], wanted[at], piece, corrections[places, at])
        for at, places in enumerate(timeline.places)
    ]


def _with_piece(
    free: Adjustment, constraints: Constraints, piece: str, correction: FloatArray
) -> Adjustment:
    """``free`` moved by ``correction``, of which a new ``piece`` does what earlier ones do not."""
    applied = free.factors.constraints.corrections
    earlier = sum(
        each.values for name, each in constraints.corrections.items() if name not in applied
    )
    values = _as_piece(free, piece, correction) - earlier
    added = Correction(free.sample.steps, values, held=piece == "annual_totals")
    constraints = replace(constraints, corrections={**constraints.corrections, piece: added})
    return Adjustment.of(free.sample, replace(free.factors, constraints=constraints))


def _as_piece(free: Adjustment, piece: str, correction: FloatArray) -> FloatArray:
    """What the seasonal must gain, in additive form, to move the adjusted series so."""
    sample, scale = free.sample, free.scale
    adjusted = free.series["adjusted"]
    adjusted = np.where(np.isnan(adjusted), free.series["trend"], adjusted)
    # A proportional correction is a share of the value.
    before = np.ones(correction.size) if scale.proportional else adjusted
    found = scale.piece_between(before, before + correction)
    if (impossible := ~np.isfinite(found) | (scale.proportional & (found > _LARGEST_PIECE))).any():
        name = "the series" if sample.data.name is None else repr(sample.data.name)
        raise InputError(
            f"To meet {piece}, {name} would need a factor that is not positive at "
            f'{sample.data.where(int(impossible.argmax()))}. Use model="additive".'
        )
    return found
