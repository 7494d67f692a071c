"""Tests of what is left in a series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.calendar.effects import TradingDays, follows_months
from optsmooth.diagnostics.check import LEVEL, Check, Regular, tested, too_short
from optsmooth.errors import InputError
from optsmooth.series.observations import observe


def qs(
    series: Any,
    period: float | None = None,
    *,
    difference: int = 1,
    cycles: int | None = None,
    log: bool = False,
) -> Check:
    """X-13's QS test for seasonal autocorrelation, at one and two periods.

    Parameters
    ----------
    series : Series or array_like
    period : float, optional
        By default, the shortest that the dates imply.
    difference : int
        How many times to difference first.
    cycles : int, optional
        Test only this many of the latest cycles.
    log : bool
        Take logarithms first.

    Examples
    --------
    >>> round(qs([3, -1, -4, 2] * 6, 4, difference=0).statistic, 9)
    39.0
    """
    regular, name = Regular.of(series, log), "QS" if cycles is None else "QS, recent"
    lag = round(regular.period(period))
    if cycles is not None:
        regular = Regular(regular.grid, regular.values[-cycles * lag :])
    x = regular.centred(int(difference))
    n, x = int(np.count_nonzero(~np.isnan(x))), np.nan_to_num(x)
    if n <= 2 * lag:
        return too_short(name)
    first, second = (max(float(x[k:] @ x[:-k] / (x @ x or 1.0)), 0.0) for k in (lag, 2 * lag))
    statistic = n * (n + 2) * (first**2 / (n - lag) + second**2 / (n - 2 * lag)) if first else 0.0
    where = "" if cycles is None else f" in the last {cycles} cycles"
    return tested(
        name,
        statistic,
        math.exp(-statistic / 2),
        f"No seasonality is left{where}.",
        f"Seasonality is left{where}.",
    )


def stable_seasonality(series: Any, period: float | None = None, *, log: bool = False) -> Check:
    """Kruskal and Wallis's test that the seasons differ, about a moving average of one cycle.

    It is meant for the unadjusted series, and passes if there is a stable pattern to remove.
    """
    from scipy.stats import kruskal

    regular, name = Regular.of(series, log), "stable seasonality"
    length = regular.period(period)
    window = pd.Series(regular.values).rolling(
        round(length), center=True, min_periods=math.ceil(0.75 * length)
    )
    deviations = (regular.values - window.mean()).dropna()
    seasons = (deviations.index % length * min(round(length), 96) / length + 1e-9).astype(int)
    groups = [group.to_numpy() for _, group in deviations.groupby(seasons)]
    if len(groups) < 2 or len(deviations) < 1.5 * len(groups):
        return too_short(name)
    statistic, pvalue = kruskal(*groups) if np.nan_to_num(regular.centred(1)).any() else (0.0, 1.0)
    found = bool(pvalue < LEVEL)
    verdict = f"The unadjusted series has {'a' if found else 'no'} stable seasonal pattern."
    return Check(name, float(statistic), float(pvalue), found, verdict)


def trading_days(series: Any, *, log: bool = False) -> Check:
    """An F-test for the number of each weekday, in the changes of a monthly or quarterly series.

    Two lags of the changes absorb their autocorrelation.
    """
    from statsmodels.regression.linear_model import OLS

    regular, name = Regular.of(series, log), "trading days"
    if not follows_months(regular.grid):
        raise InputError(
            f"Trading days apply to months and quarters, not to a {regular.grid.name} series."
        )
    x, days = (
        regular.centred(1),
        np.diff(TradingDays(regular.grid).values(np.arange(regular.grid.size)), axis=0),
    )
    table = np.column_stack([x[2:], np.ones(max(x.size - 2, 0)), x[1:-1], x[:-2], days[2:]])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < 18:
        return too_short(name)
    statistic, pvalue = 0.0, 1.0
    if table[:, 0].any():
        table[:, [0, 2, 3]] /= np.abs(table[:, 0]).max()
        with np.errstate(all="ignore"):
            full, plain = (OLS(table[:, 0], table[:, 1:stop]).fit() for stop in (None, 4))
            statistic, pvalue = full.compare_f_test(plain)[:2] if plain.ssr > 1e-12 else (0.0, 1.0)
    return tested(
        name, statistic, pvalue, "No trading-day effect is left.", "A trading-day effect is left."
    )


def ljung_box(residuals: Any, lags: int = 24) -> Check:
    """Ljung and Box's test for autocorrelation, which suits a model's one-step errors."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    x, name = observe(residuals).values, "Ljung-Box"
    x = x[~np.isnan(x)][-10_000:]
    if x.size < 8:
        return too_short(name)
    statistic, pvalue = (
        acorr_ljungbox(x, [min(lags, x.size // 3)]).iloc[0] if np.ptp(x) else (0.0, 1.0)
    )
    bad = "The residuals are autocorrelated, so the bands may be too narrow."
    return tested(name, statistic, pvalue, "The residuals look uncorrelated.", bad)


def strength(trend: Any, seasonal: Any, resid: Any) -> list[Check]:
    """The strength of the trend and of the season, from 0 to 1, in an additive decomposition.

    Each is one less the variance of ``resid`` over that of the component plus ``resid``.
    """
    noise, checks = observe(resid).values, []
    for name, component in (("trend", trend), ("seasonal", seasonal)):
        values = observe(component).values
        if values.size != noise.size:
            raise InputError(f"{name} has {values.size} values, but resid has {noise.size}.")
        total = np.nanvar(values + noise)
        share = max(1 - np.nanvar(noise) / total, 0.0) if total else 0.0
        word = "strong" if share > 0.64 else "moderate" if share > 0.3 else "weak"
        checks.append(
            Check(f"{name} strength", float(share), math.nan, None, f"The {name} part is {word}.")
        )
    return checks
