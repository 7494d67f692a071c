"""From a table to the frame that the caller asked for, with a word on any column left out."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.cells import Options
from optsmooth.files.layout.fields import Field, Role
from optsmooth.files.layout.selection import Request, as_list, distinct_names, position
from optsmooth.files.layout.table import Table
from optsmooth.series.dates.text import listing, quote
from optsmooth.series.keys import group_numbers, missing_keys, repeats, respelt_label
from optsmooth.series.observations import format_label

# With more repeated dates than this, a change of the clocks or a slip is not the cause.
_MOST_REPEATS = 0.05
# Such as -999, -99.99 and X-13's -99999.
_MISSING_CODE = re.compile(r"-(9{3,}\.0|99+\.9+)")
_WHY_LEFT_OUT = {
    Role.LABEL: "holds labels, not values",
    Role.UNREAD: "has too few cells that can be read as numbers",
    Role.MINOR: "does not look like the series. To read it, name it with column=",
}


def as_frame(table: Table, request: Request, options: Options) -> pd.DataFrame:
    """The wanted value columns in time order, after the keys of ``by``."""
    index = _localised(table.index, options.timezone)
    keys = {field: _key_labels(field, index) for field in request.keys(table.fields)}
    found = _unnamed_keys(table, index, keys, options)
    known = [*keys.values(), *found.values()]
    for key, labels in (keys | found).items():
        if pair := respelt_label(index, labels):
            options.notes.append(
                f"{quote(pair[0])} and {quote(pair[1])} in {quote(key.name)} were read as two "
                "series, though they never share a date. If they are one, spell them alike."
            )
    rest = [field for field in table.fields if field not in keys and field not in found]
    described = [field for field in rest if _describes(field, known, request)]
    rest = [field for field in rest if field not in described]
    if found:
        values = [field for field in rest if field.role is Role.VALUE and not field.is_empty]
        few = 2 * len(pd.unique(known[-1])) <= len(index)
        if len(known) > 1 or len(values) != 1 or not few or repeats([index, *known]).any():
            raise _several_series(index, table.fields, [*keys], [*found])
        frame = _spread(index, next(iter(found)), known[0], _values(values[0], options), request)
    else:
        names = distinct_names(rest)
        values = request.values(names, table.fields)
        columns = {field.name: labels for field, labels in keys.items()}
        columns |= {names.get(field, field.name): _values(field, options) for field in values}
        frame = pd.DataFrame(columns, index=index)
    for field in rest if found or not request.by_name else ():
        skipped = field.role is Role.LABEL or found or request.column is None
        if field not in values and field.role in _WHY_LEFT_OUT and skipped:
            name = quote(field.name) if field.name else f"at position {field.at}"
            options.notes.append(f"The column {name} was left out: it {_WHY_LEFT_OUT[field.role]}.")
    return frame.sort_index(kind="stable") if keys else _trimmed(frame, table.ragged)


def _describes(field: Field, keys: list[np.ndarray], request: Request) -> bool:
    """Whether a label is the same all through each series, and so is one more key."""
    if field.role not in (Role.LABEL, Role.UNREAD) or (request.by_name and not keys):
        return False
    series = group_numbers(keys).max() if keys else 0
    return bool(group_numbers([*keys, field.labels()]).max() == series)


def _key_labels(field: Field, index: pd.Index) -> np.ndarray:
    """The labels of a key. One that is written only where it changes is carried down."""
    labels = field.labels()
    blank = labels == "" if labels.dtype == object else np.zeros(1, dtype=bool)
    if blank[0] or not blank.any():
        return labels
    carried = labels[np.maximum.accumulate(np.where(blank, 0, np.arange(len(labels))))]
    fewer = repeats([index, carried]).sum() < repeats([index, labels]).sum()
    return carried if fewer else labels


def _unnamed_keys(
    table: Table, index: pd.Index, keys: dict[Field, np.ndarray], options: Options
) -> dict[Field, np.ndarray]:
    """The columns, beyond those of ``by``, in which rows with one date differ."""
    known = [index, *keys.values()]
    if index.is_unique or not (repeated := repeats(known)).any():
        return {}
    few = bool(repeated.mean() <= _MOST_REPEATS)
    passed = {Role.VALUE, Role.MINOR, Role.ROW_NUMBER, *[Role.FLAG] * few}
    fields = [field for field in table.fields if field not in keys and not field.is_empty]
    labels = {field: _key_labels(field, index) for field in fields if field.role not in passed}
    numbers = {field: field.rough() for field in fields if field.role in (Role.VALUE, Role.MINOR)}
    if found := missing_keys(known, labels, numbers):
        return {field: _key_labels(field, index) for field in fields if field in found}
    date = format_label(index[repeated.argmax()])
    # Numbers that the caller names as the axis may repeat, in any order.
    named = options.date is not None and index.dtype.kind in "iuf"
    if not (few or keys or named or index.is_monotonic_increasing or index.is_monotonic_decreasing):
        raise InputError(
            f"The date {date} appears more than once, like many others, and no column tells those "
            "rows apart. If the file holds several series, give them a column with their names. "
            "Otherwise, choose the dates with date=."
        )
    clocks = " If the clocks changed then, name the zone with timezone=." * (few and ":" in date)
    options.notes.append(f"The date {date} appears more than once.{clocks}")
    return {}


def _several_series(
    index: pd.Index, fields: list[Field], keys: list[Field], found: list[Field]
) -> InputError:
    names = [field.name or fields.index(field) for field in (*keys, *found)]
    return InputError(
        f"The date {format_label(index[index.duplicated()][0])} appears more than once, in rows "
        f"that differ in {listing(names[len(keys) :])}. Tell those series apart with "
        f"read_frame(path, by={names[0] if len(names) == 1 else names!r})."
    )


def _spread(
    index: pd.Index, key: Field, labels: np.ndarray, values: np.ndarray, request: Request
) -> pd.DataFrame:
    """A long table with one value column and one key, made wide."""
    long = pd.Series(values, pd.MultiIndex.from_arrays([index, labels]))
    frame = long.unstack()[pd.unique(labels)].rename_axis(columns=None)
    names = [str(name) for name in frame.columns]
    places = [position(names, each) for each in as_list(request.column)]
    if None in places or (request.single and not places):
        raise InputError(
            f"The file has a series for each {key.name!r}: {listing(names)}. Choose one with "
            "column=, or read them all with read_frame."
        )
    return frame.iloc[:, places] if places else frame


def _values(field: Field, options: Options) -> np.ndarray:
    """A column's numbers, without those that stand for a missing value."""
    values = field.numbers()
    if options.missing is not None:
        codes = pd.to_numeric(pd.Index(options.marks, dtype=object), errors="coerce")
        return np.where(np.isin(values, codes), np.nan, values)
    least = float(np.fmin.reduce(values))
    if not _MISSING_CODE.fullmatch(repr(least)):
        return values
    coded, others = values == least, values[values > least]
    if others.size and others.min() < 0 and others.min() - least < 3 * np.ptp(others):
        return values  # The series comes near enough for the number to be one of its own.
    options.notes.append(
        f"{least:g} was read as a missing value, in {coded.sum():,} of the rows of "
        f"{quote(field.name or 'value')}. To keep it as a number, set missing='NA'."
    )
    return np.where(coded, np.nan, values)


def _localised(index: pd.Index, zone: Any) -> pd.Index:
    if zone is None or not isinstance(index, pd.DatetimeIndex):
        return index
    try:
        if index.tz is not None:
            return index.tz_convert(zone)
        # Of two equal times, the one that happened first is summer time.
        later = index.duplicated(keep="first" if index[0] <= index[-1] else "last")
        return index.tz_localize(zone, ambiguous=~later)
    except Exception as error:  # The type depends on pandas' version and its library of zones.
        raise InputError(f"The dates cannot be placed in timezone={zone!r}: {error}") from None


def _trimmed(frame: pd.DataFrame, ragged: bool) -> pd.DataFrame:
    """In time order, without the dates that have not been filled in yet."""
    if frame.index[0] > frame.index[-1]:
        frame = frame.iloc[::-1]
    if not frame.index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
    filled = np.flatnonzero(frame.notna().any(axis=1))
    if filled.size:
        frame = frame.iloc[filled[0] if ragged else 0 : filled[-1] + 1]
    if isinstance(frame.index, pd.DatetimeIndex) and len(frame) > 2:
        frame.index = pd.DatetimeIndex(frame.index, freq="infer")
    return frame
