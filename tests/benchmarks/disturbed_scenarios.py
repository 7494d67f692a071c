"""Simulated series that leave their usual course for a while.

Each kind of departure is a function of the time in years, and is added to the logarithms.
"""

import zlib

import numpy as np
import pandas as pd
from scipy.signal import lfilter

YEAR = 365.25
# The frequency, the years of data, and the steps in a year.
GRIDS = {"months": ("MS", 10, 12), "weeks": ("W-SAT", 6, YEAR / 7), "days": ("D", 5, YEAR)}


def lockdown(rng, years):
    """A collapse within a month, two more waves, and a recovery that takes two years."""
    start, depth = rng.uniform(0.25, 0.55) * years[-1], rng.uniform(0.7, 2.5)
    knots = start + np.array([0, 0.08, 0.25, 0.5, 0.75, 1.0, 1.4, 2.0])
    shares = np.array([0, 1, 0.9, 0.4, 0.65, 0.3, 0.15, 0]) * rng.uniform(0.8, 1.2, knots.size)
    return -depth * np.interp(years, knots, shares)


def strike(rng, years):
    """One to three months at a much lower level, which wavers."""
    since = years - rng.uniform(0.1, 0.85) * years[-1]
    within = (since >= 0) & (since < rng.uniform(0.09, 0.25))
    return -rng.uniform(0.5, 1.2) * within * (1 + 0.2 * np.sin(60 * since))


def boom(rng, years):
    """A quick rise, and a slower fall within the year."""
    knots = rng.uniform(0.1, 0.75) * years[-1] + np.array([0, 0.12, 0.3, 0.8])
    return rng.uniform(0.4, 0.9) * np.interp(years, knots, [0, 1, 0.8, 0])


def storm(rng, years):
    """A fall in the last months, which is still going on."""
    knots = years[-1] - rng.uniform(0.25, 0.6) * np.array([1, 0.75, 0.4, 0])
    return -rng.uniform(0.4, 1.2) * np.interp(years, knots, [0, 0.8, 1, 0.6])


def calm(rng, years):
    """No departure at all."""
    return 0 * years


KINDS = (lockdown, strike, boom, storm)


def make(grid, kind, seed):
    """The series, its true seasonal in logarithms, and where the departure is over 5%."""
    rng = np.random.default_rng([zlib.crc32(f"{grid} {kind.__name__}".encode()), seed])
    freq, length, per_year = GRIDS[grid]
    index = pd.date_range("2016-01-01", periods=round(length * per_year), freq=freq)
    n, years = index.size, np.arange(index.size) / per_year
    harmonics = np.arange(1, 6)
    angles = 2 * np.pi * np.outer(years, harmonics) + rng.uniform(0, 7, harmonics.size)
    seasonal = np.cos(angles) @ (rng.uniform(0.05, 0.2) / harmonics**1.3)
    if grid == "days":
        seasonal += np.array([0, 0.02, 0.03, 0.05, 0.15, -0.05, -0.2])[index.day_of_week]
    trend = rng.uniform(-0.02, 0.06) * years + rng.normal(0, 0.03 / per_year**0.5, n).cumsum()
    noise = lfilter([1], [1, -0.4], rng.normal(0, 0.01 * per_year**0.2, n))
    departure = kind(rng, years)
    series = pd.Series(1000 * np.exp(trend + seasonal + departure + noise), index)
    return series, seasonal, np.abs(departure) > 0.05
