"""The rows of a second table, such as regressors, that belong to the rows of a series."""

from __future__ import annotations

from contextlib import suppress

import pandas as pd

from optsmooth.errors import InputError
from optsmooth.series.dates.index import TIME_INDEXES, as_times, warn_of
from optsmooth.series.grid import place
from optsmooth.series.grid.months import MonthGrid
from optsmooth.series.observations import Observations, format_label


def matched_rows(
    table: pd.DataFrame, data: Observations, what: str, labelled: bool
) -> pd.DataFrame:
    """A row of ``table`` for each value of the data, with NaN where it has none.

    If both came with labels, they are matched by the month, day or time that these name, however
    each writes it. Otherwise they are matched by position.
    """
    notes: list[str] = []
    dated = isinstance(data.index, TIME_INDEXES)
    if labelled and data.original is not None and not table.index.equals(data.original):
        labels = as_times(table.index, notes, sure=dated)
        warn_of(notes)
        if isinstance(labels, TIME_INDEXES) or not dated:
            if not labels.is_unique:
                twice = format_label(labels[labels.duplicated()][0])
                raise InputError(f"{what} has {twice} more than once. Give it one row a date.")
            own, wanted = _comparable(labels, data.index)
            return table.set_axis(own).reindex(wanted).set_axis(data.index)
    if len(table) != data.rows:
        raise InputError(f"{what} has {len(table)} rows, but the series has {data.rows}.")
    return (table if data.order is None else table.iloc[data.order]).set_axis(data.index)


def _comparable(labels: pd.Index, index: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Both indexes in one form, in which labels are equal if they name the same step."""
    pair = labels, index
    if not all(isinstance(each, pd.DatetimeIndex | pd.PeriodIndex) for each in pair):
        return pair
    if type(labels) is type(index) and index.isin(labels).all():
        return pair
    with suppress(InputError):
        grid, _ = place(labels.sort_values())
        own = place(index)[0] if len(index) > 1 else grid
        # A single date has no frequency, so it names only itself.
        known = len(labels) > 1 or isinstance(labels, pd.PeriodIndex) or len(index) > 1
        if known and grid.name == own.name and (isinstance(own, MonthGrid) or own.per_day == 1):
            return pd.Index(own.locate(labels)), pd.Index(own.locate(index))
    if all(getattr(each, "tz", None) is not None for each in pair):
        return pair
    local = [each.tz_localize(None) if getattr(each, "tz", None) else each for each in pair]
    for periods in pair:
        if isinstance(periods, pd.PeriodIndex):
            local = [
                each if isinstance(each, pd.PeriodIndex) else each.to_period(periods.freq)
                for each in local
            ]
    coarser = isinstance(labels, pd.PeriodIndex) and not local[1].is_unique
    return (local[0], local[1]) if local[0].is_unique and not coarser else pair
