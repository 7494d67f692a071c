"""The time that append takes, over that of a fit and beside statsmodels' extend.

Usage: python tests/benchmarks/appending.py
"""

import warnings
from functools import partial, reduce

import numpy as np
import pandas as pd
import scenarios
from statsmodels.tsa.statespace.structural import UnobservedComponents
from timing import best_time

from optsmooth import SeasonalAdjuster

LONG, SHORT, MANY = 20_400, 2_040, 5_000


def hours():
    values = scenarios.hourly(np.random.default_rng(0), LONG + MANY).observed.to_numpy()
    return pd.Series(values, pd.date_range("2020", periods=values.size, freq="h"))


def extend_time(past, new):
    """That of a local level with a daily pattern of four harmonics, at given variances."""
    model = UnobservedComponents(past, "llevel", freq_seasonal=[{"period": 24, "harmonics": 4}])
    return best_time(partial(model.filter(model.start_params).extend, new), 20)


def row_time(results, new):
    """The mean over a week of hours that come one by one."""
    rows = [new[at : at + 1] for at in range(168)]
    return best_time(partial(reduce, type(results).append, rows, results), 3) / len(rows)


def main(data, country):
    fit = SeasonalAdjuster(country=country).fit
    fit_time = best_time(partial(fit, data[:LONG]), 2)
    long, short = fit(data[:LONG]), fit(data[:SHORT])
    one, to_short = row_time(long, data[LONG:]), row_time(short, data[SHORT:])
    many = best_time(partial(long.append, data[LONG:]), 5)
    peer = extend_time(data[:LONG], data[LONG : LONG + 1])
    print(f"country={country}: a fit of {LONG:,} hours takes {fit_time:.2f} s")
    print(f"  one row: {1000 * one:.1f} ms, {one / fit_time:.4f} of a fit")
    print(f"  over one row appended to {SHORT:,} hours: {one / to_short:.2f}")
    print(f"  over statsmodels' extend: {one / peer:.1f}")
    print(f"  {MANY:,} rows: {1000 * many:.0f} ms, {many / fit_time:.3f} of a fit")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = hours()
    main(data, None)
    holidays = data.index.strftime("%m-%d").isin(["01-01", "05-01", "10-03", "12-25", "12-26"])
    main(data * np.where(holidays, 0.7, 1), "DE")
