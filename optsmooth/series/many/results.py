"""The results of many series."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from optsmooth.series.many.layout import Piece


class ResultSet(Mapping[Hashable, Any]):
    """The results of each series that could be fitted, by its name.

    Attributes
    ----------
    errors : dict
        The error of each series that could not.
    """

    def __init__(self, outcomes: Iterable[tuple[Piece, Any]]) -> None:
        self._outcomes = {piece.name: outcome for piece, outcome in outcomes}
        self.errors = {
            name: each for name, each in self._outcomes.items() if isinstance(each, Exception)
        }

    def __getitem__(self, name: Hashable) -> Any:
        if name in self.errors:
            raise KeyError(f"{name!r} could not be fitted: {self.errors[name]}")
        return self._outcomes[name]

    def __iter__(self) -> Iterator[Hashable]:
        return (name for name in self._outcomes if name not in self.errors)

    def __len__(self) -> int:
        return len(self._outcomes) - len(self.errors)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each series: its model, events and diagnostics, or its ``error``."""
        rows = [
            {"error": str(each)} if name in self.errors else each._overview()
            for name, each in self._outcomes.items()
        ]
        table = pd.DataFrame(rows, index=pd.Index(list(self._outcomes)))
        return table.reindex(columns=[*table.columns.drop("error", errors="ignore"), "error"])

    def summary(self) -> pd.DataFrame:
        """A copy of :attr:`table`."""
        return self.table.copy()

    def __repr__(self) -> str:
        return f"<ResultSet: {len(self)} fitted, {len(self.errors)} failed>"

    def _repr_html_(self) -> str:
        return str(self.table._repr_html_())
