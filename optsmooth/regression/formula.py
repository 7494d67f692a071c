"""R-style formulas, through patsy."""

from __future__ import annotations

import re
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError


class Formula:
    """A formula and its data. patsy's objects cannot be pickled, so they are rebuilt at need."""

    def __init__(self, text: str, data: pd.DataFrame, scope: dict[str, Any]) -> None:
        self.text, words = text, set(re.findall(r"\w+", text))
        self._data = data[[name for name in data.columns if str(name) in text]].copy()
        used = {name: scope[name] for name in words & scope.keys() if name not in data.columns}
        self._modules = {
            name: each.__name__ for name, each in used.items() if isinstance(each, ModuleType)
        }
        self._values = {
            name: _by_row(name, each, data.index)
            for name, each in used.items()
            if name not in self._modules
        }

    def _build(self, new: pd.DataFrame | None) -> list[pd.DataFrame]:
        import patsy

        scope = self._values | {
            name: import_module(module) for name, module in self._modules.items()
        }
        frame = self._data if new is None else new
        try:
            tables = patsy.dmatrices(
                self.text,
                _plain(self._data),
                patsy.EvalEnvironment([scope]),
                return_type="dataframe",
            )
            if new is not None:
                tables = patsy.build_design_matrices(
                    [tables[1].design_info], _plain(new), return_type="dataframe"
                )
        except patsy.PatsyError as error:
            raise InputError(f"The formula {self.text!r} cannot be used: {error.message}") from None
        # patsy drops incomplete rows. They come back as missing.
        return [table.reindex(range(len(frame))).set_axis(frame.index) for table in tables]

    def matrices(self) -> list[pd.DataFrame]:
        """The response and the regressors, with a row for each of the data's."""
        return self._build(None)

    def regressors(self, new: Any) -> pd.DataFrame:
        """The regressors of other data, coded as those of the fitted data were."""
        scalars = isinstance(new, dict) and all(map(pd.api.types.is_scalar, new.values()))
        return self._build(pd.DataFrame([new] if scalars else new))[0]


def _by_row(name: str, value: Any, index: pd.Index) -> Any:
    """A pandas object of the caller's scope, matched to the data's rows by its labels."""
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    if not value.index.equals(index):
        if not (value.index.is_unique and index.isin(value.index).any()):
            # Its rows are not the data's, so it can only be a table to look values up in.
            return value
        value = value.reindex(index)
    if isinstance(value, pd.DataFrame):
        return _plain(value)
    return _plain_column(value).reset_index(drop=True)


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame in types that patsy knows, with positions for labels."""
    plain = frame.reset_index(drop=True)
    for at in range(plain.shape[1]):
        plain.isetitem(at, _plain_column(plain.iloc[:, at]))
    return plain


def _plain_column(column: pd.Series) -> pd.Series:
    dtype = column.dtype
    if isinstance(dtype, np.dtype | pd.CategoricalDtype | pd.DatetimeTZDtype | pd.PeriodDtype):
        return column
    if dtype.kind in "iuf" or pd.api.types.infer_dtype(column) == "decimal":
        return column.astype(float)
    if dtype.kind in "bMm" and not column.hasnans:
        return column.astype(dtype.numpy_dtype)
    return column.astype(object).where(column.notna(), None)
