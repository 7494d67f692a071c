"""The results of many series."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

import optsmooth.series.stored.archive as archive
from optsmooth.series.stored.records import stored


@stored
class ResultSet(Mapping[Hashable, Any]):
    """The results of each series that could be fitted, by its name.

    Attributes
    ----------
    errors : dict
        The error of each series that could not.
    """

    def __init__(self, outcomes: dict[Hashable, Any], tie: Any = None) -> None:
        self._outcomes, self._tie = outcomes, tie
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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all the fits and errors to one file, which :func:`optsmooth.load` opens."""
        archive.save(self, path)

    def __repr__(self) -> str:
        return f"<ResultSet: {len(self)} fitted, {len(self.errors)} failed>"

    def _repr_html_(self) -> str:
        return str(self.table._repr_html_())
