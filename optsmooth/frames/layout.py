"""Where the series are in a frame."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, ignoring
from optsmooth.series.dates.index import TIME_INDEXES, as_times, holds_years, warn_of_unread
from optsmooth.series.dates.labels import is_date
from optsmooth.series.dates.text import listing
from optsmooth.series.dates.words import TIME_ROLES, roles, surely_time
from optsmooth.series.keys import group_numbers, missing_keys, repeats

Found = TypeVar("Found")
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*")


class SeveralSeriesError(InputError):
    """Rows that share a date differ in the ``keys``, of which some may be ``numeric``."""

    keys: list[Any]
    numeric: bool


@dataclass(frozen=True, eq=False)
class Piece:
    """One series: its name, and its rows and column in the frame."""

    name: Hashable
    rows: np.ndarray | slice
    column: int


@dataclass(frozen=True, eq=False)
class _Vector:
    """A column, or a level of the index if ``column`` is ``None``."""

    name: Hashable
    values: pd.Index
    column: int | None


class Layout:
    """The dates, groups and value columns of a frame. Columns are known by their positions."""

    def __init__(self, frame: pd.DataFrame, by: Any, date: Any, columns: Any, weights: Any) -> None:
        self.frame, self.keys = frame, _as_list(by)
        self._dtypes = list(frame.dtypes)
        keys = [self._named(key, "by") for key in self.keys]
        self._keys = [key.values for key in keys]
        taken = {at for name in (*self.keys, date, weights) for at in self._places(name)}
        numeric = [at for at in range(frame.shape[1]) if at not in taken and self._has_numbers(at)]
        chosen = None if columns is None else self._chosen(columns)
        others = self._others(keys, taken | set(chosen or ()), set(numeric))
        parts = self._find_dates(others) if date is None else [self._named(date, "date")]
        self.index = _joined(parts) if parts else frame.index
        self.order = None if date is None else _axis_order(parts[0])
        dates = {part.column for part in (*parts, *self._restating(others))}
        self.columns = [at for at in numeric if at not in dates] if chosen is None else chosen
        if not self.columns:
            raise InputError(
                "The frame has no column of numbers. Convert one with pandas.to_numeric."
            )
        labels = [each for each in others if each.column not in self.columns]
        self._require_one_series_each(labels, [at for at in numeric if at not in dates])

    def vector(self, name: Any, option: str) -> pd.Index:
        """The column or index level that an option names."""
        return self._named(name, option).values

    def _places(self, name: Any) -> list[int]:
        """The columns under a label, which may be the upper levels of a MultiIndex."""
        columns = self.frame.columns
        if name is None or not pd.api.types.is_hashable(name) or name not in columns:
            return []
        with ignoring(pd.errors.PerformanceWarning):
            return np.atleast_1d(np.arange(len(columns))[columns.get_loc(name)]).tolist()

    def _chosen(self, names: Any) -> list[int]:
        if absent := [name for name in _as_list(names) if not self._places(name)]:
            raise InputError(f"columns names {absent[0]!r}, which is not in the frame.")
        return list(dict.fromkeys(at for name in _as_list(names) for at in self._places(name)))

    def _column(self, at: int) -> _Vector:
        name = self.frame.columns[at]
        name = name[0] if isinstance(name, tuple) and not any(name[1:]) else name
        return _Vector(name, pd.Index(self.frame.iloc[:, at], name=name), at)

    def _level(self, at: int) -> _Vector:
        level = self.frame.index.get_level_values(at)
        return _Vector(at if level.name is None else level.name, level, None)

    def _named(self, name: Any, option: str) -> _Vector:
        if len(places := self._places(name)) == 1:
            return self._column(places[0])
        if pd.api.types.is_hashable(name) and not places:
            for at, level in enumerate(self.frame.index.names):
                if name == (at if level is None else level):
                    return self._level(at)
        raise InputError(f"{option}={name!r} must name one column or index level of the frame.")

    def _others(self, keys: list[_Vector], taken: set[int], numeric: set[int]) -> list[_Vector]:
        """The levels and columns that could be dates or labels."""
        grouping = [key.name for key in keys if key.column is None]
        levels = map(self._level, range(self.frame.index.nlevels))
        return [level for level in levels if level.name not in grouping] + [
            self._column(at)
            for at, name in enumerate(self.frame.columns.tolist())
            if at not in taken and (at not in numeric or self._may_count_time(at, name))
        ]

    def _may_count_time(self, at: int, name: Hashable) -> bool:
        if self._dtypes[at].kind == "f":
            return self.frame.shape[1] > 1 and _names_the_time(name)
        return bool(roles(name) & TIME_ROLES)

    def _find_dates(self, others: list[_Vector]) -> list[_Vector]:
        """The level or column that gives the time, or those that give its parts."""
        levels = [each for each in others if each.column is None]
        for candidates in (levels, others):
            times = {each: as_times(each.values) for each in candidates}
            dated = {
                each: found
                for each, found in times.items()
                # Durations in a column are more often measurements than the time.
                if isinstance(found, TIME_INDEXES[: 3 if each.column is None else 2])
            }
            parts = [each for each in candidates if roles(each.name) & TIME_ROLES]
            for group in (parts, levels):
                joined = as_times(_joined(group)) if len(group) > 1 else None
                if isinstance(joined, TIME_INDEXES) and all(
                    found.nunique() < joined.nunique() for found in dated.values()
                ):
                    return group
            if dated:
                return [_finest(dated)]
        for each in others:
            # What keeps the index from being dates is said when each series is read.
            if each.column is not None:
                warn_of_unread(each.values, f"The column {each.name!r}")
        for each in others:
            if _names_the_time(each.name) and self.frame.shape[1] > 1 and holds_years(each.values):
                return [each]
        return levels if len(levels) == 1 else []

    def _restating(self, others: list[_Vector]) -> Iterator[_Vector]:
        """The columns, such as a year or a month, that only repeat a part of the dates."""
        for each in others:
            for part in roles(each.name) & (TIME_ROLES - {"date"}):
                if each.values.tolist() == list(getattr(as_times(self.index), part, ())):
                    yield each

    def _require_one_series_each(self, labels: list[_Vector], numeric: list[int]) -> None:
        """Rows that share a date and differ in a label belong to different series."""
        times = as_times(self.index)
        if not (isinstance(times, TIME_INDEXES) or roles(times.name) & TIME_ROLES):
            return
        if times.is_unique or not repeats([times, *self._keys]).any():
            return
        lone = self.frame.index.nlevels == 1 and self.frame.index.name is None
        named = {each.name: each.values for each in labels if not (lone and each.column is None)}
        numbers = {
            self.frame.columns[at]: self.frame.iloc[:, at].to_numpy(dtype=float, na_value=np.nan)
            for at in numeric
            if self._dtypes[at].kind in "iuf"
        }
        if keys := missing_keys([times, *self._keys], named, numbers):
            error = SeveralSeriesError(
                f"Dates appear more than once, in rows that differ in {listing(keys)}. Tell those "
                f"series apart with by={[*self.keys, *keys]}."
            )
            error.keys, error.numeric = keys, any(key in numbers for key in keys)
            raise error

    def _has_numbers(self, at: int) -> bool:
        """Numbers stored as text count too, so that they are refused and not passed over."""
        dtype = self._dtypes[at]
        if dtype.kind not in "OU" or isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype):
            return dtype.kind in "iuf"
        sample = [str(cell) for cell in self.frame.iloc[:, at].dropna().iloc[:100]]
        numbers = [text for text in sample if _NUMBER.fullmatch(text) and not is_date(text)]
        return not sample or 2 * len(numbers) > len(sample)

    def pieces(self) -> Iterator[Piece]:
        """Each series. It is named by its column, its group, or both."""
        if not self.keys:
            names = self.frame.columns.tolist()
            every = slice(None) if self.order is None else self.order
            yield from (Piece(names[at], every, at) for at in self.columns)
            return
        codes = group_numbers(self._keys)
        order = np.arange(codes.size) if self.order is None else self.order
        order = order[np.argsort(codes[order], kind="stable")]
        for rows in (
            np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if order.size else ()
        ):
            labels = (key[rows[:1]].tolist()[0] for key in self._keys)
            # A NaN is found in a dict only if it is the very same object.
            group = tuple(np.nan if isinstance(x, float) and np.isnan(x) else x for x in labels)
            for at in self.columns:
                name = (*group, self.frame.columns[at]) if len(self.columns) > 1 else group
                yield Piece(name if len(name) > 1 else name[0], rows, at)

    def series(self, piece: Piece) -> pd.Series:
        """The values of a piece on their dates."""
        column = self.frame.iloc[:, piece.column]
        if isinstance(piece.rows, slice) and self.index is self.frame.index:
            # It is the series already, and to build another costs as much as a quick fit.
            return column
        return pd.Series(column.array[piece.rows], self.index[piece.rows], name=piece.name)

    def gather(self, outcomes: Iterable[tuple[Piece, Any]]) -> pd.DataFrame:
        """The frame with each piece replaced by its values, or left missing for an error.

        Where a piece's values are a frame, its columns become a last level of the columns.
        """
        fits = [(piece, each) for piece, each in outcomes if not isinstance(each, Exception)]
        labels = getattr(fits[0][1], "columns", None) if fits else None
        depth = 1 if labels is None else len(labels)
        values = np.full((len(self.columns), len(self.frame), depth), np.nan)
        places = {column: at for at, column in enumerate(self.columns)}
        for piece, fit in fits:
            values[places[piece.column], piece.rows] = np.asarray(fit).reshape(-1, depth)
        return self.assemble(values[..., 0]) if labels is None else self._widened(values, labels)

    def _widened(self, values: np.ndarray, labels: pd.Index) -> pd.DataFrame:
        """The frame with a column for each label in place of each value column."""
        fitted, columns = dict(zip(self.columns, values, strict=True)), self.frame.columns
        parts, names = [], []
        for at, name in enumerate(columns):
            own = pd.DataFrame(fitted[at], self.frame.index) if at in fitted else None
            parts.append(self.frame.iloc[:, [at]] if own is None else own)
            upper = name if columns.nlevels > 1 else (name,)
            names += [(*upper, label) for label in ([""] if own is None else labels)]
        names = pd.MultiIndex.from_tuples(names, names=[*columns.names, labels.name])
        return pd.concat(parts, axis=1).set_axis(names, axis=1)

    def assemble(self, values: np.ndarray) -> pd.DataFrame:
        """The frame with its value columns replaced by the rows of ``values``."""
        if self.columns == list(range(self.frame.shape[1])):
            return pd.DataFrame(values.T, self.frame.index, self.frame.columns, copy=False)
        fresh = pd.DataFrame(values.T, self.frame.index, copy=False)
        others = np.delete(np.arange(self.frame.shape[1]), self.columns)
        kept = self.frame.iloc[:, others].set_axis(others, axis=1)
        joined = pd.concat([fresh, kept], axis=1)
        return joined.iloc[:, np.argsort([*self.columns, *others])].set_axis(
            self.frame.columns, axis=1
        )


def with_keys(find: Callable[[Any], Found], by: Any) -> Found:
    """What ``find`` makes of ``by``, or without it, of the labels that tell the series apart."""
    try:
        return find(by)
    except SeveralSeriesError as error:
        # Numbers that come round on each date may as well be values.
        if by is not None or error.numeric:
            raise
        return find(error.keys)


def _axis_order(axis: _Vector) -> np.ndarray | None:
    """The rows in the order of an axis of numbers, unless they are so. Dates are sorted later."""
    values = axis.values
    if values.dtype.kind not in "iuf" or values.is_monotonic_increasing:
        return None
    if isinstance(as_times(values), TIME_INDEXES):
        return None
    if values.hasnans:
        raise InputError(
            f"The axis {axis.name!r} has no value at position {int(values.isna().argmax())}. Give "
            "that row one, or drop it."
        )
    return np.argsort(values.to_numpy(), kind="stable")


def _names_the_time(name: Hashable) -> bool:
    return "year" in roles(name) or surely_time(name)


def _joined(parts: list[_Vector]) -> pd.Index:
    arrays = [part.values for part in parts]
    return arrays[0] if len(arrays) == 1 else pd.MultiIndex.from_arrays(arrays)


def _finest(dated: dict[_Vector, pd.Index]) -> _Vector:
    """The vector of dates from which the others follow, as a quarter does from its day."""
    counts = {each: times.nunique(dropna=False) for each, times in dated.items()}
    together = len(np.unique(group_numbers(list(dated.values()))))
    found = [each for each in dated if counts[each] == together] or list(dated)
    found = [each for each in found if each.values.dtype.kind == "M"] or found
    if len(found) > 1:
        names = [each.name for each in found]
        raise InputError(f"The frame has dates in {names}. Choose one with date=.")
    return found[0]


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | pd.Index) else [value]
