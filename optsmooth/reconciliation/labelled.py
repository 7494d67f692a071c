"""Reconciliation of a caller's series or frame."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, warn
from optsmooth.projection.arrays import LARGEST, BoolArray, FloatArray, IntArray, check_count
from optsmooth.reconciliation.columns import NumberColumns
from optsmooth.reconciliation.correction import MOST_VALUES, reconcile_arrays
from optsmooth.reconciliation.options import Columns, read_bounds, read_sums
from optsmooth.reconciliation.requirements import Names, Totals
from optsmooth.reconciliation.windows import find_windows
from optsmooth.series.dates.text import listing
from optsmooth.series.grid import place
from optsmooth.series.grid.months import MonthGrid
from optsmooth.series.observations import format_label
from optsmooth.series.polars import from_polars, is_polars

_PROPORTIONAL = {"auto": None, "proportional": True, "multiplicative": True, "additive": False}
_DATES_SHOWN = 6


def reconcile(
    data: Any,
    *,
    totals: Any = None,
    sums: Mapping[Any, Any] | None = None,
    bounds: Any = None,
    model: Literal["auto", "proportional", "multiplicative", "additive"] = "auto",
    norm: float = 2,
) -> Any:
    """The nearest series that meet totals over time, sums across series, and bounds.

    Nearness is the variation of the correction, so the movements of the data are kept. Where no
    total fixes the level of a series, the size of its correction counts too.

    Parameters
    ----------
    data : Series, array_like, or a pandas or polars DataFrame
        Missing values stay missing.
    totals : Series, DataFrame, mapping of Series or array_like, optional
        Sums over periods of a lower frequency, such as quarters, years or fiscal years. They may
        leave out columns and periods. One whose period the data do not fill is not used, with a
        warning. Without dates, the totals share out the steps equally.
    sums : mapping, optional
        ``{"all": ["a", "b"]}`` makes those columns add up at each date. Groups may nest or cross,
        and a list of lists splits one whole in several ways.
    bounds : (low, high) or mapping, optional
        Each side is ``None``, a number, or values by date. A mapping gives a pair for each column.
    model : {"auto", "proportional", "additive"}
        Whether the correction is the ratio or the difference. ``"auto"`` is proportional for
        positive data. ``"multiplicative"`` is another name for ``"proportional"``.
    norm : {2, 1, numpy.inf}
        How the changes of the correction are summed. 2 is Denton's method in Cholette's form, 1
        changes few movements, and ∞ makes the largest change least, then the next, and so on.

    Returns
    -------
    Series, DataFrame or numpy.ndarray
        In the form and order of ``data``.

    Raises
    ------
    InfeasibleError
        If the requirements contradict each other. It names the series and the dates.

    Examples
    --------
    >>> quarters = pd.Series([50, 100, 150, 100] * 2, pd.period_range("2020", periods=8, freq="Q"))
    >>> reconcile(quarters, totals=pd.Series({2020: 500, 2021: 400})).round().tolist()
    [65.0, 128.0, 188.0, 119.0, 55.0, 103.0, 146.0, 95.0]
    """
    if not isinstance(model, str) or model not in _PROPORTIONAL:
        raise InputError(f'model must be "auto", "proportional" or "additive", not {model!r}.')
    if isinstance(norm, bool) or not np.isscalar(norm) or norm not in MOST_VALUES:
        raise InputError(f"norm must be 1, 2 or numpy.inf, not {norm!r}.")
    table = NumberColumns(data, "The data")
    _check_values(table, bool(_PROPORTIONAL[model]))
    if sums is not None and not table.is_frame:
        raise InputError("sums needs a frame, with a column for each whole and each part.")
    timeline, groups = _Timeline(table), read_sums(sums, Columns(table.names))
    low, high = read_bounds(bounds, table)
    notes = _unmet_sums(table, groups)
    found = reconcile_arrays(
        timeline.spread(table.values, np.nan),
        totals=None if totals is None else _read_totals(totals, table, timeline, notes),
        sums=groups,
        bounds=(timeline.spread(low, -np.inf), timeline.spread(high, np.inf)),
        proportional=_PROPORTIONAL[model],
        norm=norm,
        names=Names(table.names, timeline.labels),
    )
    values = found.values[timeline.places]
    if model != "additive":
        notes += _lost_signs(table, values, low)
    for note in notes:
        warn(note)
    return table.wrap(values)


class _Timeline:
    """The rows of the data and the absent steps between them, each in a place of its own.

    Attributes
    ----------
    places
        The place of each row. Two rows share a step where the clocks went back.
    steps, labels
        The step and the label of each place.
    """

    def __init__(self, table: NumberColumns) -> None:
        index = table.rows.index
        self.grid, steps = place(index)
        self.places = np.append(0, np.cumsum(np.maximum(np.diff(steps), 1)))
        size = int(self.places[-1]) + 1
        check_count(size * len(table.names), MOST_VALUES[2], "steps times series")
        self.absent: BoolArray = ~np.isin(np.arange(size), self.places)
        row = np.cumsum(~self.absent) - 1
        self.steps: IntArray = steps[row] + np.arange(size) - self.places[row]
        self.labels = None if table.rows.original is None else index[row]

    def spread(self, rows: FloatArray, fill: float) -> FloatArray:
        """The rows in their places."""
        if not self.absent.any():
            return rows
        every = np.full((self.steps.size, rows.shape[1]), fill)
        every[self.places] = rows
        return every


def _check_values(table: NumberColumns, proportional: bool) -> None:
    wrong = (np.abs(table.values) > LARGEST) | (proportional & (table.values < 0))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        value = table.values[row, column]
        name = repr(table.names[column]) if table.is_frame else "The series"
        rule = 'A proportional correction needs values of zero or more. Use model="additive".'
        if abs(value) > LARGEST:
            rule = "That is too large to square. Use a larger unit."
        raise InputError(f"{name} is {value:g} at {table.rows.where(row)}. {rule}")


def _unmet_sums(table: NumberColumns, groups: list[tuple[int, list[int]]]) -> list[str]:
    """A note on the sums that a missing value makes unknown."""
    missing = np.isnan(table.values)
    lacking = {}
    for whole, parts in groups if missing.any() else ():
        own = missing[:, [whole, *parts]]
        if (rows := np.flatnonzero(own.any(axis=1) & ~own.all(axis=1))).size:
            lacking[table.names[whole]] = rows
    if not lacking:
        return []
    dates = _dates(table, np.unique(np.concatenate(list(lacking.values()))))
    return [
        f"The sum of {listing(lacking)} is not imposed where one of its series is missing: at "
        f"{dates}. If a missing value is zero, fill it in."
    ]


def _lost_signs(table: NumberColumns, values: FloatArray, low: FloatArray) -> list[str]:
    """A note on positive series that the correction took below zero, with no bound to allow it."""
    lost = (values < 0) & np.isinf(low) & ~(table.values <= 0).any(axis=0)
    if not lost.any():
        return []
    names = listing(table.names[at] for at in np.flatnonzero(lost.any(axis=0)))
    return [
        f"The correction takes {names if table.is_frame else 'the series'} below zero at "
        f"{_dates(table, np.flatnonzero(lost.any(axis=1)))}. To prevent that, use bounds=(0, None)."
    ]


def _dates(table: NumberColumns, rows: IntArray) -> str:
    shown = ", ".join(map(table.rows.where, rows[:_DATES_SHOWN].tolist()))
    return shown + (f" and {rows.size - _DATES_SHOWN:,} more" if rows.size > _DATES_SHOWN else "")


def _read_totals(
    totals: Any, table: NumberColumns, timeline: _Timeline, notes: list[str]
) -> Totals:
    """The totals that the data cover. ``notes`` gets those that they cover only in part."""
    if isinstance(totals, Mapping):
        totals = pd.DataFrame(totals) if table.is_frame else pd.Series(totals)
    totals = from_polars(totals) if is_polars(totals) else totals
    given = NumberColumns(totals, "totals")
    if len(table.names) == len(given.names) == 1 or given.names == table.names:
        columns = list(range(len(table.names)))
    elif given.rows.original is not None and table.is_frame and _has_names(totals):
        columns = Columns(table.names).places(given.names, "totals")
    elif len(given.names) == len(table.names):
        columns = list(range(len(table.names)))
    else:
        raise InputError(
            f"totals has {len(given.names)} series, but the data have {len(table.names)}. Give a "
            "frame whose columns name the series."
        )
    amounts = np.full((len(given.values), len(table.names)), np.nan)
    amounts[:, columns] = given.values
    windows, cut = find_windows(timeline.grid, timeline.steps, given.rows.index)

    # An absent month is unknown. An absent day is more often one on which nothing was counted.
    is_unknown = isinstance(timeline.grid, MonthGrid) or not timeline.grid.dated
    missing = np.isnan(timeline.spread(table.values, np.nan if is_unknown else 0.0))
    steps, series = np.nonzero(missing & (windows >= 0)[:, None])
    unfilled = np.zeros(amounts.shape, bool)
    unfilled[cut], unfilled[windows[steps], series] = True, True
    asked = ~np.isnan(amounts) & np.isin(np.arange(len(amounts)), windows)[:, None]
    usable, dropped = asked & ~unfilled, asked & unfilled
    if not usable.any():
        raise InputError(
            f"The data, from {table.rows.where(0)} to {table.rows.where(len(table.values) - 1)}, "
            "fill the period of no total. Check the dates, and fill in any missing values."
        )
    if dropped.any():
        periods = _dates(given, np.flatnonzero(dropped.any(axis=1)))
        names = listing(table.names[at] for at in np.flatnonzero(dropped.any(axis=0)))
        notes.append(
            f"The totals{f' of {names}' if table.is_frame else ''} for {periods} are not used, "
            "because the data do not fill those periods. Leave them out, or fill in the data."
        )
    if not is_unknown:
        notes += _absent_days(table, timeline, np.isin(windows, np.flatnonzero(usable.any(axis=1))))
    return Totals(windows, np.where(usable, amounts, np.nan))


def _has_names(totals: Any) -> bool:
    return isinstance(totals, pd.DataFrame) or getattr(totals, "name", None) is not None


def _absent_days(table: NumberColumns, timeline: _Timeline, counted: BoolArray) -> list[str]:
    absent = timeline.grid.labels(timeline.steps[timeline.absent & counted])
    # An hour that the clocks skip takes the label of the next, and is not absent.
    absent = absent[~absent.isin(table.rows.index)]
    if absent.empty:
        return []
    return [
        f"The data have no row for {listing(map(format_label, absent), 3)}, which were taken to "
        "add nothing to their totals. If they are unknown, add them as missing values."
    ]
