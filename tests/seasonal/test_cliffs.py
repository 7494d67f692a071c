"""A unit, a rounding or one odd value does not choose the model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optsmooth import SeasonalAdjuster

DAYS = pd.date_range("2023-01-02", periods=280)
WEEK = np.array([0.7, 0.8, 0.9, 1.0, 1.4, 1.6, 0.6])[DAYS.day_of_week]


def adjusted(values):
    return SeasonalAdjuster().fit(pd.Series(values, DAYS)).adjusted


def words(results):
    return " ".join(str(results.summary()).split())


@settings(max_examples=8)
@given(st.sampled_from([0.5, 3, 9, 40]), st.floats(-6, 6), st.integers(0, 999))
def test_counts_in_any_unit_are_adjusted_alike(rate, exponent, seed):
    counts, unit = np.random.default_rng(seed).poisson(rate * WEEK), 10.0**exponent
    assert np.allclose(adjusted(counts * unit) / unit, adjusted(counts), atol=1e-3 * rate)


@pytest.mark.parametrize("rate", [4, 15])
def test_one_count_that_is_not_whole_changes_little(rate):
    counts = np.random.default_rng(rate).poisson(rate * WEEK).astype(float)
    assert np.allclose(adjusted(counts + 0.01 * (DAYS[9] == DAYS)), adjusted(counts), atol=0.05)


def test_one_zero_among_large_values_is_a_spike_and_no_more():
    values = 900 * WEEK * np.exp(np.random.default_rng(0).normal(0.002 * np.arange(280), 0.05))
    results = SeasonalAdjuster().fit(pd.Series(values * (DAYS[99] != DAYS), DAYS))
    assert results.events["kind"].tolist() == ["spike"]
    assert results.events["size"][0] == pytest.approx(-1)
    assert np.allclose(results.adjusted.drop(DAYS[99]), adjusted(values).drop(DAYS[99]), rtol=0.005)


@pytest.mark.parametrize("model", ["auto", "multiplicative"])
def test_a_small_refund_on_a_closing_day_counts_as_zero(model):
    sales = pd.Series(300 * WEEK * np.random.default_rng(0).lognormal(0, 0.05, 280), DAYS)
    sales[DAYS.day_of_week == 6] = 0
    refunded = sales.mask(DAYS.isin(DAYS[[13, 272]]), -0.5)
    plain, results = (SeasonalAdjuster(model=model).fit(each[:266]) for each in (sales, refunded))
    assert np.allclose(results.adjusted, plain.adjusted, atol=0.5)
    assert "small negative value counts as zero" in words(results)
    assert np.allclose(results.append(refunded[266:]).trend, plain.append(sales[266:]).trend)


def test_a_series_that_is_truly_signed_stays_additive():
    results = pd.Series(np.random.default_rng(0).normal(WEEK, 0.4), DAYS).optsmooth.decompose()
    assert results.model == "additive"
    assert "as zero" not in words(results)


@settings(max_examples=12)
@given(st.sampled_from([("15min", 1500), ("D", 500), ("W", 260), ("MS", 180)]), st.integers(0, 999))
def test_rare_counts_keep_their_rate(grid, seed):
    times = pd.date_range("2004-01-01", periods=grid[1], freq=grid[0])
    counts = pd.Series(np.random.default_rng(seed).poisson(25 / times.size, times.size), times)
    results = counts.optsmooth.decompose()
    assert results.trend.mean() == pytest.approx(counts.mean(), rel=0.1)
    assert 1 / 3 < results.forecast(24).mean() / counts.mean() < 3
    assert results.events.empty
    assert results.disturbances.empty


def test_in_weeks_too_the_scale_fades_from_one_model_to_the_other():
    steps, noise = np.arange(260), np.random.default_rng(0).normal(size=260)
    level, dates = 100 + 0.2 * steps, pd.date_range("2018-01-06", periods=260, freq="W-SAT")

    def fit(power, model="auto"):
        swings = (10 * np.sin(2 * np.pi * steps / 52.18) + noise) * (level / 125) ** power
        return SeasonalAdjuster(model=model).fit(pd.Series(level + swings, dates))

    low, high = 0.0, 1.0
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (middle, high) if fit(middle).model == "additive" else (low, middle)
    apart = fit(low, "additive").adjusted - fit(low, "multiplicative").adjusted
    assert fit(low).model != fit(high).model
    assert (fit(low).adjusted - fit(high).adjusted).std() < 0.3 * apart.std()
