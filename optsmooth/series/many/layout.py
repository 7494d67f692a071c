"""Where the series are in a frame."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.series.observations import TIME_INDEXES, as_times


@dataclass(frozen=True, eq=False)
class Piece:
    """One series: its name, and its rows and column in the frame."""

    name: Hashable
    rows: np.ndarray | slice
    column: int


class Layout:
    """The dates, groups and value columns of a frame."""

    def __init__(self, frame: pd.DataFrame, by: Any, date: Any, columns: Any, weights: Any) -> None:
        self.frame, self.keys = frame, _as_list(by)
        self._keys = [self.vector(key, "by") for key in self.keys]
        date = self._find_date() if date is None else date
        self.index = frame.index if date is None else self.vector(date, "date")
        if columns is None:
            taken = [each for each in (*self.keys, date, weights) if pd.api.types.is_hashable(each)]
            free = ~frame.columns.isin(taken)
            kinds = enumerate(frame.dtypes)
            self.columns = [at for at, dtype in kinds if free[at] and self._has_numbers(at, dtype)]
        else:
            if absent := [name for name in _as_list(columns) if name not in frame.columns]:
                raise InputError(f"columns names {absent[0]!r}, which is not in the frame.")
            self.columns = frame.columns.get_indexer_for(_as_list(columns)).tolist()
        if not self.columns:
            raise InputError(
                "The frame has no column of numbers. Convert one with pandas.to_numeric."
            )

    def vector(self, name: Any, option: str) -> pd.Index:
        """The column or index level that an option names."""
        if pd.api.types.is_hashable(name):
            if name in self.frame.columns and self.frame[name].ndim == 1:
                return pd.Index(self.frame[name])
            if name in self.frame.index.names:
                return self.frame.index.get_level_values(name)
        raise InputError(f"{option}={name!r} must name one column or index level of the frame.")

    def _find_date(self) -> Hashable:
        index = self.frame.index
        if isinstance(as_times(index), TIME_INDEXES):
            return None
        levels = [name for name in index.names if name is not None and name not in self.keys]
        columns = [name for name, dtype in self.frame.dtypes.items() if dtype.kind in "MO"]
        names = [name for name in levels + columns if name not in self.keys]
        dated = [
            name for name in names if isinstance(as_times(self.vector(name, "date")), TIME_INDEXES)
        ]
        if len(dated) > 1:
            raise InputError(f"The frame has dates in {dated}. Choose one with date=.")
        return dated[0] if dated else levels[0] if len(levels) == 1 < index.nlevels else None

    def _has_numbers(self, at: int, dtype: Any) -> bool:
        """Numbers stored as text count too, so that they are refused and not passed over."""
        if dtype.kind != "O" or isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype):
            return dtype.kind in "iuf"
        sample = self.frame.iloc[:, at].dropna().iloc[:100].astype(str)
        return bool(
            sample.empty or sample.str.fullmatch(r"\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*").mean() > 0.5
        )

    def pieces(self) -> Iterator[Piece]:
        """Each series. It is named by its column, its group, or both."""
        if not self.keys:
            names = self.frame.columns.tolist()
            yield from (Piece(names[at], slice(None), at) for at in self.columns)
            return
        grouped = self.frame.groupby(self._keys, sort=False, dropna=False, observed=True)
        codes = grouped.ngroup().to_numpy()
        order = np.argsort(codes, kind="stable")
        for rows in (
            np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if order.size else ()
        ):
            group = tuple(key[rows[:1]].tolist()[0] for key in self._keys)
            for at in self.columns:
                name = (*group, self.frame.columns[at]) if len(self.columns) > 1 else group
                yield Piece(name if len(name) > 1 else name[0], rows, at)

    def series(self, piece: Piece) -> pd.Series:
        """The values of a piece on their dates."""
        values = self.frame.iloc[:, piece.column].array[piece.rows]
        return pd.Series(values, self.index[piece.rows], name=piece.name)

    def gather(self, outcomes: Iterable[tuple[Piece, Any]]) -> pd.DataFrame:
        """The frame with each piece replaced by its values, or left missing for an error."""
        values = np.full((len(self.columns), len(self.frame)), np.nan)
        places = {column: at for at, column in enumerate(self.columns)}
        for piece, outcome in outcomes:
            if not isinstance(outcome, Exception):
                values[places[piece.column], piece.rows] = outcome
        return self.assemble(values)

    def assemble(self, values: np.ndarray) -> pd.DataFrame:
        """The frame with its value columns replaced by the rows of ``values``."""
        if self.columns == list(range(self.frame.shape[1])):
            return pd.DataFrame(values.T, self.frame.index, self.frame.columns, copy=False)
        fresh = pd.DataFrame(values.T, self.frame.index, copy=False)
        others = np.delete(np.arange(self.frame.shape[1]), self.columns)
        joined = pd.concat([fresh, self.frame.iloc[:, others]], axis=1)
        return joined.iloc[:, np.argsort([*self.columns, *others])].set_axis(
            self.frame.columns, axis=1
        )


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | pd.Index) else [value]
