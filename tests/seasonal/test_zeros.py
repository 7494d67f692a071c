"""Counts, closing times and idle spans."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from optsmooth import InputError, SeasonalAdjuster, VariationAdjuster
from optsmooth.seasonal.fitting.closures import find_zeros

DAYS = pd.date_range("2021-01-01", periods=400)
SUNDAY, STEP = DAYS.day_of_week == 6, np.arange(400)
OPEN = pd.Series(100 + 10.0 * (DAYS.day_of_week == 5), DAYS)
OPEN += 5 * np.random.default_rng(0).normal(size=400)
T = np.arange(144)
MONTHS = pd.Series(100 + 10 * np.sin(np.pi * T / 6), pd.date_range("2010", periods=144, freq="MS"))
MONTHS *= np.exp(0.02 * np.random.default_rng(0).normal(size=144))


def fit(data, **options):
    return SeasonalAdjuster(**options).fit(data)


def told(results):
    return " ".join(str(results.summary()).split())


def test_mostly_zeros_get_proportional_factors():
    rng, days = np.random.default_rng(0), pd.date_range("2021", periods=728)
    weekend = days.day_of_week > 4
    data = pd.Series((rng.random(728) > 0.8) * rng.gamma(2, 4, 728) * (1 + 2 * weekend), days)
    results = fit(data)
    adjusted = results.adjusted
    assert (results.model, results.is_seasonal) == ("multiplicative", True)
    assert len(results.events) <= 2
    assert adjusted[weekend].mean() == pytest.approx(adjusted[~weekend].mean(), rel=0.1)
    assert_allclose(adjusted * results.seasonal, data)


def test_the_factors_of_counts_are_those_of_poisson_regression():
    rate = np.array([2, 2, 3, 3, 4, 8, 6])[DAYS.day_of_week]
    data = pd.Series(np.random.default_rng(0).poisson(rate), DAYS)
    weekdays = pd.get_dummies(DAYS.day_of_week, dtype=float).to_numpy()
    means = sm.GLM(data.to_numpy(), weekdays, sm.families.Poisson()).fit().mu[:7]
    results = fit(data, calendar=False)
    assert_allclose(results.seasonal[196:203], means / means.mean(), rtol=0.05)
    assert results.events.empty
    forecast = results.get_forecast(7)
    assert_allclose(forecast.se_mean**2, forecast.predicted_mean, rtol=0.35)


def test_quiet_hours_neither_magnify_noise_nor_hide_events():
    hours = pd.date_range("2021", periods=1200, freq="h")
    rate = 5 * np.exp(2.5 * np.sin(np.pi * hours.hour / 12)) * np.repeat([1, 2], 600)
    data = pd.Series(np.random.default_rng(0).poisson(rate), hours)
    data.iloc[282] += 15
    results = fit(data, calendar=False)
    assert results.events["kind"].tolist() == ["spike", "shift"]
    assert results.events["date"][0] == hours[282]
    before = results.adjusted[:270]
    assert before.min() >= 0
    assert before[results.seasonal[:270] < 0.1].std() < before.std()


def test_one_zero_is_a_spike_in_a_multiplicative_series():
    results = fit((MONTHS * 1.02**T).mask(T == 70, 0))
    assert results.model == "multiplicative"
    assert results.events["size"].min() == pytest.approx(-1)
    assert_allclose(results.seasonal, 1 + 0.1 * np.sin(np.pi * T / 6), atol=0.02)
    with pytest.raises(InputError, match="0 at 2015-11-01"):
        VariationAdjuster(model="multiplicative").fit(MONTHS.mask(T == 70, 0))


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])
def test_a_closing_day_has_a_factor_of_zero(adjuster):
    data = OPEN * ~SUNDAY
    results = adjuster().fit(data)
    assert (results.seasonal[SUNDAY] == 0).all()
    assert_allclose(results.adjusted[SUNDAY], results.trend[SUNDAY])
    assert results.adjusted.mean() == pytest.approx(data.mean(), rel=0.005)
    assert results.events.query("kind != 'slope'").empty
    assert "57 values fall at regular closing times" in told(results)

    later = pd.Series(90.0, pd.date_range("2022-02-05", periods=60))
    for restored in (results.inverse_transform(later), results.forecast(60)):
        assert (restored == 0).tolist() == (later.index.day_of_week == 6).tolist()
    doubled = results.transform(2 * results.inverse_transform(later))
    assert_allclose(doubled[30:], 180, rtol=0.03)


@pytest.mark.parametrize(
    ("closed", "stays_closed"),
    [(STEP < 200, False), (STEP > 200, True), (DAYS.month != 12, True)],
    ids=["opens", "closes", "exceptions"],
)
def test_hours_that_change(closed, stays_closed):
    results = fit(OPEN * ~(SUNDAY & closed))
    assert ((results.seasonal == 0) == (SUNDAY & closed)).all()
    assert len(results.events) <= 1  # One value is four deviations out.
    assert (results.forecast(7).min() == 0) == stays_closed


def test_a_business_that_shuts_for_the_winter():
    days = pd.date_range("2021", periods=1095)
    season = days.month.isin(range(4, 11))
    results = fit(pd.Series(np.resize(OPEN[:399], 1095) * season, days), calendar=False)
    assert ((results.seasonal > 0) == season).all()
    assert results.forecast(60).max() == 0


@pytest.mark.parametrize("growth", [1, 1.02])
@pytest.mark.parametrize("idle", [T < 36, T > 120, (T > 60) & (T < 65)], ids=range(3))
def test_idle_zeros_are_left_alone(idle, growth):
    data = MONTHS * growth**T
    results = fit(data * ~idle)
    assert (results.adjusted[idle] == 0).all()
    assert (results.trend[idle] == 0).all()
    assert_allclose(results.adjusted[~idle], fit(data.mask(idle)).adjusted[~idle], rtol=1e-6)
    assert (results.forecast(3).max() == 0) == idle[-1]
    assert "were left alone" in told(results)
    assert_allclose(fit(data * ~idle, annual_totals=True).adjusted[idle], 0, atol=1e-9)


def test_a_recent_launch_is_not_adjusted():
    data = MONTHS * (T > 128)
    results = fit(data)
    assert results.adjusted.equals(data)
    assert "The yearly pattern was left out" in told(results)


@pytest.mark.parametrize("rate", [0.1, 0.3, 1])
def test_chance_zeros_are_neither_closed_nor_idle(rate):
    draws = np.random.default_rng(0).poisson(rate, (60, 730)).astype(float)
    found = [find_zeros(each, (7, 365.2425), closures=True) for each in draws]
    assert sum(each.has_closures or each.idle.any() for each in found) <= 2


@settings(max_examples=6)
@given(st.integers(0, 99), st.sampled_from([0.3, 4, 200]), st.booleans(), st.sampled_from([0, 60]))
def test_counts_keep_the_contract(seed, rate, closes, launch):
    rates = rate * np.array([0.1, 1, 1, 1, 2, 3, 1 - closes])[DAYS.day_of_week] * (launch <= STEP)
    data = pd.Series(np.random.default_rng(seed).poisson(rates), DAYS, float)
    past, later = data[:300], data[300:]
    results = fit(past, model="multiplicative", calendar=False)
    assert_allclose(results.components.prod(axis=1), past, atol=1e-9)
    assert_allclose(results.trend * results.seasonal * results.resid, past, atol=1e-9)
    assert_allclose(results.transform(past), results.adjusted)
    assert results.transform(data).min() >= 0
    is_open = results.inverse_transform(later * 0 + 1e6) > 0
    assert_allclose(results.inverse_transform(results.transform(later)), later * is_open, atol=1e-9)
    assert np.isfinite(results.conf_int()).all(axis=None)
