"""An index as dates, in whatever form it holds them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, warn
from optsmooth.series.dates.column import DateColumn
from optsmooth.series.dates.labels import Grain, is_date, is_season, read_clock
from optsmooth.series.dates.serials import EPOCH, are_years, coded_dates, counted_times
from optsmooth.series.dates.text import quote
from optsmooth.series.dates.words import roles, surely_time

TIME_INDEXES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
# How many labels are looked at to see whether an index is meant as dates.
_SAMPLE = 25
_ISO_WITHOUT_OFFSET = r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?"


def as_times(index: pd.Index, notes: list[str] | None = None, *, sure: bool = False) -> pd.Index:
    """``index`` as dates, periods or durations, or else as it is.

    If it looks like dates but cannot be read, ``notes`` gets the reason. Numbers such as 201501
    could be a count until they pass into another year, unless the caller is ``sure`` of dates.

    Examples
    --------
    >>> as_times(pd.Index([201512, 201601])).strftime("%b %Y").tolist()
    ['Dec 2015', 'Jan 2016']
    """
    if isinstance(index, TIME_INDEXES) or index.empty:
        return index
    notes = [] if notes is None else notes
    try:
        if isinstance(index, pd.MultiIndex):
            times = _from_levels(index, notes)
        else:
            times = _from_labels(index, notes, sure)
            times = None if times is None else times.rename(index.name)
    except InputError as error:
        notes.append(_unread("The index", error))
        return index
    return index if times is None else times


def _unread(what: str, error: InputError) -> str:
    cause = str(error).rpartition(". ")[0]  # Its last sentence is the remedy for a file.
    return (
        f"{what} looks like dates, but the rows were taken as even steps in the order given. "
        f"{cause}. Convert it with pandas.to_datetime."
    )


def warn_of_unread(labels: pd.Index, what: str) -> None:
    """Say why labels that look like dates cannot be read, if so."""
    try:
        _from_labels(labels, [], sure=False)
    except InputError as error:
        warn_of([_unread(what, error)])


def same_kind(one: pd.Index, other: pd.Index) -> bool:
    """Whether two indexes hold the same kind of time, whatever their units."""
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex):
        return bool(one.tz == other.tz)
    return bool(one.dtype == other.dtype)


def period_starts(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    """Like ``to_timestamp``, which on pandas 2 cannot go back beyond 1677."""
    starts = periods.asfreq("us", how="start").asi8.view("M8[us]")
    return pd.DatetimeIndex(starts, name=periods.name)


def warn_of(notes: list[str]) -> None:
    """Give each note as a warning."""
    for note in dict.fromkeys(notes):
        warn(note)


def year_order(index: pd.Index, notes: list[str]) -> np.ndarray | None:
    """The order of rows that are labelled by years, if they are not in it already."""
    if index.nlevels > 1 or index.is_monotonic_increasing or not str(index[0])[:4].isdecimal():
        return None
    if not holds_years(index):
        if index.dtype.kind in "iuf" and _may_be_unix_times(index):
            notes.append(
                "The index looks like Unix times that are out of order, but the rows were taken "
                'in the order given. If they are times, name it "timestamp".'
            )
        return None
    if index.name is None and index.dtype.kind in "iu":
        # They may as well be the row numbers of a table that was sorted by its dates.
        notes.append(
            "The index looks like years that are out of order, but the rows were taken in the "
            'order given. If they are years, sort the index or name it "year".'
        )
        return None
    timed = index.name is None or roles(index.name) & {"year", "date", "axis"}
    return np.argsort(pd.to_numeric(index), kind="stable") if timed else None


def _may_be_unix_times(index: pd.Index) -> bool:
    """Other large numbers, such as those of accounts, would not all fall on whole minutes."""
    times = counted_times(index.to_numpy(dtype=float, na_value=np.nan), None)
    return times is not None and bool((times == times.astype("M8[m]")).all())


def holds_years(labels: pd.Index) -> bool:
    """Whether all labels are numbers that could be years."""
    numbers = pd.to_numeric(labels, errors="coerce")
    return are_years(numbers.to_numpy(dtype=float, na_value=np.nan))


def _from_labels(index: pd.Index, notes: list[str], sure: bool) -> pd.Index | None:
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy())
    if isinstance(index, pd.IntervalIndex):
        index = index.left
    if isinstance(index, TIME_INDEXES):
        return index
    if index.dtype.kind in "iuf":
        coded = _from_codes(index, sure)
        return _from_counts(index) if coded is None else coded
    if isinstance(index.dtype, pd.ArrowDtype):
        # Without pandas' own notes on the array, Arrow gives the nearest type of numpy.
        plain = index.array.__arrow_array__().to_pandas(date_as_object=False)
        return _from_labels(pd.Index(plain), notes, sure)
    typed = {"period": pd.PeriodIndex, "timedelta": pd.TimedeltaIndex}
    typed |= dict.fromkeys(("date", "datetime", "datetime64"), pd.DatetimeIndex)
    if index.inferred_type in typed:
        with suppress(ValueError, TypeError):  # Mixed offsets or frequencies are read as text.
            return typed[index.inferred_type](index)
    if index.inferred_type == "bytes":
        index = index.str.decode("utf-8", "replace")
    if len(index) and all(isinstance(label, tuple) and len(label) in (2, 3) for label in index):
        return _from_levels(pd.MultiIndex.from_tuples(index), notes)
    if index.inferred_type == "string" and index.str.fullmatch(_ISO_WITHOUT_OFFSET).all():
        with suppress(ValueError):
            return pd.to_datetime(index, format="ISO8601")
    sample = [str(label).strip() for label in index[:: len(index) // _SAMPLE + 1].dropna()]
    if sample and all(label.replace(".", "", 1).isdecimal() for label in sample):
        return _from_codes(pd.to_numeric(index, errors="coerce"), sure)
    if 2 * sum(map(is_date, sample)) <= len(sample):
        return None
    texts = index[~index.isna()].astype(str)
    return _from_text(texts, notes).take(
        np.where(index.isna(), -1, np.cumsum(~index.isna()) - 1), fill_value=pd.NaT
    )


def _from_text(texts: pd.Index, notes: list[str]) -> pd.DatetimeIndex:
    column = DateColumn(texts.to_numpy(dtype=object), "position {}".format, notes)
    odd = column.grain != np.bincount(column.grain).argmax()
    if odd.any() or column.grain[0] == Grain.NONE:
        at = int(odd.argmax())
        raise InputError(f"{quote(texts[at])} at position {at} is unlike the dates. Correct it.")
    return column.resolve(np.arange(len(texts)))


def _from_codes(index: pd.Index, sure: bool) -> pd.DatetimeIndex | None:
    return coded_dates(index.to_numpy(dtype=float, na_value=np.nan), sure)


def _from_counts(index: pd.Index) -> pd.DatetimeIndex | None:
    """Unix times and spreadsheet serials, which only their name tells from other numbers."""
    if not surely_time(index.name) or index.empty:
        return None
    # A "time" in the tens of thousands is more likely to count seconds than days.
    epoch = EPOCH if "dat" in index.name.lower() else None
    times = counted_times(index.to_numpy(dtype=float, na_value=np.nan), epoch)
    return None if times is None else pd.DatetimeIndex(times)


def _times_of_day(level: pd.Index) -> pd.TimedeltaIndex | None:
    """The time since midnight, if a level holds hours or times such as 09:30."""
    if level.dtype.kind in "iu":
        timed = "hour" in roles(level.name) and not level.hasnans
        return pd.to_timedelta(level.to_numpy(dtype=int), unit="h") if timed else None
    if read_clock(str(level[0])) is None:
        return None
    codes, distinct = pd.factorize(level.astype(str), use_na_sentinel=False)
    ticks = [clock[0] for text in distinct if (clock := read_clock(str(text)))]
    return pd.to_timedelta(ticks, unit="us")[codes] if len(ticks) == len(distinct) else None


def _from_levels(index: pd.MultiIndex, notes: list[str]) -> pd.Index | None:
    """Dates from levels that hold their parts: year, month and day, or day and time."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    named = {role: level for level in levels for role in roles(level.name)}
    year = named.get("year", levels[0])
    if index.nlevels == 2:
        for days, times in (levels, levels[::-1]):
            if (since_midnight := _times_of_day(times)) is not None:
                days = as_times(days, notes)
                if isinstance(days, pd.DatetimeIndex) and days.is_normalized:
                    return (days.tz_localize(None) + since_midnight).rename(None)
    if year.dtype.kind not in "iu" or year.hasnans or not are_years(year.to_numpy()):
        return None
    years, rest = year.astype(str), [level for level in levels if level is not year]
    if len(rest) == 2 and {"month", "day"} <= named.keys():
        month, day = (named[part].astype(str) for part in ("month", "day"))
        return _from_text(years + "-" + month + "-" + day, notes)
    if len(rest) != 1:
        return None
    seasons = rest[0].astype(str)
    if all(map(is_season, seasons.unique())):
        return _from_text(years + " " + seasons, notes)
    parts = roles(rest[0].name) & {"quarter", "month", "week"}
    if rest[0].name in (None, year.name) and rest[0].dtype.kind in "iu" and rest[0].min() == 1:
        # So groupby([index.year, index.month]) leaves them.
        parts = {4: {"quarter"}, 12: {"month"}}.get(rest[0].max(), set())
    return _from_text(years + f"-{parts.pop()[0]}" + seasons, notes) if parts else None
