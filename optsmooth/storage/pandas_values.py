"""The objects of pandas as plain parts, and back. No part depends on pandas' version."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import holiday as rules

from optsmooth.errors import InputError
from optsmooth.series.dates.rules import rule_dates

Parts = tuple[str, list[Any]]
_ZONE_NAME = re.compile(r"[\w+-]+(/[\w+-]+)*")


def take_apart(value: Any) -> Parts | None:
    """The kind of a pandas object, and the arguments of that kind's entry in ``BUILDERS``."""
    if isinstance(value, pd.DataFrame):
        columns = [_unlabelled(column) for _, column in value.items()]
        return "frame", [value.index, value.columns, columns]
    if isinstance(value, pd.Series):
        return "series", [value.index, _unlabelled(value), value.name]
    if isinstance(value, pd.Index):
        return _index_parts(value)
    if isinstance(value, pd.Period):
        return "period", [value.ordinal, value.freq]
    if isinstance(value, pd.Interval):
        return "interval", [value.left, value.right, value.closed]
    if isinstance(value, pd.offsets.BaseOffset):
        # A custom offset's calendar is made again from its weekmask and holidays.
        settings = {name: each for name, each in value.kwds.items() if name != "calendar"}
        return "offset", [type(value).__name__, value.n, value.normalize, settings]
    if parts := _rule_parts(value):
        return parts
    if value is pd.NaT or value is pd.NA:
        return "missing", [str(value)]
    if isinstance(value, datetime.datetime | np.datetime64):
        stamp = pd.Timestamp(value)
        return "timestamp", [int(stamp.asm8.view("i8")), stamp.unit, _zone_name(stamp.tz)]
    if isinstance(value, datetime.timedelta | np.timedelta64):
        length = pd.Timedelta(value)
        return "duration", [int(length.asm8.view("i8")), length.unit]
    return None


def _unlabelled(column: pd.Series) -> pd.Index:
    return pd.Index(column.array, dtype=column.dtype)


def _index_parts(index: pd.Index) -> Parts:
    if isinstance(index, pd.MultiIndex):
        return "levels", [[index.get_level_values(at) for at in range(index.nlevels)]]
    if isinstance(index, pd.RangeIndex):
        return "positions", [index.start, index.stop, index.step, index.name]
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        times = index.asi8.view(f"{index.dtype.kind}8[{index.unit}]")
        return "times", [times, _zone_name(getattr(index, "tz", None)), index.freq, index.name]
    if isinstance(index, pd.PeriodIndex):
        return "periods", [index.asi8, index.freq, index.name]
    if isinstance(index, pd.CategoricalIndex):
        return "categories", [index.codes, index.categories, index.ordered, index.name]
    numeric = isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf"
    return "labels", [index.to_numpy() if numeric else list(index), str(index.dtype), index.name]


def _rule_parts(value: Any) -> Parts | None:
    """Rules for holidays may hold functions, so they are kept as the dates that they give."""
    if isinstance(value, type) and issubclass(value, rules.AbstractHolidayCalendar):
        value = value()
    if isinstance(value, rules.AbstractHolidayCalendar):
        return "rules", [value.name, list(value.rules)]
    if isinstance(value, rules.Holiday):
        return "rule", [value.name, rule_dates(value)]
    return None


class _ListedRule(rules.Holiday):
    """A rule that gives the dates of a list."""

    def __init__(self, name: str, days: pd.DatetimeIndex) -> None:
        super().__init__(name)
        self._days = days

    def dates(self, start_date: Any, end_date: Any, return_name: bool = False) -> Any:
        days = self._days[(self._days >= start_date) & (self._days <= end_date)]
        return pd.Series(self.name, days) if return_name else days


def _zone_name(zone: Any) -> str | float | None:
    """A time zone's name in the tz database, or the seconds by which a fixed one is ahead."""
    if zone is None:
        return None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    # dateutil's zones know only the file that they came from.
    if name is None and (file := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.+)'\)", repr(zone))):
        name = file[1]
    if name is not None and _ZONE_NAME.fullmatch(name):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return float(offset.total_seconds())
    raise InputError(
        f"The time zone {zone!r} has no name under which to save it. Fit on an index that was "
        'converted to a named one, as by tz_convert("Europe/Paris").'
    )


def _in_zone(times: Any, name: str | float | None) -> Any:
    """Times that were counted in UTC, on the named clock."""
    if name is None:
        return times
    if not isinstance(name, str):
        return times.tz_localize("UTC").tz_convert(datetime.timezone(pd.Timedelta(seconds=name)))
    if not _ZONE_NAME.fullmatch(name):
        raise ValueError(f"{name!r} is no time zone")
    return times.tz_localize("UTC").tz_convert(name)


def _offset(name: str, n: int, normalize: bool, settings: dict[str, Any]) -> Any:
    kind = getattr(pd.offsets, name)
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"{name!r} is no frequency")
    return kind(n, normalize=normalize, **settings)


def _times(times: np.ndarray, zone: str | float | None, freq: Any, name: Any) -> pd.Index:
    index = _in_zone(pd.Index(times, name=name), zone)
    # Whether a day is 24 hours across a change of the clocks depends on pandas' version.
    with suppress(ValueError):
        index = type(index)(index, freq=freq) if freq is not None else index
    return index


def _labels(values: Any, dtype: str, name: Any) -> pd.Index:
    try:
        return pd.Index(values, dtype=dtype, name=name, tupleize_cols=False)
    except (ImportError, TypeError):
        # The dtype belongs to a library that is not installed here.
        return pd.Index(values, name=name, tupleize_cols=False)


def _frame(index: pd.Index, names: pd.Index, columns: list[pd.Index]) -> pd.DataFrame:
    series = {at: pd.Series(each, dtype=each.dtype) for at, each in enumerate(columns)}
    return pd.DataFrame(series, pd.RangeIndex(len(index))).set_axis(index).set_axis(names, axis=1)


BUILDERS: dict[str, Callable[..., Any]] = {
    "frame": _frame,
    "series": lambda index, values, name: pd.Series(values.array, index, values.dtype, name),
    "levels": pd.MultiIndex.from_arrays,
    "positions": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "times": _times,
    "periods": lambda counts, freq, name: pd.PeriodIndex.from_ordinals(
        counts, freq=freq, name=name
    ),
    "categories": lambda codes, categories, ordered, name: pd.CategoricalIndex(
        pd.Categorical.from_codes(codes, categories, ordered), name=name
    ),
    "labels": _labels,
    "period": lambda count, freq: pd.Period(ordinal=count, freq=freq),
    "interval": pd.Interval,
    "offset": _offset,
    "rules": rules.AbstractHolidayCalendar,
    "rule": _ListedRule,
    "missing": {"NaT": pd.NaT, "<NA>": pd.NA}.__getitem__,
    "timestamp": lambda count, unit, zone: _in_zone(pd.Timestamp(np.datetime64(count, unit)), zone),
    "duration": lambda count, unit: pd.Timedelta(np.timedelta64(count, unit)),
}
