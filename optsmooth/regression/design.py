"""From a caller's response, regressors and weights to checked, labelled arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.series.dates.index import TIME_INDEXES
from optsmooth.series.observations import as_table, describe_label


@dataclass(frozen=True, eq=False)
class Design:
    """All the caller's rows. ``index`` is ``None`` if none of the inputs was from pandas."""

    y: FloatArray
    X: FloatArray
    weights: FloatArray
    used: BoolArray
    index: pd.Index | None
    names: list[Any]
    named: bool
    response: Any

    @classmethod
    def checked(cls, endog: Any, exog: Any, weights: Any) -> Design:
        """The design of a caller's arguments. Rows with a missing value are not used."""
        given = {"endog": endog, "exog": exog} | ({} if weights is None else {"weights": weights})
        tables = {name: as_table(data, name) for name, data in given.items()}
        labelled = [
            name for name, data in given.items() if isinstance(data, pd.Series | pd.DataFrame)
        ]
        rows = len(tables["endog"])
        for name, table in tables.items():
            if len(table) != rows:
                raise InputError(f"endog has {rows} rows, but {name} has {len(table)}.")
            if table.shape[1] != 1 and (name != "exog" or not table.shape[1]):
                raise InputError(f"{name} cannot have {table.shape[1]} columns.")
            if name in labelled and not table.index.equals(tables[labelled[0]].index):
                raise InputError(
                    f"{labelled[0]} and {name} have different indexes. Align them first."
                )
        index = tables[labelled[0]].index if labelled else None
        y, X = tables["endog"].to_numpy()[:, 0], np.ascontiguousarray(tables["exog"].to_numpy())
        w = np.ones(rows) if weights is None else tables["weights"].to_numpy()[:, 0]
        if (w < 0).any():
            place = describe_label(tables["weights"].index, int((w < 0).argmax()))
            raise InputError(f"The weight at {place} is negative. It must be 0 or more.")
        used = (w > 0) & ~np.isnan(y) & ~np.isnan(X).any(axis=1)
        if not used.any():
            raise InputError(
                "No row is complete and has a positive weight. At least one is needed."
            )
        named = isinstance(exog, pd.DataFrame) or getattr(exog, "name", None) is not None
        names = list(tables["exog"].columns) if named else _default_names(X[used])
        response = (
            endog.columns[0] if isinstance(endog, pd.DataFrame) else getattr(endog, "name", None)
        )
        return cls(y, X, w, used, index, names, named, "y" if response is None else response)

    def in_time_order(self) -> IntArray:
        """The rows that are used, by their dates if they have any."""
        rows = np.flatnonzero(self.used)
        if isinstance(self.index, TIME_INDEXES) and not self.index.hasnans:
            return rows[np.argsort(self.index.asi8[rows], kind="stable")]
        return rows

    def by_row(self, values: FloatArray) -> Any:
        """A value for each of the caller's rows, labelled if the data were."""
        return values if self.index is None else pd.Series(values, self.index)

    def by_name(self, values: FloatArray, columns: Any = None) -> Any:
        """A value or a row for each parameter, labelled if the data were."""
        if self.index is None:
            return values.copy()
        if values.ndim == 1:
            return pd.Series(values, self.names, copy=True)
        return pd.DataFrame(values, self.names, columns, copy=True)


def _default_names(X: FloatArray) -> list[str]:
    """statsmodels' names: const for the first column of ones, and x1, x2, ... for the rest."""
    ones = np.flatnonzero((X == 1).all(axis=0))[:1]
    names = [f"x{at + 1}" for at in range(X.shape[1] - ones.size)]
    return [*names[: ones[0]], "const", *names[ones[0] :]] if ones.size else names
