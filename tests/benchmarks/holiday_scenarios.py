"""Simulated series with holidays whose effect is known. The last part of each is held out."""

import zlib
from dataclasses import dataclass

import holidays
import numpy as np
import pandas as pd
from scipy.signal import lfilter


@dataclass(frozen=True)
class Case:
    """``rest`` is what perfect adjustment would leave, and ``special`` marks the affected rows."""

    observed: pd.Series
    rest: pd.Series
    special: pd.Series
    country: str | None
    held: int


def _days(rng, years):
    start = pd.Timestamp(int(rng.integers(2006, 2016)), int(rng.integers(1, 13)), 1)
    return pd.date_range(start, periods=round(365.25 * years))


def _rest(rng, index, memory=0.5):
    n = len(index)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n))
    return pd.Series(100 + np.cumsum(rng.normal(0, 3 / np.sqrt(n), n)) + noise, index)


def _year(rng, index):
    angle = 2 * np.pi * np.outer(index.day_of_year / 365.25, (1, 2, 3)) + rng.uniform(0, 7, 3)
    return np.cos(angle) @ (rng.normal(0, 4, 3) / (1, 2, 3))


def _public(country, days):
    years = range(days[0].year - 1, days[-1].year + 2)
    known = holidays.country_holidays(country, years=years, language="en_US")
    return pd.Series([known.get(day, "").split(" (")[0] for day in days], days)


def _idleness(rng, days, country):
    """How like a Sunday each day is, from 0 to about 1, with and without the holidays."""
    names, weekday = _public(country, days), days.day_of_week
    own = names.map({name: rng.uniform(0.4, 1.1) * bool(name) for name in sorted(set(names))})
    own = own.to_numpy() * rng.normal(1, 0.05, len(days))
    bridge = np.roll(own, 1) * (weekday == 4) + np.roll(own, -1) * (weekday == 0)
    beside = 0.12 * (np.roll(own, 1) + np.roll(own, -1))
    turn = 0.5 * ((days + pd.Timedelta(days=8)).day_of_year <= 10)
    special = np.max([own, 0.4 * bridge, beside, turn], axis=0)
    usual = np.array([0.03, 0, 0, 0, 0.08, 0.65, 1])[weekday]
    return usual + (1 - usual) * special, special > 0


def _daily(rng, country, years, size):
    days = _days(rng, years + 1)
    idle, special = _idleness(rng, days, country)
    rest = _rest(rng, days)
    observed = rest + _year(rng, days) - size * idle
    return Case(observed, rest, pd.Series(special, days), country, 365)


def three_years(rng):
    return _daily(rng, "DE", 3, 20)


def faint(rng):
    return _daily(rng, "FR", 4, 3)


def observed_days(rng):
    return _daily(rng, "US", 8, 20)


def no_country(rng):
    case = _daily(rng, "IT", 6, 20)
    return Case(case.observed, case.rest, case.special, None, case.held)


def no_effect(rng):
    days = _days(rng, 5)
    rest = _rest(rng, days)
    observed = rest + _year(rng, days) - 5 * (days.day_of_week > 4)
    return Case(observed, rest, _public("DE", days) != "", "DE", 365)


def _new_year(rng, days):
    """The loss of output around Chinese New Year: a quick fall, and a slow return."""
    feast = _public("CN", days).eq("Chinese New Year").to_numpy()
    firsts = feast & (np.convolve(feast, np.ones(15))[: feast.size] == 1)
    shape = np.interp(
        np.arange(-25, 26), [-rng.uniform(5, 12), 0, 4, rng.uniform(10, 22)], [0, 1, 1, 0]
    )
    return np.convolve(firsts, shape, "same")


def lunar(rng):
    days = _days(rng, 6)
    rest, loss = _rest(rng, days), _new_year(rng, days)
    observed = rest + _year(rng, days) - 25 * loss
    return Case(observed, rest, pd.Series(loss > 0, days), "CN", 365)


def lunar_months(rng):
    days = _days(rng, 12)
    loss = pd.Series(_new_year(rng, days), days).resample("MS").mean().iloc[:-1]
    rest = _rest(rng, loss.index)
    return Case(rest + _year(rng, loss.index) - 40 * loss, rest, loss > 0, "CN", 24)


def weeks(rng):
    case = _daily(rng, "GB", 7, 40)
    seasonal = (case.observed - case.rest).resample("W-SAT").mean().iloc[1:-1]
    rest, special = _rest(rng, seasonal.index), case.special.resample("W-SAT").max().iloc[1:-1]
    return Case(rest + seasonal, rest, special, "GB", 52)


def paydays(rng):
    days = _days(rng, 4)
    payday = days.isin(pd.date_range(days[0], days[-1], freq="BME"))
    spending = lfilter([8], [1, -0.6], payday)
    rest = _rest(rng, days)
    observed = rest + _year(rng, days) + 5 * (days.day_of_week == 5) + spending
    return Case(observed, rest, pd.Series(spending > 1, days), None, 365)


def hours(rng, years=1.9):
    days = _days(rng, years)
    index = pd.date_range(days[0], periods=24 * len(days), freq="h")
    idle, special = (np.repeat(each, 24) for each in _idleness(rng, days, "DE"))
    hour = index.hour.to_numpy()
    rush = np.exp(-((hour - 8) ** 2) / 3) + np.exp(-((hour - 17) ** 2) / 5)
    leisure = np.exp(-((hour - 14) ** 2) / 18)
    rest = _rest(rng, index, memory=0.7)
    observed = rest + 25 * rush * (1 - idle) + 10 * leisure * (1 + idle)
    return Case(observed, rest, pd.Series(special, index), "DE", 24 * 180)


SCENARIOS = {
    build.__name__: build
    for build in (
        *(three_years, faint, observed_days, no_country, no_effect),
        *(lunar, lunar_months, weeks, paydays, hours),
    )
}


def make(name, seed, **options):
    return SCENARIOS[name](np.random.default_rng([zlib.crc32(name.encode()), seed]), **options)


def errors(case, adjusted):
    """The root mean square error of the adjusted hold-out, on all rows and on the special ones.

    Methods differ in the level that they leave, so the median error is taken off.
    """
    error = adjusted - case.rest[adjusted.index]
    squares = (error - error.median()) ** 2
    return np.sqrt([squares.mean(), squares[case.special[adjusted.index]].mean()])
