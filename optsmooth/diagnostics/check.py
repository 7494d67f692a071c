"""What a check returns, and the series as the checks see it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.grid import Grid, place, spread
from optsmooth.series.observations import observe
from optsmooth.series.periods import choose_periods, read_periods

# As in X-13. Several tests are run on each series, so 5% would raise many false alarms.
LEVEL = 0.01


@dataclass(frozen=True)
class Check:
    """One check.

    Attributes
    ----------
    name : str
    statistic, pvalue : float
        NaN where there is none.
    passed : bool or None
        Whether all is as it should be. ``None`` if the check only describes, or could not be run.
    verdict : str
        The finding, in a plain sentence.
    """

    name: str
    statistic: float
    pvalue: float
    passed: bool | None
    verdict: str


def tested(name: str, statistic: float, pvalue: float, good: str, bad: str) -> Check:
    """The check of a test that should not reject."""
    passed = bool(pvalue >= LEVEL)
    return Check(name, float(statistic), float(pvalue), passed, good if passed else bad)


def too_short(name: str) -> Check:
    """The check of a test that cannot be run."""
    return Check(name, math.nan, math.nan, None, "There are too few values to tell.")


def as_frame(checks: Iterable[Check]) -> pd.DataFrame:
    """A row for each check."""
    return pd.DataFrame(map(asdict, checks)).set_index("name").rename_axis("check")


@dataclass(frozen=True, eq=False)
class Regular:
    """A series on its grid, with NaN where a step has no value."""

    grid: Grid
    values: FloatArray

    @classmethod
    def of(cls, series: Any, log: bool = False) -> Regular:
        """The values of a Series, list or array, or their logarithms."""
        data = observe(series)
        if log and (data.values <= 0).any():
            raise InputError(
                "log=True needs positive values, unlike that at "
                f"{data.where(int((data.values <= 0).argmax()))}."
            )
        grid, steps = place(data.index)
        return cls(grid, spread(np.log(data.values) if log else data.values, steps, grid.size))

    def period(self, given: float | None) -> float:
        """The period given, or else the shortest that the dates imply."""
        return (choose_periods(self.grid) if given is None else read_periods(given))[0]

    def centred(self, differences: int) -> FloatArray:
        """The differences less their mean, and all zero if they are only rounding."""
        changes = np.diff(self.values, differences)
        if np.isnan(changes).all():
            return changes
        changes = changes - np.nanmean(changes)
        return changes * (
            np.nanmax(np.abs(changes))
            > 1e-7 * np.nanmax(np.abs(self.values - np.nanmean(self.values)))
            + 1e-9 * np.nanmax(np.abs(self.values))
        )
