"""Holidays against Prophet: the error of projected factors, the time, and how both grow.

Usage: python tests/benchmarks/calendars.py [part ...]
The parts are accuracy, speed and growth.
"""

import logging
import sys
from functools import partial

import holiday_scenarios as scenarios
import numpy as np
import pandas as pd
from prophet import Prophet
from timing import best_time, peak_bytes

from optsmooth import SeasonalAdjuster

SEEDS = range(5)
PARTS = ("accuracy", "speed", "growth")


def ours(case):
    results = SeasonalAdjuster(country=case.country).fit(case.observed[: -case.held])
    return pd.concat([results.adjusted, results.transform(case.observed[-case.held :])])


def prophet(case, **settings):
    model, table = Prophet(**settings), case.observed.rename_axis("ds").reset_index(name="y")
    if case.country:
        model.add_country_holidays(case.country)
    model.fit(table[: -case.held])
    return case.observed - model.predict(table)["additive_terms"].to_numpy()


# Prophet samples its intervals by default. Ours come with every fit.
without_intervals = partial(prophet, uncertainty_samples=0)


def accuracy():
    """Errors in units of the noise: on all days held out, and on the special ones."""
    rows = {}
    for name in scenarios.SCENARIOS:
        cases = [scenarios.make(name, seed) for seed in SEEDS]
        logs = [
            np.log([scenarios.errors(case, method(case)[-case.held :]) for case in cases]).mean(
                axis=0
            )
            for method in (ours, without_intervals)
        ]
        rows[name] = np.exp(np.concatenate(logs))
    columns = pd.MultiIndex.from_product([["ours", "Prophet"], ["all", "special"]])
    print(pd.DataFrame(list(rows.values()), list(rows), columns).round(2))


def speed():
    """Seconds to fit with a country and all else by default, and to adjust every date."""
    cases = {
        "3 years of days": scenarios.make("three_years", 0),
        "8 years of days": scenarios.make("observed_days", 0),
        "1 year of hours": scenarios.make("hours", 0, years=1.5),
        "3 years of hours": scenarios.make("hours", 0, years=3.5),
    }
    for name, case in cases.items():
        own, *peers = (
            best_time(partial(method, case), 3) for method in (ours, prophet, without_intervals)
        )
        usual, lean = (f"{own / peer:.2f} of {peer:.2f} s" for peer in peers)
        print(f"{name}: {own:.2f} s. Of Prophet's, {usual}, or without its intervals {lean}")


def growth():
    """Time and memory for each hour, which stay level if the cost is linear."""
    series = scenarios.make("hours", 0, years=11.5).observed
    for n in (25_000, 50_000, 100_000):
        job = partial(SeasonalAdjuster(country="DE").fit, series[:n])
        seconds, peak = best_time(job, 1, warm=n == 25_000), peak_bytes(job)
        print(f"{n:,} hours: {1e6 * seconds / n:.0f} µs and {peak / n:,.0f} bytes each")


if __name__ == "__main__":
    for logger in ("cmdstanpy", "prophet"):
        logging.getLogger(logger).disabled = True
    for part in sys.argv[1:] or PARTS:
        print(f"\n{part}")
        {each.__name__: each for each in (accuracy, speed, growth)}[part]()
