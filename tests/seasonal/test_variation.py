"""VariationAdjuster, against cvxpy and series whose parts are known."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optsmooth import ConvergenceError, InputError, OptsmoothWarning, VariationAdjuster, datasets
from optsmooth.seasonal.variation import fitting
from optsmooth.seasonal.variation.changes import trend_events
from optsmooth.seasonal.variation.cycles import Layout
from optsmooth.seasonal.variation.trend import Spline

Q = pd.Series(10 + np.tile([3.0, -1, -4, 2], 6), pd.period_range("2015Q1", periods=24, freq="Q"))


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def wave(n, period):
    angle = 2 * np.pi * np.arange(n) / period
    return 5 * np.sin(angle + 1) + 2 * np.cos(2 * angle)


def monthly(values):
    return pd.Series(values, pd.date_range("2010", periods=len(values), freq="MS"))


def within(changes, budget):
    return cp.norm1(changes) <= budget if budget else changes == 0


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("loss", [1, 1.5, 2, 3, 16, np.inf])
@pytest.mark.parametrize(
    ("order", "trend_keep", "seasonal_keep"), [(1, 0.05, 0.1), (2, 0.01, 0), (3, 0, 0.3)]
)
def test_agrees_with_cvxpy(loss, order, trend_keep, seasonal_keep):
    y = Q.to_numpy() + np.random.default_rng(0).normal(size=24).cumsum()
    options = {
        "trend_keep": trend_keep,
        "seasonal_keep": seasonal_keep,
        "order": order,
        "loss": loss,
    }
    results = VariationAdjuster(4, model="additive", **options).fit(y)
    trend, seasonal = cp.Variable(24), cp.Variable(24)
    limits = [
        within(cp.diff(trend, order), trend_keep * np.abs(np.diff(y, order)).sum()),
        within(seasonal[4:] - seasonal[:-4], seasonal_keep * np.abs(y[4:] - y[:-4]).sum()),
        np.kron(np.eye(6), np.ones(4)) @ seasonal == 0,
    ]
    best = cp.Problem(cp.Minimize(cp.norm(y - trend - seasonal, loss)), limits).solve(
        solver="CLARABEL"
    )
    assert np.linalg.norm(results.resid, loss) == pytest.approx(best, rel=1e-6)
    trend.value, seasonal.value = results.trend, results.seasonal
    assert max(np.max(limit.violation()) for limit in limits) < 1e-8
    assert results.amounts["gap"] < 1e-7


@pytest.mark.parametrize("loss", [1, 1.5, 2, 4, np.inf])
def test_regressors_are_fitted_jointly_under_the_loss(loss):
    exog = np.column_stack([1000 + noise(40, 1), np.arange(40) % 9 == 0])
    y = wave(40, 4) + exog @ [2, -5] + noise(40)
    options = {"trend_keep": 0.01, "seasonal_keep": 0, "model": "additive", "loss": loss}
    results = VariationAdjuster(4, **options).fit(y, exog=exog)
    trend, pattern, sizes = cp.Variable(40), cp.Variable(4), cp.Variable(2)
    residual = y - trend - pattern[np.arange(40) % 4] - exog @ sizes
    limit = cp.norm1(cp.diff(trend, 2)) <= 0.01 * np.abs(np.diff(y, 2)).sum()
    problem = cp.Problem(cp.Minimize(cp.norm(residual, loss)), [limit, cp.sum(pattern) == 0])
    best = problem.solve(solver="CLARABEL")
    assert np.linalg.norm(results.resid, loss) == pytest.approx(best, rel=1e-6)
    np.testing.assert_allclose(results.calendar["size"], sizes.value, atol=0.01)


def test_calendar_effects_are_off_until_asked_for():
    plain = monthly(100 + wave(120, 12) + 0.3 * noise(120))
    saturdays = pd.Series(pd.date_range("2010", "2019-12-31").day_of_week == 5)
    counts = saturdays.set_axis(pd.date_range("2010", "2019-12-31")).resample("MS").sum()
    data = plain + 4 * (counts - counts.mean())
    assert VariationAdjuster().fit(data).calendar.empty
    results = VariationAdjuster(calendar=["trading_days"]).fit(data[:-12])
    assert results.adjusted.std() < 0.5
    assert results.transform(data[-12:]).std() < 0.7


@pytest.mark.parametrize("trend_keep", [None, 0.05])
@pytest.mark.parametrize(("order", "kind"), [(1, "shift"), (2, "slope"), (3, "curvature")])
def test_the_events_are_the_changes_in_the_trend(order, kind, trend_keep):
    bent = 20 * np.maximum(np.arange(96) - 49, 0) ** (order - 1) * (np.arange(96) >= 50)
    y = bent / 20 ** (order - 1) + wave(96, 12) + 0.1 * noise(96)
    adjuster = VariationAdjuster(12, order=order, trend_keep=trend_keep, model="additive")
    results = adjuster.fit(y)
    changes, events = np.diff(results.trend, order), results.events
    events = events[events["kind"] == kind]
    listed = np.bincount(events["date"] - (order + 1) // 2, events["size"], changes.size)
    np.testing.assert_allclose(listed, changes, atol=1e-5 * np.abs(changes).sum())
    assert np.abs(changes).sum() <= results.amounts["trend_budget"] * (1 + 1e-6)
    np.testing.assert_allclose(results.components.sum(axis=1), y, atol=1e-9)
    if order < 3:
        assert abs(events["date"][events["size"].idxmax()] - 50) <= 2 * (order - 1)


def test_a_change_that_is_split_between_near_dates_is_still_clear():
    steps, sizes = np.array([20, 50, 51, 80]), np.array([0.5, 3.0, 1.0, -2.0])
    events = trend_events(steps, sizes, 1, np.ones(100, bool), noise=1.0, least=0.0)
    stretches = np.array([(20, 30), (50, 30), (1, 29), (29, 20)])
    two_sample_t = sizes / np.sqrt((1 / stretches).sum(axis=1))
    np.testing.assert_allclose([each.t for each in events], two_sample_t)


def test_shifts_and_spikes_stay_out_of_the_pattern():
    steps = np.arange(120)
    rest = 100 + 15 * (steps >= 70) - 25 * (steps == 30) + 0.5 * noise(120)
    results = VariationAdjuster(model="additive").fit(monthly(rest + wave(120, 12)))
    assert rms(results.adjusted - rest) < 0.25
    events = results.events.query("kind != 'slope'")
    assert events["kind"].tolist() == ["spike", "shift"]
    assert events["date"].tolist() == results.trend.index[[30, 70]].tolist()
    np.testing.assert_allclose(events["size"], [-25, 15], atol=1)
    assert results.weights.iloc[30] == 0
    variation = np.abs(np.diff(results.trend, 2)).sum()
    assert variation == pytest.approx(results.amounts["trend_budget"], rel=0.02)


@pytest.mark.parametrize("options", [{}, {"loss": 1}, {"trend_keep": 0.01, "seasonal_keep": 0}])
@pytest.mark.parametrize(("n", "periods"), [(260, (365.25 / 7,)), (1200, (7, 365.25))])
def test_the_trend_leaves_a_long_pattern_alone(n, periods, options):
    seasonal = sum(wave(n, period) for period in periods)
    y = seasonal + 10 * np.sin(3 * np.arange(n) / n) + 12 * (np.arange(n) > n // 3) + noise(n)
    results = VariationAdjuster(periods, model="additive", **options).fit(y)
    assert rms(results.seasonal - seasonal) < 0.75
    assert results.amounts["gap"] < 1e-7


@pytest.mark.parametrize("period", [4.35, 30.44, 1000])
def test_a_fractional_or_very_long_period_is_projected(period):
    n = int(6 * period) + 40
    results = VariationAdjuster(period).fit(pd.Series(wave(n, period) + 0.01 * noise(n)))
    later = pd.Series(wave(2 * n, period))[n:]
    assert rms(results.transform(later)) < 0.02


def test_a_series_of_more_steps_than_knots():
    n = 21_000
    y = wave(n, 24) + 10 * (np.arange(n) >= 12_345) + noise(n)
    results = VariationAdjuster(24, model="additive").fit(y)
    assert rms(results.seasonal - wave(n, 24)) < 0.07
    assert results.events.query("kind == 'shift'")["date"].tolist() == [12_345]
    with pytest.raises(InputError, match="limit is 200,000"):
        VariationAdjuster(24).fit(np.zeros(200_001))


@pytest.mark.parametrize(("seed", "loss"), [(0, 1), (1, 1), (2, 1), (0, np.inf)])
def test_linear_programmes_with_several_budgets_are_proved_to_many_digits(seed, loss):
    y = wave(300, 52.18) + noise(300, seed) + 0.5 * noise(300, seed + 10).cumsum()
    assert VariationAdjuster(52.18, loss=loss).fit(y).amounts["gap"] < 1e-8


def test_coarser_knots_are_a_last_resort_that_is_announced(monkeypatch):
    solve = fitting.fit_within

    def fail_at_every_step(y, parts, loss):
        if parts[0].design.shape[1] == y.size:
            raise ConvergenceError("Out of digits.", None)
        return solve(y, parts, loss)

    monkeypatch.setattr(fitting, "fit_within", fail_at_every_step)
    with pytest.warns(OptsmoothWarning, match="only every 4 steps"):
        results = VariationAdjuster(12, trend_keep=0.01).fit(wave(96, 12) + noise(96))
    assert set(results.events["date"] % 4) == {0}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(8, 60), st.integers(1, 3), st.integers(1, 70))
def test_a_spline_varies_no_more_than_its_budget_counts(n, order, spacing):
    spline = Spline(n, order, spacing)
    basis = spline.basis()
    coefficients = noise(basis.shape[1])
    counted = np.abs(spline.bends() @ coefficients).sum() / spline.stretch
    actual = np.abs(np.diff(basis @ coefficients, order)).sum()
    assert actual <= counted + 1e-10
    assert order == 3 or actual == pytest.approx(counted, abs=1e-10)
    np.testing.assert_allclose(basis.sum(axis=1), 1)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.sets(st.integers(1, 9)))
def test_a_table_counts_the_drift_between_its_rows(period, later):
    layout = Layout(period, period, np.array([0, *sorted(later)]))
    cells = noise(layout.cycles.size * period)
    pattern = layout.reader(np.arange(10 * period)) @ cells
    drift = np.abs(pattern[period:] - pattern[:-period]).sum()
    assert np.abs(layout.drift() @ cells).sum() == pytest.approx(drift)


@pytest.mark.parametrize("loss", [1, 2, 3, np.inf])
def test_an_exact_pattern_with_gaps(loss):
    results = VariationAdjuster(loss=loss).fit(Q.mask(np.isin(np.arange(24), [0, 9, 23])))
    np.testing.assert_allclose(results.trend, 10, atol=1e-6)
    np.testing.assert_allclose(results.transform(Q.set_axis(Q.index + 24)), 10, atol=1e-6)


@pytest.mark.parametrize(("name", "rows"), [("airline", 144), ("co2", 400), ("electricity", 1100)])
def test_real_series(name, rows):
    data = datasets.load(name)[:rows]
    results = VariationAdjuster().fit(data[:-2]).append(data[-2:])
    assert results.is_seasonal
    assert results.adjusted.diff(6).std() < 0.6 * data.diff(6).std()
    assert (results.conf_int()["upper"] > results.adjusted)[data.notna()].all()
    assert "trend_keep" in str(results.summary())


@pytest.mark.parametrize("options", [{"loss": 0.5}, {"order": 0}, {"trend_keep": 2}])
def test_bad_settings(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must"):
        VariationAdjuster(**options).fit(Q)
