"""R-style formulas, through patsy."""

from __future__ import annotations

import re
from importlib import import_module
from types import ModuleType
from typing import Any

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
        self._values = {name: each for name, each in used.items() if name not in self._modules}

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


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame in types that patsy knows, with positions for labels."""
    nullable = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind in "iuf" and hasattr(dtype, "na_value")
    ]
    return frame.astype(dict.fromkeys(nullable, float)).reset_index(drop=True)
