"""A caller's series and regressors, placed on a regular grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.grid import Grid, place, spread
from optsmooth.series.matching import matched_rows
from optsmooth.series.observations import Observations, as_table, observe
from optsmooth.series.padding import without_padding
from optsmooth.series.periods import choose_periods


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows in time order, the step of each, and the user's regressors at each."""

    data: Observations
    grid: Grid
    steps: IntArray
    periods: tuple[float, ...]
    exog: pd.DataFrame | None

    @classmethod
    def checked(cls, data: Any, periods: Any, exog: Any, most: int, label: str = "auto") -> Sample:
        """The sample of a caller's arguments, on a grid of at most ``most`` steps."""
        observed = without_padding(observe(data), periods)
        seen = ~np.isnan(observed.values)
        if not seen.any():
            raise InputError(
                "Every value of the series is missing. Adjustment needs two full cycles."
            )
        grid, steps = place(observed.index, label)
        check_span(grid, most)
        table = None if exog is None else aligned_exog(exog, observed)
        return cls(observed, grid, steps, choose_periods(grid, periods, steps[seen]), table)

    @cached_property
    def published(self) -> int:
        """The rows up to the last value. Empty ones after it only keep a place for later data."""
        return self.steps.size - int(np.isnan(self.data.values[::-1]).argmin())

    @cached_property
    def last_step(self) -> int:
        """The latest step of those rows."""
        return int(self.steps[: self.published].max())

    def exog_for(self, data: Observations, exog: Any) -> pd.DataFrame | None:
        """The regressors at the dates of other data, in the fitted columns."""
        fitted = self.exog
        if fitted is None:
            if exog is not None:
                raise InputError("The fit had no regressors, so exog cannot be used.")
            return None
        if exog is None:
            if not data.index.isin(fitted.index).all():
                raise InputError("The fit had regressors, so new dates need theirs. Pass exog.")
            return fitted.loc[data.index]
        table = aligned_exog(exog, data)
        if set(fitted.columns) <= set(table.columns):
            return table[fitted.columns]
        if isinstance(exog, pd.DataFrame) or table.shape[1] != fitted.shape[1]:
            raise InputError(f"exog must have the fitted columns {list(fitted.columns)}.")
        return table.set_axis(fitted.columns, axis=1)

    def on_grid(self, values: FloatArray) -> FloatArray:
        """A value for each step, with NaN where there is none."""
        return spread(values, self.steps, self.grid.size)


def check_span(grid: Grid, most: int) -> None:
    """Refuse a grid of more than ``most`` steps."""
    if grid.size > most:
        raise InputError(
            f"The series spans {grid.size:,} {grid.name} steps, and this adjuster's limit is "
            f"{most:,}. Take a shorter span, or resample to a longer step."
        )


def aligned_exog(exog: Any, data: Observations) -> pd.DataFrame:
    """A row of regressors for each row of the data. Labelled ones are matched by label."""
    table, labelled = as_table(exog, "exog"), isinstance(exog, pd.Series | pd.DataFrame)
    if not (isinstance(exog, pd.DataFrame) or getattr(exog, "name", None) is not None):
        table.columns = [f"x{at + 1}" for at in range(table.shape[1])]
    table = matched_rows(table, data, "exog", labelled)
    lacking = table.isna().any(axis=1).to_numpy() & ~np.isnan(data.values)
    if lacking.any():
        raise InputError(
            f"exog has no value at {data.where(int(lacking.argmax()))}, but the series has."
        )
    return table.fillna(0.0)
