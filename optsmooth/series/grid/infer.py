"""The choice of a grid for an index."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import IntArray
from optsmooth.series.grid.base import MAX_STEPS, Grid, Style, refuse_doubles
from optsmooth.series.grid.clock import fit_clock
from optsmooth.series.grid.months import fit_month_parts, fit_months
from optsmooth.series.grid.undated import fit_undated
from optsmooth.series.observations import TIME_INDEXES, format_label


def place(index: pd.Index) -> tuple[Grid, IntArray]:
    """The regular grid on which a time-ordered index lies, and the step of each row.

    The grid comes from the labels, so ``freq`` may be missing and rows may be absent. Steps count
    the local clock: an hour that the clocks skip is an absent step, and the two rows of an hour
    that they repeat share a step.

    Examples
    --------
    >>> grid, steps = place(pd.to_datetime(["2024-01-31", "2024-02-29", "2024-04-30"]))
    >>> grid.name, steps.tolist()
    ('monthly', [0, 1, 3])
    """
    if not isinstance(index, TIME_INDEXES):
        grid, steps = fit_undated(index)
    else:
        grid = _fit_times(index)
        steps = grid.locate(index)
    size = int(steps.max()) + 1
    if size > MAX_STEPS:
        widest = int(np.diff(steps).argmax())
        ends = (format_label(index[at]) for at in (0, -1, widest, widest + 1))
        raise InputError(
            "From {} to {} there are {size:,} {name} steps, and the limit is {limit:,}. Check the "
            "dates (the widest gap is from {} to {}), take a shorter span, or resample to a longer "
            "step.".format(*ends, size=size, name=grid.name, limit=MAX_STEPS)
        )
    return replace(grid, size=size), steps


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
    if short >= 24 and not _keeps_days(gaps):
        return fit_months(style, index, ticks)
    parts = fit_month_parts(style, ticks) if short >= 8 else None
    return parts or fit_clock(style, ticks)


def _keeps_days(gaps: np.ndarray) -> bool:
    """Whether the dates are a fixed number of days apart, as four-weekly ones are.

    Thirteen or 26 weeks keep close enough to the months to be the quarters or halves of a company.
    """
    days = np.round(gaps).astype(np.int64)
    step = int(days.min())
    return gaps.size >= 4 and 24 <= step < 360 and step % 91 != 0 and not (days % step).any()
