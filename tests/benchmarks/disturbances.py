"""The search for disturbances: what it gains, its false alarms and its cost.

Usage: python tests/benchmarks/disturbances.py [part ...]
The parts are accuracy, alarms and speed.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import scenarios
from disturbed_scenarios import GRIDS, KINDS, calm, lockdown, make
from seasonal_peers import stl
from timing import best_time

from optsmooth import SeasonalAdjuster

SEEDS = range(10)


def errors(grid, kind, seed):
    """Those of the adjusted logarithms on the other dates, and whether the departure was found."""
    series, seasonal, within = make(grid, kind, seed)
    dates, results = series.index[within], SeasonalAdjuster().fit(series)
    periods = (7, 365) if grid == "days" else (round(GRIDS[grid][2]),)
    adjusted = {
        "ours": results.adjusted,
        "told": SeasonalAdjuster(exclude=[(dates[0], dates[-1])]).fit(series).adjusted,
        "off": SeasonalAdjuster(disturbances=False).fit(series).adjusted,
        "STL": stl(series, periods, multiplicative=True),
    }
    sizes = {
        name: np.std((np.log((series / each).clip(0.01, 100)) - seasonal)[~within])
        for name, each in adjusted.items()
    }
    return sizes | {"found": not results.disturbances.empty}


def accuracy():
    """Our error over that with `exclude=`, with `disturbances=False`, and of STL."""
    rows = {}
    for grid in GRIDS:
        for kind in KINDS:
            table = pd.DataFrame([errors(grid, kind, seed) for seed in SEEDS])
            ratios = table[["told", "off", "STL"]].rdiv(table["ours"], axis=0)
            rows[grid, kind.__name__] = {
                **np.exp(np.log(ratios).mean()),
                "worst over told": ratios["told"].max(),
                "found": table["found"].mean(),
            }
    print(pd.DataFrame(rows).T.round(2).to_string())


def alarms():
    """The share of calm series that get a disturbance."""
    groups = {grid: [make(grid, calm, seed)[0] for seed in range(50)] for grid in GRIDS}
    for build in (*scenarios.ORDINARY, scenarios.quarterly, *scenarios.HIGH_FREQUENCY):
        cases = (scenarios.make(build.__name__, seed) for seed in range(50))
        groups[build.__name__] = [each.observed for each in cases]
    shares = {
        name: np.mean([not SeasonalAdjuster().fit(each).disturbances.empty for each in group])
        for name, group in groups.items()
    }
    print(pd.Series(shares | {"all": np.mean([*shares.values()])}).round(3).to_string())


def speed():
    """The time of a fit over that with `disturbances=False`."""
    for grid in GRIDS:
        for kind in (calm, lockdown):
            several = [make(grid, kind, seed)[0] for seed in range(5)]
            on, off = (
                sum(best_time(partial(adjuster.fit, each), 3) for each in several)
                for adjuster in (SeasonalAdjuster(), SeasonalAdjuster(disturbances=False))
            )
            print(f"{grid}, {kind.__name__}: {on / off:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("accuracy", "alarms", "speed"):
        globals()[part]()
