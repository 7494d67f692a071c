"""The sums and bounds that a caller names, by column and row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, as_number
from optsmooth.reconciliation.columns import NumberColumns
from optsmooth.series.dates.text import listing
from optsmooth.series.matching import matched_rows

_LISTS = list | tuple | set | frozenset | range | pd.Index | np.ndarray


class Columns:
    """The place of each series, by its name."""

    def __init__(self, names: list[Any]) -> None:
        self._names, counts = names, Counter(names)
        self._places = {name: at for at, name in enumerate(names) if counts[name] == 1}

    def places(self, names: list[Any], option: str) -> list[int]:
        """The column of each series that an option names."""
        for name in names:
            if not isinstance(name, Hashable) or name not in self._places:
                if isinstance(name, Hashable) and name in self._names:
                    raise InputError(
                        f"{option} names {name!r}, but several columns have that name."
                    )
                raise InputError(
                    f"{option} names {name!r}, which is not a series of the data. Those are "
                    f"{listing(self._names)}."
                )
        return [self._places[name] for name in names]


def split_sums(sums: Any) -> Iterator[tuple[Any, list[Any]]]:
    """The name of each whole and those of its parts, once for each way in which it is split."""
    if not isinstance(sums, Mapping):
        raise InputError(f'sums must be like {{"all": ["a", "b"]}}, not {sums!r}.')
    for whole, given in sums.items():
        if not isinstance(given, _LISTS) or not len(given):
            raise InputError(f"sums[{whole!r}] must be a list of columns, not {given!r}.")
        for parts in given if all(isinstance(each, list) for each in given) else [given]:
            yield whole, list(parts)


def read_sums(sums: Any, columns: Columns) -> list[tuple[int, list[int]]]:
    """The column of each whole, and those of its parts."""
    found = []
    for whole, parts in () if sums is None else split_sums(sums):
        own, *places = columns.places([whole, *parts], "sums")
        if not places or len({own, *places}) <= len(places):
            raise InputError(f"sums[{whole!r}] must name other columns, each once, not {parts!r}.")
        found.append((own, places))
    return found


def read_bounds(bounds: Any, table: NumberColumns) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper bound of each value, which are infinite where there is none."""
    low, high = np.full(table.values.shape, -np.inf), np.full(table.values.shape, np.inf)
    if isinstance(bounds, Mapping):
        columns = [[at] for at in Columns(table.names).places(list(bounds), "bounds")]
        pairs = list(zip(columns, bounds.values(), strict=True))
    else:
        pairs = [] if bounds is None else [(list(range(len(table.names))), bounds)]
    for own, pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"bounds must be (low, high), with None for no bound, not {pair!r}.")
        for edges, edge in zip((low, high), pair, strict=True):
            if edge is not None:
                edge = _edge(edge, table, own)
                edges[:, own] = np.where(np.isnan(edge), edges[:, own], edge)
    crossed = (low > high) | (low == np.inf) | (high == -np.inf)
    if crossed.any():
        row, column = np.argwhere(crossed)[0]
        name = f" of {table.names[column]!r}" if table.is_frame else ""
        raise InputError(
            f"The bounds{name} at {table.rows.where(row)} are {low[row, column]:g} and "
            f"{high[row, column]:g}, and no value lies between them. Give them as (low, high)."
        )
    return low, high


def _edge(edge: Any, table: NumberColumns, own: list[int]) -> FloatArray:
    """One side's bounds for some columns, in a shape that broadcasts. NaN is no bound."""
    if not isinstance(edge, list | tuple | np.ndarray | pd.Series | pd.DataFrame):
        return np.array(as_number(edge, "Each of bounds"))
    labelled = isinstance(edge, pd.Series | pd.DataFrame)
    try:
        given = pd.DataFrame(edge).astype(float)
    except (TypeError, ValueError):
        raise InputError("bounds must hold numbers.") from None
    values = matched_rows(given, table.rows, "bounds", labelled).to_numpy()
    if np.isnan(values).all() and given.notna().any(axis=None):
        raise InputError(
            "bounds shares no date with the data. For a pair of bounds for each column, use a "
            'mapping such as {"a": (0, None)}.'
        )
    if isinstance(edge, pd.DataFrame) and table.is_frame:
        every = np.full(table.values.shape, np.nan)
        every[:, Columns(table.names).places(list(edge.columns), "bounds")] = values
        return every[:, own]
    if values.shape[1] not in (1, len(own)):
        raise InputError(f"bounds has {values.shape[1]} columns, but there are {len(own)} series.")
    return values
