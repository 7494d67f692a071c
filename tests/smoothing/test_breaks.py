"""Dating changes: with a given number of knots, and with find_breaks."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsmooth import InputError, OptimalSmoother, datasets, find_breaks
from optsmooth.smoothing.solvers.segments import Segmenter

T = np.arange(300.0)
E = np.random.default_rng(0).normal(size=300)


def dates(data, n=None):
    return find_breaks(data, n)["date"].tolist()


@pytest.mark.parametrize(
    "kind",
    [{}, {"loss": 1}, {"loss": "huber"}, {"shape": "increasing"}, {"adaptive": True}],
    ids=str,
)
def test_a_staircase_is_dated_exactly(kind):
    y = np.repeat([0.0, 5, 10, 15], 50) + 0.01 * E[:200]
    results = OptimalSmoother(max_changes=3, debias=True, **kind).fit(y)
    assert results.changes["date"].tolist() == [50, 100, 150]
    np.testing.assert_allclose(results.changes["size"], 5, atol=0.02)
    np.testing.assert_allclose(results.transform(y), results.smoothed)


@pytest.mark.parametrize("order", [2, 3])
def test_kinks_of_one_sign_are_dated_exactly(order):
    bends = np.isin(np.arange(200), [50, 100, 150]) * 1.0
    y = bends.cumsum().cumsum() if order == 2 else bends.cumsum().cumsum().cumsum()
    results = OptimalSmoother(max_changes=3, debias=True, order=order).fit(y + 1e-3 * E[:200])
    assert results.changes["date"].tolist() == [49, 99, 149]


def piece_error(y, w, t, slope_price):
    level = w @ (y - np.average(y, weights=w)) ** 2
    if y.size < 2:
        return level
    return min(level, w @ (y - np.polyval(np.polyfit(t, y, 1, w=w**0.5), t)) ** 2 + slope_price)


@given(st.integers(0, 999), st.sampled_from([0.5, np.inf]), st.sampled_from([1, 3]))
def test_the_partition_is_the_best_of_all(seed, slope_price, least):
    rng, n = np.random.default_rng(seed), 11
    y, w, t = np.cumsum(rng.normal(size=n)), rng.uniform(0.3, 3, n), np.cumsum(rng.random(n))
    spans = itertools.combinations(range(n + 1), 2)
    costs = {
        (a, b): piece_error(y[a:b], w[a:b], t[a:b], slope_price) for a, b in spans if b - a >= least
    }

    def error(cuts):
        return sum(costs.get(span, np.inf) for span in itertools.pairwise([0, *cuts, n]))

    best = [min(map(error, itertools.combinations(range(1, n), k))) for k in range(n)]
    series = Segmenter(y, w, t, least, True)
    assert error(series.by_count(2, slope_price)) == pytest.approx(best[2])
    cuts = series.at_price(1.5, slope_price)
    assert error(cuts) + 1.5 * cuts.size == pytest.approx(min(best + 1.5 * np.arange(n)))


def test_the_nile_has_one_break():
    flow = datasets.load("nile")
    ((date, size, slope),) = flow.optsmooth.breaks().itertuples(index=False)
    assert (date.year, slope) == (1899, 0)
    assert size == pytest.approx(flow["1899":].mean() - flow[:"1898"].mean(), rel=0.05)


QUIET = {
    "noise": E,
    "trend": T + E,
    "exact line": 0.1 * T + 1e6,
    "growth": 10 * np.exp(T / 80) + E,
    "outliers": T / 10 + E + 50 * (T == 100) + 30 * (T == 0) - 40 * (T == 299),
    "season": T / 10 + E + 10 * np.sin(T / 6),
    "counts": np.random.default_rng(0).poisson(0.3, 300),
    "constant": np.ones(300),
    "short": [1, 5, 2],
    "airline": datasets.load("airline"),
}


@pytest.mark.parametrize("name", QUIET)
def test_no_break_is_found_where_there_is_none(name):
    table = find_breaks(QUIET[name])
    assert table.empty
    assert list(table) == ["date", "size", "slope"]


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        (T + E + 6 * (T >= 120), [120]),
        ((T / 30) ** 2 + E + 10 * (T >= 120), [120]),
        (E + 1000 * (T >= 100) + 6 * (T >= 200), [100, 200]),
        (E + 10 * np.sin(T / 2) + 15 * (T >= 150), [150]),
        (E + 9 * (T // 30), list(range(30, 300, 30))),
        (E + 6 * (T >= 150) + 80 * (T == 40), [150]),
    ],
)
def test_steps_are_found_beside_other_things(y, expected):
    assert dates(y) == expected


def test_sizes_and_slopes_are_in_the_units_of_the_data_and_the_spacing():
    days = np.flatnonzero(T % 5 < 3)
    y = pd.Series(2.0 * days + (days >= 150) * (40 - 3.0 * (days - 150)), days)
    y.iloc[[3, 120]] = np.nan
    np.testing.assert_allclose(find_breaks(y).to_numpy(float), [[150, 40, -3]], atol=1e-6)


@given(st.integers(0, 99), st.sampled_from([1e-9, -3.0, 1e12]))
def test_dates_do_not_depend_on_units(seed, scale):
    y = np.repeat([0, 4, 1], 40) + np.random.default_rng(seed).normal(size=120)
    assert dates(scale * (y + 100)) == dates(y)


def test_a_long_series_is_dated_to_the_row():
    edges = [777, 5003, 5040, 14_321]
    y = np.repeat([0, 9, -2, 8, 0], np.diff([0, *edges, 20_000]))
    y = y + np.random.default_rng(1).normal(size=20_000)
    assert dates(y) == dates(y, 4) == edges
    assert OptimalSmoother(max_changes=4, debias=True).fit(y).changes["date"].tolist() == edges


def test_the_number_can_be_given():
    y = E + 20 * (T >= 100) + 6 * (T >= 200)
    assert (dates(y, 0), dates(y, 1), len(dates(y, 7))) == ([], [100], 7)
    for n, message in (
        (-1, "whole number"),
        (1.5, "whole"),
        (200, "room for at most"),
        (501, "limited"),
    ):
        with pytest.raises(InputError, match=message):
            find_breaks(y, n)


def test_plots_and_reports_lead_with_the_breaks():
    results = OptimalSmoother().fit(E + T / 20 + 9 * (T >= 100))
    report = results._describe()
    assert len(results.changes) > 12
    assert report.findings[0].startswith("The series has 1 break, at 100 ")
    assert list(report.tables) == ["Breaks", "The fit"]
    assert [
        line.get_xdata()[0] for line in results.plot().axes[0].lines if line.get_label() == "break"
    ] == [99.5]


def test_a_frame_lists_the_breaks_of_every_series():
    dates = pd.date_range("2020", periods=90)
    noise = 0.1 * np.random.default_rng(0).normal(size=(90, 3))
    levels = np.arange(90)[:, None] >= np.array([30, 60, 90])
    found = pd.DataFrame(5 * levels + noise, dates, ["a", "b", "flat"]).optsmooth.breaks()
    assert found["series"].tolist() == ["a", "b"]
    assert found["date"].tolist() == [dates[30], dates[60]]
    np.testing.assert_allclose(found["size"], 5, atol=0.15)
