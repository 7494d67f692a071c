"""Laws that every adjustment should obey, on each pairing of grid, kind of data and setting.

Usage: python tests/benchmarks/laws.py [first seed]. It prints each breach, and a tally by law.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import optsmooth
from optsmooth import SeasonalAdjuster, VariationAdjuster

# The index, the rows that are held back, and the period.
GRIDS = {
    "months": (pd.date_range("2012", periods=144, freq="MS"), 24, 12),
    "quarters": (pd.period_range("2008Q1", periods=64, freq="Q"), 8, 4),
    "weeks": (pd.date_range("2018-01-06", periods=235, freq="W-SAT"), 26, 52.18),
    "business days": (pd.bdate_range("2022-01-03", periods=320), 20, 5),
    "days": (pd.date_range("2021-01-04", periods=800), 28, 7),
    "hours": (pd.date_range("2023-06-05", periods=888, freq="h", tz="Europe/Berlin"), 96, 24),
}
KINDS = ["positive", "signed", "counts", "closed", "gaps", "launch", "closed counts"]
SETTINGS = {
    "default": SeasonalAdjuster,
    "country": partial(SeasonalAdjuster, country="DE"),
    "additive": partial(SeasonalAdjuster, model="additive"),
    "regressor": SeasonalAdjuster,
    "variation": VariationAdjuster,
}
# The three counts share no factor, so this many seeds in a row try every pairing.
PAIRINGS = len(GRIDS) * len(KINDS) * len(SETTINGS)


class Case:
    """One seed's series, whose ``new`` rows follow the ``past`` ones."""

    def __init__(self, seed):
        self.names = [list(each)[seed % len(each)] for each in (GRIDS, KINDS, SETTINGS)]
        grid, self.kind, self.setting = self.names
        index, held, period = GRIDS[grid]
        rng = np.random.default_rng(seed)
        self.whole = pd.Series(self._values(index.size, period, rng), index)
        self.price = pd.DataFrame({"price": 100 + rng.normal(size=index.size)}, index)
        if self.setting == "regressor" and "counts" not in self.kind:
            self.whole *= np.exp(-0.02 * (self.price["price"] - 100))
        self.past, self.new = self.whole[:-held], self.whole[-held:]
        self.size = self.whole[self.whole != 0].abs().mean()
        self.first = self.call(SETTINGS[self.setting]().fit, self.past)

    def _values(self, n, period, rng):
        phase = np.arange(n) % period
        angle = 2 * np.pi * phase / period + rng.uniform(0, 6)
        walk = rng.normal(0, 0.08 / np.sqrt(n), n).cumsum()
        signal = np.linspace(0, 0.3, n) + walk + 0.25 * np.sin(angle) + 0.1 * np.cos(2 * angle)
        values = 500 * np.exp(signal + rng.normal(0, 0.03, n))
        if self.kind == "signed":
            values = 100 * (np.log(values / 500) - 0.15)
        if "counts" in self.kind:
            values = rng.poisson(rng.choice([3, 6, 12]) * np.exp(2 * signal)).astype(float)
        if "closed" in self.kind:
            values[phase < (6 if period > 20 else 1)] = 0
        if self.kind == "gaps":
            values[rng.choice(n - 2, n // 15) + 1] = np.nan
        if self.kind == "launch":
            values[: n // 6] = 0
        return values

    def call(self, method, rows):
        return method(
            rows, exog=self.price.loc[rows.index] if self.setting == "regressor" else None
        )

    def fit(self, rows):
        return self.call(SETTINGS[self.setting]().fit, rows)

    def forecast(self, results, rows):
        return self.call(lambda rows, exog: results.forecast(rows.size, exog=exog), rows)

    def gap(self, one, other):
        """The largest difference, as a share of the data's size."""
        one, other = np.asarray(one, float), np.asarray(other, float)
        if one.shape != other.shape or (np.isnan(one) != np.isnan(other)).any():
            return np.inf
        return np.nanmax(np.abs(one - other), initial=0.0) / self.size


def laws_of_fits(case):
    """Each law's name, its error, and the error allowed."""
    past, adjusted = case.past, case.first.adjusted
    yield "another unit", case.gap(case.fit(1000 * past).adjusted / 1000, adjusted), 1e-3
    if case.setting != "regressor":  # A price of zero is far away, so that level is poorly known.
        nudged = past * np.where(past.index == past.idxmax(), 1.002, 1)
        yield "one value moved by 0.2%", case.gap(case.fit(nudged).adjusted, adjusted), 0.02
        frozen = case.first.freeze().fit(past)
        yield "a frozen refit of the same data", case.gap(frozen.adjusted, adjusted), 2e-3


def published(results):
    return np.column_stack([results.adjusted, results.trend, results.seasonal, results.weights])


def laws_of_later_data(case):
    """The same, for append, transform and forecast."""
    first, new, held = case.first, case.new, case.new.size
    at_once, projected = case.call(first.append, new), case.call(first.transform, new)
    yield "append keeps old rows", case.gap(published(at_once)[:-held], published(first)), 0.0
    yield "append is transform", case.gap(at_once.adjusted[-held:], projected), 1e-10
    restored = case.call(first.inverse_transform, projected)
    yield "inverse of transform", case.gap(restored, new), 1e-8

    in_parts = first
    with tempfile.TemporaryDirectory() as folder:
        for rows in (new[:1], new[1:2], new[2:3], new[3:]):
            case.call(in_parts.append, rows).save(Path(folder, "fit"))
            in_parts = optsmooth.load(Path(folder, "fit"))
    yield "append in parts, with saving", case.gap(published(in_parts), published(at_once)), 1e-8
    yield "the same events", case.gap(in_parts.events["size"], at_once.events["size"]), 1e-8

    early, late = new[: held // 2], new[held // 2 :]
    ahead = case.forecast(case.call(first.append, early), late)
    refitted = case.forecast(case.fit(case.whole[: -late.size]), late)
    allowed = 0.3 if "counts" in case.kind or case.kind == "signed" else 0.1
    yield "forecast after append", case.gap(ahead.mean(), refitted.mean()), allowed


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    start, rows = int(sys.argv[1]) if sys.argv[1:] else 0, []
    for seed in range(start, start + PAIRINGS):
        case = Case(seed)
        for law, error, allowed in (*laws_of_fits(case), *laws_of_later_data(case)):
            rows.append((*case.names, seed, law, error, not error <= allowed))
    table = pd.DataFrame(
        rows, columns=["grid", "kind", "setting", "seed", "law", "error", "breach"]
    )
    print(table[table["breach"]].drop(columns="breach").to_string(index=False))
    print(table.groupby("law", sort=False)["breach"].agg(["sum", "count"]))
