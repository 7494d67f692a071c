"""Patterns with sharp peaks, patterns that reset, and changes of pattern that pass."""

import numpy as np
import pandas as pd
import pytest

import optsmooth


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_jobs_at_two_minutes_of_each_day_are_learnt(model, tmp_path):
    times = pd.date_range("2024-05-06", periods=1440 * 5, freq="min")
    minutes = np.arange(times.size) % 1440
    truth = 50 + 5 * np.sin(minutes / 229.2) + 30 * (minutes == 125) - 20 * (minutes == 1000)
    load = pd.Series(truth + np.random.default_rng(0).normal(size=times.size), times)
    load.optsmooth.decompose(model=model).save(tmp_path / "fit")
    results = optsmooth.load(tmp_path / "fit")
    assert np.abs(results.forecast(1440) - truth[:1440]).max() < 2
    assert results.adjusted.std() < 1.1
    assert len(results.events) <= 1


def test_an_hourly_job_that_is_reset_makes_breaks():
    times = pd.date_range("2024-05-06", periods=12 * 24 * 6, freq="5min")
    steps = np.arange(times.size)
    starts = np.select([steps < 600, steps < 1200], [2, 7], 10)
    load = 20 + 12 * (steps % 12 == starts) + np.random.default_rng(0).normal(size=steps.size)
    results = pd.Series(load, times).optsmooth.decompose()
    breaks = results.events.query("kind == 'seasonal_break'")["date"]
    assert np.allclose(times.get_indexer(breaks), [600, 1200], atol=12)
    assert len(results.events) < 6
    assert results.adjusted.std() < 1.2


def test_a_time_of_day_that_is_always_erratic_makes_no_crowd_of_events():
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=24 * 70, freq="h")
    noise = rng.normal(size=times.size) * np.where(times.hour.isin([2, 3]), 12, 1)
    load = 100 + 20 * np.sin(2 * np.pi * times.hour.to_numpy() / 24) + noise
    load[1000] += 60
    events = pd.Series(load, times).optsmooth.decompose().events
    assert times[1000] in set(events["date"])
    assert len(events) < 12


def test_the_flat_week_of_a_holiday_month_is_not_held_all_autumn():
    days = pd.date_range("2020-01-01", "2023-11-30")
    week = np.array([0.2, 0.2, 0.2, 0.2, 0.2, -0.4, -0.6])[days.day_of_week]
    # The flat weeks come at another time each year, so the yearly pattern cannot learn them.
    starts = pd.to_datetime(["2020-03-02", "2021-05-03", "2022-01-10", "2022-10-03", "2023-07-31"])
    is_flat = np.any([(days >= at) & (days < at + pd.Timedelta(weeks=5)) for at in starts], axis=0)
    noise = np.random.default_rng(0).normal(0, 0.03, days.size)
    trips = pd.Series(1000 * np.exp(np.where(is_flat, 0.5, 1) * week + noise), days)
    autumn = trips[:"2023-09-03"].optsmooth.decompose().transform(trips["2023-10-01":])
    # If it is held, this is 0.15.
    assert np.log(autumn).std() < 0.1


def test_a_new_week_that_was_never_seen_before_is_held():
    days = pd.date_range("2020-01-01", "2023-11-30")
    week = np.array([0.2, 0.2, 0.2, 0.2, 0.2, -0.4, -0.6])[days.day_of_week]
    noise = np.random.default_rng(0).normal(0, 0.03, days.size)
    trips = pd.Series(1000 * np.exp(np.where(days >= "2023-07-31", 0.5, 1) * week + noise), days)
    autumn = trips[:"2023-09-03"].optsmooth.decompose().transform(trips["2023-10-01":])
    assert np.log(autumn).std() < 0.05


def test_a_pattern_that_is_left_behind_is_explained():
    steps, months = np.arange(180), pd.date_range("2005", periods=180, freq="MS")
    noise = np.random.default_rng(0).normal(size=180)
    series = pd.Series(100 + 0.05 * steps * np.sin(2 * np.pi * steps / 12) + noise, months)
    fixed, free = (optsmooth.VariationAdjuster(seasonal_keep=each) for each in (0, None))
    assert "more than seasonal_keep allows" in " ".join(str(fixed.fit(series).summary()).split())
    assert "QS test" not in " ".join(str(free.fit(series).summary()).split())
