"""Amounts that are stated as degrees of freedom or as a window."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsmooth import InputError, OptimalSmoother, datasets
from optsmooth.errors import OptsmoothWarning

RNG = np.random.default_rng(0)
DAYS = np.sort(RNG.choice(200, 150, replace=False))
UNEVEN = pd.Series(
    5 + np.sin(DAYS / 9) + 0.3 * RNG.normal(size=150),
    pd.Timestamp("2020-02-01", tz="Europe/Paris") + pd.to_timedelta(DAYS, "D"),
).mask(RNG.random(150) < 0.1)
KINDS = [{"order": order, "norm": norm} for order in (1, 2, 3) for norm in (1, 2, np.inf)]
KINDS += [{"order": 2, "loss": loss} for loss in (1, 1.5, "huber", 4, np.inf)]
KINDS += [{"order": 2, "norm": 2, "quantile": 0.8}, {"order": "auto", "adaptive": True}]
KINDS += [{"model": "multiplicative"}, {"order": 2, "debias": True}, {"bounds": (4.2, None)}]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_every_kind_reaches_its_df_with_gaps_and_uneven_dates(kind):
    results = OptimalSmoother(df=12, **kind).fit(UNEVEN)
    assert results.df_model == pytest.approx(12, abs=1)
    assert results.gap < 1e-6


@given(st.integers(1, 3), st.floats(3.1, 29), st.integers(0, 99))
def test_df_is_the_trace_of_the_smoother_matrix(order, df, seed):
    rng = np.random.default_rng(seed)
    y, w = rng.normal(size=30), rng.uniform(0.2, 5, 30)
    penalty = OptimalSmoother(df=df, order=order, norm=2).fit(y, weights=w).penalty
    D = np.diff(np.eye(30), order, axis=0)
    hat = np.linalg.solve(np.diag(w) + penalty * D.T @ D, np.diag(w))
    assert np.trace(hat) == pytest.approx(df, rel=1e-4)


@pytest.mark.parametrize(
    ("index", "window"),
    [
        (pd.date_range("2020", periods=120), "12D"),
        (pd.date_range("2020", periods=120, freq="h"), pd.Timedelta(hours=12)),
        (pd.date_range("2020", periods=120, freq="W"), "12W"),
        (pd.period_range("2000", periods=120, freq="M"), "1Y"),
        (pd.date_range("2000", periods=120, freq="QE"), "36M"),
        (pd.date_range("2000", periods=120, freq="MS"), pd.DateOffset(months=12)),
        (pd.timedelta_range(0, periods=120, freq="s"), "12s"),
        (pd.Index(np.arange(120) / 7), 12),
        (pd.bdate_range("2020", periods=120), 12),
    ],
)
def test_a_window_is_the_span_over_df(index, window):
    y = pd.Series(np.random.default_rng(1).normal(size=120), index)
    y.iloc[40:60] = np.nan
    results = OptimalSmoother(window=window, order=2, norm=2).fit(y)
    assert results.df_model == pytest.approx(10, rel=0.005)


def test_the_summary_offers_a_window_that_takes_out_the_week():
    births = datasets.load("us_births")[-546:]
    (window,) = re.findall(r'window="(\w+)"', str(OptimalSmoother().fit(births).summary()))
    assert window == "28D"
    for kind in ({}, {"order": 2}, {"order": 2, "norm": 2}):
        trend = births.optsmooth.smooth(window=window, **kind)
        left, week = (
            np.ptp(each.groupby(each.index.day_of_week).mean()) for each in (trend, births)
        )
        assert left < 0.03 * week


@pytest.mark.parametrize("order", [1, 2, 3, "auto"])
def test_a_window_alone_follows_a_trend_as_a_moving_average_does(order):
    co2 = datasets.load("co2").interpolate()
    average = co2.rolling(104, center=True).mean()
    assert (co2.optsmooth.smooth(window="2Y", order=order) - average).abs().max() < 1


def test_the_extremes_are_the_flattest_fit_and_the_data():
    y = np.array([1.0, 4, 2, 8, 5, 7])
    line = np.polyval(np.polyfit(np.arange(6), y, 1), np.arange(6))
    np.testing.assert_allclose(OptimalSmoother(window=50, order=2).fit_transform(y), line)
    np.testing.assert_allclose(OptimalSmoother(df=9, order=2).fit_transform(y), y)


def test_an_amount_that_a_shape_forbids_is_reported():
    with pytest.warns(OptsmoothWarning, match="calls for 40 degrees of freedom"):
        results = OptimalSmoother(df=40, shape="increasing").fit(UNEVEN)
    assert "calls for 40" in str(results.summary())


def test_a_one_sided_window_never_looks_ahead():
    smoother = OptimalSmoother(window="20D", order=2, norm=2, one_sided=True)
    np.testing.assert_allclose(
        smoother.fit_transform(UNEVEN).iloc[:70], smoother.fit_transform(UNEVEN.iloc[:70])
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"df": 5, "window": 3}, "only one"),
        ({"df": 1.5, "order": 2}, "at least 2"),
        ({"df": "many"}, "df must be a number"),
        ({"window": "28"}, "length of time such as"),
        ({"window": "-3D"}, "positive"),
        ({"window": 0}, "positive"),
        ({"window": "7D"}, "no dates"),
    ],
)
def test_a_bad_amount_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        OptimalSmoother(**settings).fit(np.arange(20.0))


@pytest.mark.parametrize("kind", [{"order": 1, "norm": 2}, {"order": 2}], ids=str)
def test_an_adaptive_fit_spends_its_df_on_the_loud_stretch_too(kind):
    t = np.linspace(0, 1, 400)
    truth = 10 * np.exp(0.8 * np.sin(7 * t))
    y = truth + (0.2 + 1.5 * (t < 0.4)) * np.random.default_rng(0).normal(size=400)
    plain, adaptive = (
        np.std(OptimalSmoother(df=20, adaptive=each, **kind).fit_transform(y) - truth)
        for each in (False, True)
    )
    assert adaptive < 1.3 * plain


def test_the_summary_says_when_a_window_does_not_act_as_a_moving_average():
    def findings(data, **kind):
        return " ".join(str(OptimalSmoother(**kind).fit(data).summary()).split())

    co2 = datasets.load("co2")
    assert "set norm=2" in findings(co2, window="2Y", norm=1)
    assert "set norm=2" not in findings(co2, window="2Y", order=2)
    assert "set norm=2" not in findings(datasets.load("nile"), df=4)
    assert "nothing was smoothed" in findings(co2, window="3min")
