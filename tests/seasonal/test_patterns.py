"""Long periods: their coverage, their change with the time of year, and their breaks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from optsmooth import SeasonalAdjuster
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.long_periods.component import LongPeriods
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.long_periods.modulation import Jump, Modulation
from optsmooth.seasonal.fitting.plan import Specification, make_plan
from optsmooth.seasonal.fitting.stages.slow_waves import refit_slow_waves
from optsmooth.seasonal.scales import Additive

YEAR = 365.2425


def fit(values, index=None, **options):
    options = {"model": "additive", "calendar": False} | options
    return SeasonalAdjuster(**options).fit(pd.Series(values, index))


def dates(n, freq="D"):
    return pd.date_range("2021-01-01", periods=n, freq=freq)


def noise(n, echo=0.0):
    return lfilter([1], [1, -echo], np.random.default_rng(0).normal(size=n))


def sine(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def told(results):
    return " ".join(str(results.summary()).split())


def breaks(results):
    return results.events.query("kind == 'seasonal_break'")


@settings(max_examples=20)
@given(st.sampled_from([24, 52.1775, 168]), st.integers(400, 1500), st.booleans())
def test_expansions_agree_with_their_transposes_and_their_patterns(period, n, is_longest):
    rng = np.random.default_rng(n)
    drift = Harmonics.of(period, np.arange(1, 13), n, is_longest)
    empty = [drift, Modulation.of(period, drift.harmonics, n, 700.5, drift), Jump.of(drift, n // 3)]
    drifting, *changes = (
        replace(
            each,
            coefficients=rng.normal(size=(*each.coefficients.shape, 2)) @ [1, 1j],
            variances=each.variances + 1,
        )
        for each in empty
    )
    series, total = rng.normal(size=n), 0.0
    for each in (drifting, *changes):
        values = each.values(each.coefficients)
        assert values @ series == pytest.approx(
            np.vdot(each.analyse(series), each.coefficients).real
        )
        total += values
    pattern = changes[1].added_to(changes[0].added_to(drifting.pattern()))
    assert_allclose(pattern.at(np.arange(n)), total, atol=1e-9)


def test_a_daily_wave_that_follows_the_year_is_projected():
    n, ahead = 12 * (730 + 56 + 60), 12 * 56
    size = 10 + 8 * np.cos(2 * np.pi * np.arange(n) / (12 * YEAR))
    data = pd.Series(100 + size * sine(n, 12) + noise(n), dates(n, "2h"))
    results = fit(data[:-ahead], periods=(12, 12 * YEAR))
    assert results.transform(data[-ahead:]).std() < 1.1
    assert "daily pattern that changes with the time of year" in told(results)


def test_only_a_change_that_recurs_is_projected_by_the_time_of_year():
    index = dates(1460)
    weekend = index.day_of_week > 4
    summers = pd.Series(100 + weekend * (10 + 8 * sine(1460, YEAR)) + noise(1460), index)
    assert fit(summers[:-365]).transform(summers[-365:]).std() < 1.2
    growing = fit(100 + weekend * np.linspace(5, 15, 1460) + noise(1460), index)
    assert "time of year" not in told(growing)


def test_drift_that_is_only_weather_fades_from_the_projection():
    size = 10 + np.repeat(noise(240, echo=0.7), 24)
    size[-72:] = 15
    results = fit(size * sine(size.size, 24) + noise(size.size), periods=24)
    later = results.inverse_transform(pd.Series(0.0, range(size.size, size.size + 24 * 60)))
    assert later[:24].max() > 12
    assert later[-24:].max() == pytest.approx(10, abs=1)


@pytest.mark.parametrize(
    "rows",
    [
        np.arange(660),
        np.sort(np.random.default_rng(1).choice(3652, 360, replace=False)),
        np.flatnonzero(dates(1095).month.isin([6, 7, 8])),
        np.flatnonzero(dates(730).month.isin([6, 7, 8])),
    ],
    ids=["nearly twice", "scattered", "three summers", "two summers"],
)
def test_a_year_that_is_covered_in_part_is_removed(rows):
    results = fit(100 + 10 * sine(3652, YEAR)[rows] + noise(rows.size), dates(3652)[rows])
    assert results.is_seasonal
    assert results.adjusted.std() < 1.1
    assert "The data show no weekly pattern" in told(results)


def test_a_period_that_is_left_out_is_named():
    results = fit(5 * sine(500, 7) + noise(500), dates(500))
    assert results.periods == (7,)
    assert "The yearly pattern was left out" in told(results)


def test_a_noisy_season_gives_neither_events_nor_the_year_to_the_trend():
    year = 3 * sine(1095, YEAR) + 2 * sine(1095, YEAR / 2)
    shocks = noise(1095) * np.exp(0.9 * sine(1095, YEAR))
    results = fit(100 + year + lfilter([1], [1, -0.7], shocks), dates(1095))
    assert np.ptp(results.trend.groupby(results.trend.index.month).mean()) < 1
    assert (results.seasonal - year).std() < 0.5
    assert len(results.events) <= 2


def test_a_yearly_wave_that_is_left_in_the_trend_of_hours_is_taken_back():
    n, year = 12 * 730, 12 * YEAR
    values = 3 * sine(n, 12) + 10 * sine(n, year) + noise(n, echo=0.98)
    rough = make_plan(values, Additive(), Specification((12, year), EventSearch((), ()))).rough()
    long, harmonics = rough[LongPeriods], rough[LongPeriods].of_kind(Harmonics)[-1]
    halved = replace(harmonics, coefficients=harmonics.coefficients / 2)
    long = long.changed(Harmonics, lambda each: halved if each is harmonics else each)
    rough = rough.with_component(
        replace(long, subtracted=long.subtracted - halved.values(halved.coefficients))
    )
    half, share = halved.coefficients[0, 0], halved.shrinkage(rough.filtered, rough.sigma2)
    harmonics = refit_slow_waves(12, rough)[LongPeriods].of_kind(Harmonics)[-1]
    whole = 2 * np.fft.rfft(rough.y)[2] / n
    assert share[0, 0] > 0.7
    assert harmonics.coefficients[0, 0] == pytest.approx(
        half + share[0, 0] * (whole - half), rel=0.1
    )


def test_a_random_walk_is_not_given_a_year():
    week = 5 * sine(1095, 7)
    results = fit(week + noise(1095).cumsum(), dates(1095))
    assert (results.seasonal - week).std() < 0.5


@pytest.mark.parametrize("period", [365, 365.25])
def test_a_sine_without_noise_has_no_events(period):
    results = fit(100 + 10 * sine(1095, period), dates(1095), calendar="auto")
    assert results.events.empty
    assert results.adjusted.std() < 0.05


@pytest.mark.parametrize(
    ("freq", "n", "period", "slack"),
    [("W", 520, YEAR / 7, 4), ("h", 2016, 24, 4), ("h", 2016, 168, 24), ("D", 800, 7, 2)],
)
def test_a_break_is_dated_and_projected(freq, n, period, slack):
    at, whole = 3 * n // 5, n + 50
    change = 4 * sine(whole, period / 3) * (np.arange(whole) >= at)
    data = pd.Series(10 * sine(whole, period) + change + noise(whole), dates(whole, freq))
    results = fit(data[:n])
    ((date, _, size, _),) = breaks(results).itertuples(index=False)
    assert len(results.events) <= 2
    assert abs(data.index.get_loc(date) - at) <= slack
    assert size == pytest.approx(4 / np.sqrt(2), rel=0.15)
    assert results.transform(data[n:]).std() < 1.3


def test_a_named_break_in_a_long_period_is_imposed():
    change = 4 * sine(1000, 8) * (np.arange(1000) >= 600)
    values = 10 * sine(1000, 24) + change + noise(1000)
    results = fit(values, periods=(24, 168), events=[False, (600, "seasonal_break")])
    assert breaks(results)["date"].tolist() == [600]
    assert results.adjusted.std() < 1.05


def test_steady_drift_is_no_break():
    values = np.linspace(6, 14, 2016) * sine(2016, 24) + noise(2016)
    assert breaks(fit(values, dates(2016, "h"))).empty


@pytest.mark.parametrize(("freq", "n"), [("D", 400), ("h", 2500)])
@pytest.mark.parametrize("end", ["2021-12-31", "2022-01-20"])
def test_the_turn_of_the_year_is_no_break(freq, n, end):
    index = pd.date_range(end=end, periods=n, freq=freq)
    working = (index.day_of_week < 5) & ((index < "2021-12-18") | (index > "2022-01-03"))
    values = 70 + 30 * working * np.cos(np.pi * index.hour / 24) ** 2 + noise(n)
    assert breaks(fit(values, index)).empty
