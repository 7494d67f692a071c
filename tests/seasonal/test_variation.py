"""VariationAdjuster, against cvxpy."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError, VariationAdjuster, datasets

Q = pd.Series(10 + np.tile([3.0, -1, -4, 2], 6), pd.period_range("2015Q1", periods=24, freq="Q"))


@pytest.mark.parametrize("loss", [1, 2, np.inf])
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
        cp.norm1(cp.diff(trend, order)) <= trend_keep * np.abs(np.diff(y, order)).sum(),
        cp.norm1(seasonal[4:] - seasonal[:-4]) <= seasonal_keep * np.abs(y[4:] - y[:-4]).sum(),
        np.kron(np.eye(6), np.ones(4)) @ seasonal == 0,
    ]
    best = cp.Problem(cp.Minimize(cp.norm(y - trend - seasonal, loss)), limits).solve(
        solver="CLARABEL"
    )
    assert np.linalg.norm(results.resid, loss) == pytest.approx(best, rel=1e-6)
    trend.value, seasonal.value = results.trend, results.seasonal
    assert max(np.max(limit.violation()) for limit in limits) < 1e-8
    assert results.amounts["gap"] < 1e-7


@pytest.mark.parametrize("loss", [1, 2, np.inf])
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


@pytest.mark.parametrize("options", [{"loss": 3}, {"order": 0}, {"trend_keep": 2}])
def test_bad_settings(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must"):
        VariationAdjuster(**options).fit(Q)
