"""The mean absolute revision of the latest month's adjusted change, over the last 36 months.

Usage: python tests/benchmarks/revisions.py [CSV ...]

Each method makes all its automatic choices afresh every month. With no files, the series are those
that ship with optsmooth and statsmodels. Of a file, the first value column is used.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from seasonal_peers import stl, x13

from optsmooth import SeasonalAdjuster, datasets, diagnostics, read_series

METHODS = {
    "optsmooth": lambda series: SeasonalAdjuster().fit(series).adjusted,
    "X-13 SEATS": x13,
    "X-13 X-11": partial(x13, method="x11"),
    "STL": partial(stl, periods=(12,), multiplicative=True),
}


def bundled():
    found = {
        name: datasets.load(name) for name in ("airline", "uk_driver_deaths", "uk_lung_deaths")
    }
    found["us_births"] = datasets.load("us_births").resample("MS").sum()
    found["co2"] = datasets.load("co2").resample("MS").mean()
    sea = sm.datasets.elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
    found["el_nino"] = pd.Series(sea, pd.date_range("1950", periods=sea.size, freq="MS"))
    return found


def revision(job):
    series, method = job
    return diagnostics.revisions(series.iloc[-240:], METHODS[method]).check.statistic


if __name__ == "__main__":
    series = {Path(name).stem: read_series(name, column=0) for name in sys.argv[1:]} or bundled()
    with ProcessPoolExecutor() as pool:
        cells = list(
            pool.map(revision, [(each, method) for each in series.values() for method in METHODS])
        )
    table = pd.DataFrame(np.reshape(cells, (-1, len(METHODS))), list(series), list(METHODS))
    print(table.round(3), "\n\nours over theirs, geometric mean:")
    print(np.exp(np.log(table.rdiv(table["optsmooth"], axis=0)).mean()).round(2))
