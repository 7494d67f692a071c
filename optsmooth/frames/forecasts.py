"""The forecasts of many series."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import pandas as pd


class ForecastSet(Mapping[Hashable, Any]):
    """What :meth:`ResultSet.get_forecast` returns: each series' :class:`Forecast`, by its name.

    Its tables have a row for each date, and the names as the first level of their columns.
    """

    def __init__(self, forecasts: dict[Hashable, Any]) -> None:
        self._forecasts = forecasts

    def __getitem__(self, name: Hashable) -> Any:
        return self._forecasts[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._forecasts)

    def __len__(self) -> int:
        return len(self._forecasts)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The forecasts, a column for each series."""
        return pd.DataFrame({name: each.predicted_mean for name, each in self.items()})

    @property
    def se_mean(self) -> pd.DataFrame:
        """Their standard errors."""
        return pd.DataFrame({name: each.se_mean for name, each in self.items()})

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each series' ``lower`` and ``upper`` limits, at confidence 1 − alpha."""
        return _side_by_side({name: each.conf_int(alpha) for name, each in self.items()})

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each series' ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``."""
        return _side_by_side({name: each.summary_frame(alpha) for name, each in self.items()})

    def __repr__(self) -> str:
        return f"<ForecastSet: {len(self)} series>"


def _side_by_side(tables: dict[Hashable, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            (*(name if isinstance(name, tuple) else [name]), part): column
            for name, table in tables.items()
            for part, column in table.items()
        }
    )
