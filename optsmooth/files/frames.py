"""From a table to the frame that the caller asked for."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.grid import Options
from optsmooth.files.table import Field, Table
from optsmooth.series.dates.text import fold, listing, quote
from optsmooth.series.observations import format_label


def as_frame(table: Table, column: Any, by: Any, options: Options, *, single: bool) -> pd.DataFrame:
    """The wanted value columns in time order, after the keys of ``by``."""
    index = _localised(table.index, options.timezone)
    keys = [_pick(table.fields, name, "by") for name in _as_list(by)]
    values = [field for field in table.fields if field.is_value and field not in keys]
    names = _distinct_names(values)
    if not keys and index.duplicated().mean() > 0.05:
        return _trimmed(_spread(table, index, values, column, single), table.ragged)
    if column is not None:
        values = [_pick(table.fields, each, "column", names) for each in _as_list(column)]
    elif single:
        values = [field for field in values if not field.is_empty]
        _require_one([names[field] for field in values])
    columns = {field.name: field.labels() for field in keys}
    columns |= {names.get(field, field.name): field.numbers() for field in values}
    frame = pd.DataFrame(columns, index=index)
    if keys:
        return frame.sort_index(kind="stable")
    if not index.is_unique:
        options.notes.append(
            f"The date {format_label(index[index.duplicated()][0])} appears more than once. If the "
            "clocks changed then, name the zone with timezone=."
        )
    return _trimmed(frame, table.ragged)


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _require_one(names: list[str]) -> None:
    if len(names) != 1:
        raise InputError(
            f"The file has {len(names)} value columns: {listing(names)}. Choose one with column=, "
            "by its name or position."
        )


def _distinct_names(fields: list[Field]) -> dict[Field, str]:
    names: dict[Field, str] = {}
    taken = set()
    for field in fields:
        name, count = field.name or "value", 1
        while name in taken:
            count += 1
            name = f"{field.name or 'value'} {count}"
        names[field] = name
        taken.add(name)
    return names


def _position(names: list[str], wanted: Any) -> int | None:
    """Where a name stands, or else the position that ``wanted`` gives."""
    for same in (str, fold):
        found = [at for at, name in enumerate(names) if same(name) == same(str(wanted))]
        if found and (isinstance(wanted, str) or not -len(names) <= wanted < len(names)):
            return found[0]
    if str(wanted).removeprefix("-").isdecimal() and -len(names) <= int(wanted) < len(names):
        return int(wanted) % len(names)
    return None


def _pick(
    fields: list[Field], wanted: Any, option: str, names: dict[Field, str] | None = None
) -> Field:
    names = names or {field: field.name for field in fields}
    if isinstance(wanted, str | int | np.integer) and not isinstance(wanted, bool):
        if (at := _position(list(names.values()), wanted)) is not None:
            return list(names)[at]
        for field in fields:
            if fold(field.name) == fold(str(wanted)):
                return field
    raise InputError(f"{option}={wanted!r} names no column. Choose from {listing(names.values())}.")


def _spread(
    table: Table, index: pd.Index, values: list[Field], column: Any, single: bool
) -> pd.DataFrame:
    """A long table with one value column and one label that tells its series apart, made wide."""
    labels = {field: field.labels() for field in table.fields if not field.is_value}
    keys = [key for key, own in labels.items() if pd.MultiIndex.from_arrays([index, own]).is_unique]
    keys.sort(key=lambda key: len(set(labels[key])))
    values = [field for field in values if not field.is_empty]
    if len(values) != 1 or not keys or 2 * len(set(labels[keys[0]])) > len(index):
        varying = [field.name for field, own in labels.items() if len(set(own)) > 1]
        advice = f"by={varying[0]!r}" if varying else "by="
        raise InputError(
            f"The date {quote(format_label(index[index.duplicated()][0]))} appears more than once, "
            f"like many others. If the file holds several series, name the columns that tell "
            f"them apart, as in read_frame(path, {advice}). Otherwise, choose the dates with date=."
        )
    own = labels[keys[0]]
    long = pd.Series(values[0].numbers(), pd.MultiIndex.from_arrays([index, own]))
    frame = long.unstack()[pd.unique(own)].rename_axis(columns=None)
    names = [str(name) for name in frame.columns]
    places = [_position(names, each) for each in _as_list(column)]
    if None in places or (single and not places):
        raise InputError(
            f"The file has a series for each {keys[0].name!r}: {listing(names)}. Choose one with "
            "column=, or read them all with read_frame."
        )
    return frame.iloc[:, places] if places else frame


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
    frame = frame.sort_index(kind="stable")
    filled = np.flatnonzero(frame.notna().any(axis=1))
    if filled.size:
        frame = frame.iloc[filled[0] if ragged else 0 : filled[-1] + 1]
    if isinstance(frame.index, pd.DatetimeIndex) and len(frame) > 2:
        frame.index = pd.DatetimeIndex(frame.index, freq="infer")
    return frame
