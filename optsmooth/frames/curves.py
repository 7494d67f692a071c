"""The smooth curves of many series, side by side."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import pandas as pd

from optsmooth.errors import InputError, OptsmoothError


class Curves(Mapping[Hashable, Any]):
    """What a set of results offers if they are smoothings. Each table has a column for each series.

    Where a series gives several columns, its name is the first level of their labels.
    """

    def predict(self, at: Any = None) -> pd.DataFrame:
        """Each smooth curve at any dates or positions, or by default at its own."""
        labels = at if at is None or pd.api.types.is_list_like(at) else [at]
        return self._side_by_side("predict", lambda each: each.predict(labels))

    def derivative(self, n: int = 1, per: Any = None) -> pd.DataFrame:
        """The slope or the second derivative of each smooth curve."""
        return self._side_by_side("derivative", lambda each: each.derivative(n, per))

    def conf_int(
        self, alpha: float = 0.05, derivative: int = 0, *, per: Any = None
    ) -> pd.DataFrame:
        """The ``lower`` and ``upper`` limits of each smooth curve, or of a derivative."""
        return self._side_by_side(
            "conf_int", lambda each: each.conf_int(alpha, derivative, per=per)
        )

    @property
    def noise(self) -> pd.DataFrame:
        """The standard deviation of the noise that each smoothing assumed."""
        return self._side_by_side("noise", lambda each: each.noise)

    def _side_by_side(self, method: str, part: Callable[[Any], Any]) -> pd.DataFrame:
        if not all(hasattr(each, "derivative") for each in self.values()):
            raise InputError(f"{method} is for the results of smoothing.")
        parts = {}
        for name, each in self.items():
            try:
                parts[name] = part(each)
            except OptsmoothError as error:
                error.args = (f"Series {name!r}: {error}",)
                raise
        if not parts:
            return pd.DataFrame()
        first = next(iter(parts.values())).index
        if all(each.index.equals(first) for each in parts.values()):
            return pd.concat(parts, axis=1)
        # Rows can be matched only by their dates, so a date that repeats stands once.
        unique = {name: each[~each.index.duplicated()] for name, each in parts.items()}
        return pd.concat(unique, axis=1, sort=True)
