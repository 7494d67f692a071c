"""Changing patterns, breaks, partial years, counts and closing times, against STL.

Usage: python tests/benchmarks/patterns.py [scenario ...]
The error is that of the seasonal in the data's units, where the series has a value.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from seasonal_peers import STL_SETTINGS, stl

from optsmooth import SeasonalAdjuster

YEAR = 365.2425
SEEDS = range(5)
# These series have no outliers, and robust STL takes ten times as long.
PEERS = {name: each for name, each in STL_SETTINGS.items() if not each["robust"]}


class Case(NamedTuple):
    observed: pd.Series
    seasonal: np.ndarray
    periods: tuple[float, ...]
    breaks: int = 0


def shape(rng, n, period, size, harmonics=4):
    """A random pattern whose standard deviation is ``size``."""
    orders = np.arange(1, min(harmonics, int(period / 2)) + 1)
    angles = 2 * np.pi * (np.outer(np.arange(n), orders) / period + rng.random(orders.size))
    values = np.cos(angles) @ (1 / orders)
    return size * values / values.std()


def dated(values, freq):
    return pd.Series(values, pd.date_range("2015-01-03", periods=len(values), freq=freq), float)


def measured(rng, seasonal, freq, periods, volatility=1.0, breaks=0):
    n = seasonal.size
    trend = 100 + np.cumsum(rng.normal(0, 3 / np.sqrt(n), n))
    noise = lfilter([1], [1, -0.6], volatility * rng.normal(size=n))
    return Case(dated(trend + seasonal + noise, freq), seasonal, periods, breaks)


def counted(draw, level, factors, freq, periods):
    return Case(dated(draw(level * factors), freq), level * (factors - factors.mean()), periods)


def week_by_season(rng, n=1461):
    week = shape(rng, n, 7, 4) + shape(rng, n, 7, 2) * shape(rng, n, YEAR, 1, 2)
    return measured(rng, week + shape(rng, n, YEAR, 5), "D", (7, YEAR))


def day_by_season(rng, n=17_520):
    """The level has no yearly pattern, since STL takes minutes over a period of 8,766 steps."""
    day = shape(rng, n, 24, 6) + shape(rng, n, 24, 3) * shape(rng, n, 24 * YEAR, 1, 2)
    return measured(rng, day + shape(rng, n, 168, 2), "h", (24, 168))


def noisy_season(rng, n=1096):
    seasonal = shape(rng, n, 7, 4) + shape(rng, n, YEAR, 3)
    return measured(rng, seasonal, "D", (7, YEAR), np.exp(shape(rng, n, YEAR, 0.6, 1)))


def scattered(rng, n=3652):
    case = measured(rng, shape(rng, n, YEAR, 6), "D", (7, YEAR))
    return case._replace(observed=case.observed.where(rng.random(n) < 0.1))


def broken(rng, n, freq, periods):
    after = np.arange(n) >= rng.integers(n // 3, 3 * n // 4)
    seasonal = sum(shape(rng, n, period, 5, 8) for period in periods)
    return measured(
        rng, seasonal + after * shape(rng, n, periods[0], 3, 8), freq, periods, breaks=1
    )


def weekly_break(rng):
    return broken(rng, 520, "W-SAT", (YEAR / 7,))


def hourly_break(rng):
    return broken(rng, 2016, "h", (24, 168))


def low_counts(rng, n=1096):
    factors = np.exp(shape(rng, n, 7, 0.3) + shape(rng, n, YEAR, 0.3, 2))
    return counted(rng.poisson, 1.5, factors, "D", (7, YEAR))


def mostly_zero(rng, n=735):
    def draw(mean):
        return (rng.random(n) < 0.2) * rng.gamma(2, mean / 0.4)

    return counted(draw, 2.0, np.exp(shape(rng, n, 7, 0.6)), "D", (7,))


def opening_hours(rng, n=2016):
    hours, days = np.arange(n) % 24, np.arange(n) // 24 % 7
    factors = np.exp(shape(rng, n, 24, 0.5)) * ((hours >= 9) & (hours < 19) & (days != 1))
    return counted(rng.poisson, 20.0, factors, "h", (24, 168))


def launch(rng, n=144):
    case, running = measured(rng, shape(rng, n, 12, 6), "MS", (12,)), np.arange(n) >= 36
    return case._replace(observed=case.observed * running, seasonal=case.seasonal * running)


SCENARIOS = (
    week_by_season,
    day_by_season,
    noisy_season,
    scattered,
    weekly_break,
    hourly_break,
    low_counts,
    mostly_zero,
    opening_hours,
    launch,
)


def scores(case):
    """Each method's error, our false events, and the share of the true breaks that we found."""
    results, seen = SeasonalAdjuster().fit(case.observed), case.observed.notna()
    ours = results.seasonal
    found = {"ours": results.trend * (ours - 1) if results.model == "multiplicative" else ours}
    for name, options in PEERS.items():
        found[name] = case.observed - stl(case.observed, case.periods, **options)
    errors = {name: (each - case.seasonal)[seen].std() for name, each in found.items()}
    breaks = min((results.events["kind"] == "seasonal_break").sum(), case.breaks)
    share = breaks / case.breaks if case.breaks else np.nan
    return errors | {"false events": len(results.events) - breaks, "breaks found": share}


def main(names):
    for build in SCENARIOS:
        if build.__name__ in names or not names:
            table = pd.DataFrame(scores(build(np.random.default_rng(seed))) for seed in SEEDS)
            errors = np.log(table[["ours", *PEERS]]).mean()
            ratio = np.exp(errors["ours"] - errors[list(PEERS)].min())
            false, found = table["false events"].mean(), table["breaks found"].mean()
            breaks = "" if np.isnan(found) else f", {found:.0%} of breaks found"
            print(f"{build.__name__}: {ratio:.2f} of STL's error, {false:.1f} false events{breaks}")


if __name__ == "__main__":
    main(sys.argv[1:])
