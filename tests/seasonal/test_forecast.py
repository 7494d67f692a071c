"""Forecasts: their dates, their values against the truth, and their intervals."""

import holidays
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from optsmooth import Holiday, InputError, SeasonalAdjuster, VariationAdjuster, datasets
from optsmooth.seasonal.fitted.outlook import Outlook

STEPS = np.arange(72)


def wave(index, period, noise=1.0, seed=0):
    t = np.arange(len(index))
    truth = 100 + 0.05 * t + 10 * np.sin(2 * np.pi * t / period)
    return pd.Series(truth + noise * np.random.default_rng(seed).normal(size=t.size), index)


def months(n, **settings):
    return wave(pd.date_range("2015", periods=n, freq="MS"), 12, **settings)


@given(st.integers(0, 10**6))
def test_a_projection_is_that_of_statsmodels_filter(seed):
    rng = np.random.default_rng(seed)
    design, state, disturbance = rng.random((3, 3))
    transition, root = rng.normal(size=(2, 3, 3)) / 2
    peer = KalmanFilter(1, 3, design=design, transition=transition, selection=np.eye(3))
    peer["state_cov"], peer["obs_cov"] = np.diag(disturbance), [[0.3]]
    peer.bind(np.full(12, np.nan))
    peer.initialize_known(state, root @ root.T)
    expected = peer.filter()
    outlook = Outlook(design, transition, state, root @ root.T, disturbance, 0.3)
    mean, variance = outlook.project(np.arange(12))
    np.testing.assert_allclose(mean, expected.forecasts[0], atol=1e-9)
    np.testing.assert_allclose(variance, expected.forecasts_error_cov[0, 0])


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster(), VariationAdjuster()])
def test_a_line_and_a_wave_without_noise_go_on_exactly(adjuster):
    whole = months(96, noise=0)
    forecast = adjuster.fit(whole[:72]).get_forecast(24)
    pd.testing.assert_series_equal(forecast.predicted_mean, whole[72:], atol=1e-3)
    assert forecast.se_mean.max() < 0.01


def test_the_airline_series_is_forecast_within_its_intervals():
    airline = datasets.load("airline")
    forecast = airline[:-12].optsmooth.decompose().get_forecast(12)
    assert (forecast.predicted_mean / airline[-12:] - 1).abs().mean() < 0.04
    table = forecast.summary_frame()
    assert airline[-12:].between(table["mean_ci_lower"], table["mean_ci_upper"]).sum() >= 11
    assert (forecast.conf_int(0.5)["upper"] < table["mean_ci_upper"]).all()


def test_intervals_cover_a_random_walk_at_their_level():
    inside = []
    for seed in range(25):
        walk = np.random.default_rng(seed + 100).normal(size=108).cumsum()
        whole = (months(108, seed=seed) + walk).to_numpy()
        lower, upper = SeasonalAdjuster(12).fit(whole[:96]).get_forecast(12).conf_int(0.2).T
        inside.append((lower < whole[96:]) & (whole[96:] < upper))
    assert 0.7 < np.mean(inside) < 0.92


@pytest.mark.parametrize(
    ("index", "period"),
    [
        (pd.date_range("2015", periods=60, freq="ME", name="month"), 12),
        (pd.date_range("2015", periods=60, freq="BME"), 12),
        (pd.period_range("2015Q1", periods=40, freq="Q-MAR"), 4),
        (pd.bdate_range("2021", periods=90), 5),
        (pd.date_range("2021-03-18", "2021-03-28 08:00", freq="h", tz="Europe/Berlin"), 24),
        (pd.date_range("2021-10-21", "2021-10-31 08:00", freq="h", tz="Europe/Berlin"), 24),
        (pd.timedelta_range("0h", periods=120, freq="h"), 24),
        (pd.Index(np.arange(10, 130, 2)), 6),
    ],
)
@pytest.mark.parametrize("has_freq", [True, False])
def test_the_dates_carry_on(index, period, has_freq):
    whole = wave(index if has_freq else index[list(range(len(index)))], period)
    forecast = whole[:-12].optsmooth.decompose(period).forecast(12)
    assert forecast.index.equals(index[-12:])
    assert forecast.index.name == index.name
    assert (forecast - whole[-12:]).abs().max() < 5


def test_a_date_ends_the_forecast():
    results = months(72).optsmooth.decompose()
    for end in ("2021", "2021-12", pd.Timestamp("2021-12-01"), pd.Period("2021Q4")):
        pd.testing.assert_series_equal(results.forecast(end), results.forecast(12))


def test_a_day_ends_with_its_last_hour():
    results = wave(pd.date_range("2021", periods=120, freq="h"), 24).optsmooth.decompose()
    assert len(results.forecast(pd.Timestamp("2021-01-06").date())) == 24


def test_horizons_beyond_any_number_or_date_are_refused():
    passengers = datasets.load("airline")
    with pytest.raises(InputError, match="grows beyond any number"):
        SeasonalAdjuster(12).fit(np.exp(0.3 * STEPS + np.sin(STEPS * np.pi / 6))).forecast(
            10**5 - 1
        )
    with pytest.raises(InputError, match="later than the index can hold"):
        passengers.set_axis(passengers.index.as_unit("ns")).optsmooth.decompose().forecast("2300")


def test_holidays_and_regressors_are_in_the_forecast():
    whole = months(120)
    days = [f"{2015 + at}-{month:02}-10" for at, month in enumerate([3, 4, 4, 3, 4] * 2)]
    price = pd.Series(np.random.default_rng(1).normal(1000, 3, 120), whole.index, name="price")
    whole += 20 * whole.index.isin(pd.to_datetime(days) - pd.Timedelta(days=9)) - 2 * price + 2000
    results = SeasonalAdjuster(calendar=[Holiday(days)]).fit(whole[:96], exog=price[:96])
    forecast = results.get_forecast(24, exog=price)
    assert (forecast.predicted_mean - whole[96:]).abs().max() < 4
    assert forecast.se_mean.max() < 2.5
    assert results.forecast(24, exog=price[96:].to_numpy()).equals(forecast.predicted_mean)
    with pytest.raises(InputError, match="Pass exog"):
        results.forecast(3)


def test_appended_rows_move_the_forecast():
    whole = months(108)
    whole[90:] += 30
    forecast = whole[:84].optsmooth.decompose().append(whole[84:96]).forecast(12)
    assert (forecast - whole[96:]).abs().max() < 5


def test_seasons_that_are_never_seen_do_not_widen_the_others():
    whole = months(96).mask(lambda each: each.index.month == 8)
    errors = whole.optsmooth.decompose().get_forecast(12).se_mean
    assert errors[errors.index.month != 8].max() < 2


def test_what_was_never_negative_is_not_forecast_to_be():
    falling = (months(72) - 85 - 0.3 * np.arange(72)).clip(lower=0)
    assert falling.optsmooth.decompose().get_forecast(60).conf_int().min().min() == 0


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        (0, "1 to 100,000 steps"),
        (10**9, "1 to 100,000 steps"),
        (99_000, "later than the index can hold"),
        (1.5, "whole number or a date"),
        (True, "whole number or a date"),
        ("soon", "whole number or a date"),
        ("2019", "already runs to 2020-12-01"),
    ],
)
def test_bad_steps_are_refused(steps, cause):
    with pytest.raises(InputError, match=cause):
        months(72).optsmooth.decompose().forecast(steps)


def test_the_plot_shows_the_forecasts_after_the_data():
    results = months(72).rename("$a$").optsmooth.decompose()
    ax = results.plot_forecast(6, alpha=0.2).axes[0]
    np.testing.assert_allclose(ax.lines[1].get_ydata()[-6:], results.forecast(6))
    assert [each.get_text() for each in ax.get_legend().texts][-1] == "80% interval"
    assert ax.get_ylabel() == r"\$a\$"


def test_waves_of_growth_are_not_followed_for_a_year():
    days = pd.date_range("2021", periods=500)
    rates = 0.03 * np.sin(np.arange(500) / 25) + np.random.default_rng(0).normal(0, 0.02, 500)
    cases = pd.Series(1000 * np.exp(rates.cumsum() + 0.3 * (days.day_of_week < 5)), days)
    forecast = cases.optsmooth.decompose().get_forecast(365)
    assert forecast.predicted_mean.between(cases.min() / 3, 3 * cases.max()).all()
    assert forecast.conf_int()["upper"].max() < 30 * cases.max()


def test_weather_passes_and_a_shift_lasts():
    hours = pd.date_range("2021", periods=2400, freq="h")
    weather = lfilter([1], [1, -0.98], np.random.default_rng(0).normal(0, 0.5, 2400))
    data = wave(hours, 24, noise=0.2) - 0.05 * np.arange(2400) + weather
    past, ends = data[:1200].optsmooth.decompose(), np.arange(1224, 2328, 24)
    ahead = np.array([past.append(data[1200:end]).forecast(72).iloc[-1] for end in ends])
    held = weather[ends - 1] - weather[ends + 71]
    assert np.std(ahead - data.to_numpy()[ends + 71]) < 0.95 * np.std(held)
    shifted = (data + 100 * (np.arange(2400) >= 2350)).optsmooth.decompose()
    assert shifted.forecast(168)[-24:].mean() > 175


def test_bounds_hold_in_forecasts_if_the_data_keep_them():
    rising = months(96) + 0.3 * np.arange(96)
    top = rising.max() + 1
    table = rising.optsmooth.decompose(bounds=(0, top)).get_forecast(36).summary_frame()
    assert table["mean"].max() == table["mean_ci_upper"].max() == top
    assert rising.optsmooth.decompose(bounds=(0, top - 3)).forecast(36).max() > top


def test_hours_that_never_have_a_row_are_skipped():
    times = pd.date_range("2024-01-01", periods=24 * 77, freq="h")
    times = times[
        (times.hour >= 9) & (times.hour < np.array([18] * 5 + [13, 0])[times.day_of_week])
    ]
    results = wave(times[:-49], 9).optsmooth.decompose()
    assert results.forecast(49).index.equals(times[-49:])
    assert results.forecast("2024-03-17").index.equals(times[-49:])
    with pytest.raises(InputError, match="first forecast is for 2024-03-11 09:00"):
        results.forecast("2024-03-10")


def test_holidays_that_never_have_a_row_are_skipped_and_chance_gaps_are_not():
    days = pd.bdate_range("2021-01-04", "2024-01-05")
    working = days[[day not in holidays.US() for day in days.date]]
    assert (
        wave(working[:-10], 5)
        .optsmooth.decompose(country="US")
        .forecast(10)
        .index.equals(working[-10:])
    )
    scattered = wave(days[:-260], 5).sample(frac=0.8, random_state=0).sort_index()
    ahead = scattered.optsmooth.decompose(country="US").forecast(250).index
    assert ahead.equals(days[days > scattered.index[-1]][:250])


def test_the_forecasts_of_many_series_add_up_and_keep_their_intervals():
    frame = pd.DataFrame({"a": months(72), "b": months(72, seed=1) ** 1.3}).eval("all = a + b")
    results = frame.optsmooth.decompose(sums={"all": ["a", "b"]})
    forecast = results.get_forecast(12)
    means, limits = forecast.predicted_mean, forecast.conf_int()
    np.testing.assert_allclose(means["a"] + means["b"], means["all"], rtol=1e-12)
    pd.testing.assert_frame_equal(results.forecast(3), means[:3], check_freq=False)
    for name in frame:
        own = results[name].get_forecast(12)
        assert ((means[name] - own.predicted_mean).abs() < own.se_mean).all()
        assert means[name].between(limits[name, "lower"], limits[name, "upper"]).all()
        pd.testing.assert_frame_equal(
            forecast.summary_frame()[name], forecast[name].summary_frame()
        )
    np.testing.assert_allclose(forecast.se_mean["b"], results["b"].get_forecast(12).se_mean, 0.02)
