"""How much an adjustment changes when the data do."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.diagnostics.check import Check
from optsmooth.errors import InputError
from optsmooth.projection.arrays import as_number
from optsmooth.series.grid import place
from optsmooth.series.observations import observe
from optsmooth.series.periods import choose_periods

Adjust = Callable[[pd.Series], Any]


@dataclass(frozen=True, eq=False)
class Stability:
    """A :class:`Check`, and the ``table`` by date that it sums up."""

    check: Check
    table: pd.DataFrame


class _Runs:
    """A series in time order, and its adjustment over parts of it."""

    def __init__(self, series: Any, adjust: Adjust, period: float | None) -> None:
        data = observe(series)
        grid, self.steps = place(data.index)
        self.series, self._adjust = data.timeline(data.values), adjust
        self.period, self.size = choose_periods(grid, period)[-1], grid.size
        # A series that reaches zero has no percentages, so its changes are shares of its mean size.
        self.relative = bool(np.nanmin(data.values) > 0)
        self.typical = float(np.nanmean(np.abs(data.values))) or 1.0

    def over(self, first: float, stop: float) -> np.ndarray:
        """The adjusted values from these steps alone, and NaN at the other rows."""
        inside, adjusted = (
            (self.steps >= first) & (self.steps < stop),
            np.full(self.steps.size, np.nan),
        )
        adjusted[inside] = np.asarray(self._adjust(self.series[inside]), float)
        return adjusted

    def percent(self, change: np.ndarray, base: np.ndarray) -> np.ndarray:
        return 100 * change / (np.abs(base) if self.relative else self.typical)


def sliding_spans(series: Any, adjust: Adjust, period: float | None = None) -> Stability:
    """Adjust up to four spans of up to eight cycles, each a cycle later than the last.

    A date is unstable if its factors differ by more than 3% between the spans that hold it. As in
    X-13, the adjustment passes if at most 15% of the dates are.

    Parameters
    ----------
    series : Series or array_like
        The unadjusted series, of at least four cycles.
    adjust : callable
        Takes a Series, and returns its adjusted values.
    period : float, optional
        By default, the longest that the dates imply.
    """
    runs = _Runs(series, adjust, period)
    cycles = int(runs.size / runs.period)
    if cycles < 4:
        raise InputError(f"Sliding spans need four full cycles, but the series has {cycles}.")
    count = min(4, max(cycles - 4, 2))
    length = min(8, cycles - count + 1) * runs.period
    stops = runs.size - runs.period * np.arange(count)[::-1]
    spans = pd.DataFrame(
        {f"span {at + 1}": runs.over(stop - length, stop) for at, stop in enumerate(stops)},
        runs.series.index,
    )
    spans = spans[spans.count(axis=1).to_numpy() > 1]
    low, high = spans.min(axis=1).to_numpy(), spans.max(axis=1).to_numpy()
    table = spans.assign(difference=runs.percent(high - low, low))
    table["unstable"] = table["difference"] > 3
    share = 100 * float(table["unstable"].mean())
    verdict = (
        f"The factors are {'stable' if share <= 15 else 'unstable'}: {share:.0f}% of "
        "dates move by over 3% as the span slides."
    )
    return Stability(Check("sliding spans", share, math.nan, share <= 15, verdict), table)


def revisions(
    series: Any, adjust: Adjust, period: float | None = None, *, last: int = 36
) -> Stability:
    """Adjust the series as it stood at each of its ``last`` dates, and compare with today's.

    The statistic is the mean absolute revision of the latest change, in percentage points. The
    table has the ``concurrent`` and ``final`` values and changes, and the ``revision``. The other
    arguments are those of :func:`sliding_spans`. At least three cycles are always kept.
    """
    runs = _Runs(series, adjust, period)
    rows = np.flatnonzero((runs.steps >= 3 * runs.period) & runs.series.notna().to_numpy())[:-1]
    count = int(as_number(last, "last", 1))
    if not rows.size:
        raise InputError("A revision history needs more than three full cycles.")
    final = runs.over(0, runs.size)
    # Dates that the adjustment leaves empty are not judged. If all are, the statistic is missing.
    filled = rows[~np.isnan(final[rows])]
    rows = (filled if filled.size else rows)[-count:]
    pairs = np.column_stack([rows - 1, rows])
    early = np.array([runs.over(0, runs.steps[pair[1]] + 1)[pair] for pair in pairs])
    table = pd.DataFrame({"concurrent": early[:, 1], "final": final[rows]}, runs.series.index[rows])
    for name, values in (("concurrent", early), ("final", final[pairs])):
        table[f"{name} change"] = runs.percent(values[:, 1] - values[:, 0], values[:, 0])
    table["revision"] = table["final change"] - table["concurrent change"]
    mean, usual = (float(table[name].abs().mean()) for name in ("revision", "final change"))
    verdict = (
        f"The latest change is later revised by {mean:.2g} points on "
        f"average, and is typically {usual:.2g}%."
    )
    return Stability(Check("revisions", mean, math.nan, bool(mean <= usual + 1e-6), verdict), table)
