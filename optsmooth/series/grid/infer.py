"""The choice of a grid for an index."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import IntArray
from optsmooth.series.dates.index import TIME_INDEXES
from optsmooth.series.grid.base import MAX_STEPS, Grid, Style, refuse_doubles, weekday_of
from optsmooth.series.grid.clock import fit_clock
from optsmooth.series.grid.months import fit_month_parts, fit_months
from optsmooth.series.grid.undated import fit_undated
from optsmooth.series.observations import format_label

# A few dates at an end are strays if the grid is this many times as long with them as without.
_STRAY_STRETCH = 10
# They are at most one row in this many, and at most three.
_ROWS_PER_STRAY = 8


def place(index: pd.Index, label: str = "auto") -> tuple[Grid, IntArray]:
    """The regular grid on which a time-ordered index lies, and the step of each row.

    The grid comes from the labels, so ``freq`` may be missing and rows may be absent. Steps count
    the local clock: an hour that the clocks skip is an absent step, and the two rows of an hour
    that they repeat share a step. ``label`` says whether a date names the "start" or the "end" of
    its week, its quarter or its bin of hours.

    Examples
    --------
    >>> grid, steps = place(pd.to_datetime(["2024-01-31", "2024-02-29", "2024-04-30"]))
    >>> grid.name, steps.tolist()
    ('monthly', [0, 1, 3])
    """
    if not isinstance(index, TIME_INDEXES):
        grid, steps = fit_undated(index)
    else:
        grid = _by_custom(_fit_times(index), index)
        steps = grid.locate(index)
        relabelled = grid.labelled(label)
        # Dates that wander within their quarters name neither end.
        if relabelled is not grid and np.array_equal(relabelled.locate(index), steps):
            grid = relabelled
    size = int(steps.max()) + 1
    if size > MAX_STEPS:
        widest = int(np.diff(steps).argmax())
        ends = (format_label(index[at]) for at in (0, -1, widest, widest + 1))
        raise InputError(
            "From {} to {} there are {size:,} {name} steps, and the limit is {limit:,}. Check the "
            "dates (the widest gap is from {} to {}), take a shorter span, or resample to a longer "
            "step.".format(*ends, size=size, name=grid.name, limit=MAX_STEPS)
        )
    refuse_strays(index, steps, grid.name)
    return replace(grid, size=size), steps


def _by_custom(grid: Grid, index: pd.Index) -> Grid:
    """pandas names a week by its last day. So do most people, unless the name is a Monday."""
    if not grid.may_be_relabelled:
        return grid
    on_monday = weekday_of(grid.spans(np.zeros(1, np.int64))[0][0]) == 0
    stated = isinstance(index.freq, pd.offsets.Week) and index.freq.weekday is not None
    return grid.labelled("start" if on_monday and not stated else "end")


def refuse_strays(index: pd.Index, steps: IntArray, name: str) -> None:
    """One mistyped year would otherwise cost minutes, spent on a century of empty steps."""
    few = min(len(steps) // _ROWS_PER_STRAY, 3)
    size, core = int(np.ptp(steps)) + 1, int(np.ptp(steps[few : len(steps) - few])) + 1
    if size < _STRAY_STRETCH * core:
        return
    gap = int(np.diff(steps).argmax())
    stray, neighbour = (gap, gap + 1) if gap < few else (gap + 1, gap)
    raise InputError(
        f"The date {format_label(index[stray])} is far from the others, of which the nearest is "
        f"{format_label(index[neighbour])}. It stretches {len(steps):,} rows over {size:,} {name} "
        "steps. Check that it is not mistyped."
    )


def _fit_times(index: pd.Index) -> Grid:
    style = Style.of(index)
    ticks = style.read(index)
    refuse_doubles(index)
    if style.elapsed:
        return fit_clock(style, ticks)
    gaps = np.diff(ticks) / style.day
    if not gaps.size:
        return fit_months(style, index, ticks)
    short = np.quantile(gaps, 0.2, method="lower")
    if short >= 24:
        return fit_clock(style, ticks) if _keeps_days(gaps) else fit_months(style, index, ticks)
    if 25 <= np.median(gaps) <= 36:
        # Readings taken once a month, on days that vary by a week or two.
        months = fit_months(style, index, ticks)
        if np.diff(months.count(ticks)).all():
            return months
    parts = fit_month_parts(style, ticks) if gaps.mean() >= 8 else None
    return parts or fit_clock(style, ticks)


def _keeps_days(gaps: np.ndarray) -> bool:
    """Whether the dates are a fixed number of days apart, as four-weekly ones are.

    Thirteen or 26 weeks keep close enough to the months to be the quarters or halves of a company.
    """
    days = np.round(gaps).astype(np.int64)
    step = int(days.min())
    if gaps.size >= 12 and np.mean(days == 28) > 0.85:
        return True  # Thirteen periods a year, of which a rare one takes in the 53rd week.
    return gaps.size >= 4 and 24 <= step < 360 and step % 91 != 0 and not (days % step).any()
