"""The smoother as users call it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optsmooth
from optsmooth import InfeasibleError, InputError, OptimalSmoother

KINDS = [{}, {"order": 2}, {"order": 3, "norm": 2}, {"loss": 1}, {"loss": "huber"}]
KINDS += [{"order": "auto"}, {"norm": np.inf, "loss": np.inf}, {"one_sided": True}]


def smooth(data, weights=None, **settings):
    return OptimalSmoother(**settings).fit(data, weights=weights).smoothed


def noisy_step(seed=0, n=120):
    return 4.0 * (np.arange(n) >= n // 2) + np.random.default_rng(seed).normal(size=n)


@pytest.mark.parametrize(
    ("data", "settings", "expected"),
    [
        ([0, 0, 4, 4], {"penalty": 0}, [0, 0, 4, 4]),
        ([0, 0, 4, 4], {"penalty": 1}, [0.5, 0.5, 3.5, 3.5]),
        ([0, 0, 4, 4], {"penalty": 4}, [2, 2, 2, 2]),
        ([0, 4], {"penalty": 1, "weights": [3, 1]}, [1 / 3, 3]),
        ([2, 5, 3, 4, 9, 7], {"keep": 0.5, "anchored": True}, [2, 4, 4, 4, 7.5, 7.5]),
        ([2, 5, 3, 4, 9, 7], {"keep": 0.2}, [62 / 15] * 4 + [101 / 15] * 2),
        ([1000, 1002, 1001, 1003], {"keep": 0.5, "anchored": True}, [502.5] * 4),
        ([1, 2, np.nan, np.nan, 5, 6], {"order": 2}, [1, 2, 3, 4, 5, 6]),
        ([0, 1, np.nan, 9, 16, np.nan], {"order": 3, "keep": 0.5}, [0, 1, 4, 9, 16, 25]),
        ([np.nan, 1, np.nan, 3], {"keep": 1}, [1, 1, 1, 3]),
        ([1, 3, 2, 4], {"penalty": 0, "shape": "increasing"}, [1, 2.5, 2.5, 4]),
        ([1, 3, 2, 4], {"penalty": 0, "bounds": (2, None)}, [2, 3, 2, 4]),
        ([1, 3, 2, 4], {"order": 2, "bounds": (2, 2)}, [2, 2, 2, 2]),
        ([0, 2, 1, 3], {"order": 2, "norm": 2, "penalty": np.inf}, [0.3, 1.1, 1.9, 2.7]),
    ],
)
def test_known_answers(data, settings, expected):
    np.testing.assert_allclose(smooth(data, **settings), expected, atol=1e-9)


def test_any_array_gives_the_same_numbers_and_is_untouched():
    frozen = np.array([0.0, 0, 4, 4])
    frozen.flags.writeable = False
    for data in (frozen, np.repeat(frozen, 2)[::2], frozen.astype(int), frozen.astype("f4")):
        assert smooth(data, penalty=1).tolist() == [0.5, 0.5, 3.5, 3.5]
        assert data.tolist() == [0, 0, 4, 4]


@pytest.mark.parametrize(
    "form", [list, np.array, pd.Series, lambda v: pd.Series(v, dtype="Float64")]
)
def test_a_gap_is_not_a_jump(form):
    results = OptimalSmoother().fit(form([0, 0, np.nan, 0, 5, 5, 5]))
    assert results.changes["date"].tolist() == [4]


@pytest.mark.parametrize("settings", KINDS, ids=str)
def test_automatic_fits_do_not_depend_on_units(settings):
    y = noisy_step()
    moved = smooth(1000 * y + 1e6, **settings)
    np.testing.assert_allclose((moved - 1e6) / 1000, smooth(y, **settings), atol=1e-6)


@pytest.mark.parametrize("settings", KINDS, ids=str)
@pytest.mark.parametrize("amount", [{}, {"keep": 0.5}, {"penalty": 1}, {"budget": 0}], ids=str)
def test_trivial_series(settings, amount):
    for data in ([3.0], [3.0, 3.0], [0.1] * 9, [0.0] * 5, [3.0, np.nan, np.nan, 3.0, np.nan]):
        results = OptimalSmoother(**settings, **amount).fit(data)
        np.testing.assert_allclose(results.smoothed, data[0], rtol=1e-12)
        assert results.changes.empty
        assert results.gap < 1e-9
        assert "Observations" in str(results.summary())


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ([], {}, "empty"),
        ([np.nan, np.nan], {}, "Every value .* missing"),
        ([1, np.inf], {}, "infinite at position 1"),
        ([1, "a"], {}, "'a' at position 1, which is text"),
        ([1, 1e200], {}, "beyond"),
        ([1, 2], {"weights": [1, -1]}, "weight at position 1 is -1"),
        ([1, 2], {"weights": [1]}, "1 entries"),
        ([1, 2], {"weights": [0, 0]}, "weight zero"),
        ([1, 2], {"keep": 2}, "keep must be from 0 to 1"),
        ([1, 2], {"keep": 0.5, "penalty": 1}, "only one"),
        ([1, 2], {"order": 4}, "order must"),
        ([1, 2], {"norm": 3}, "norm must"),
        ([1, 2], {"loss": 0.5}, "loss must be at least 1"),
        ([1, 2], {"quantile": 1}, "strictly between"),
        ([1, 2], {"quantile": 0.5, "loss": "huber"}, "loss of its own"),
        ([1, 2], {"shape": "up"}, "shape must"),
        ([1, 2], {"bounds": (2, 1)}, "No value lies"),
        ([1, 2], {"debias": True, "norm": 2}, "needs norm=1"),
        ([1, 2], {"max_changes": 1.5}, "whole number"),
        ([1, 2], {"one_sided": "no"}, "True or False"),
        (np.zeros(6000), {"one_sided": True, "order": 2}, "5,000 points"),
        ([1, 2], {"quantile": []}, "one or more different"),
        ([1, 2], {"quantile": [0.1, 0.1]}, "one or more different"),
        ([1, 2], {"quantile": [0.1, 7]}, "quantile must be from 0 to 1"),
        ([1, 2], {"quantile": [0.1, None]}, "quantile must be"),
        ([1, 2], {"adaptive": True, "norm": np.inf}, "adaptive needs"),
    ],
)
def test_bad_input_names_its_cause(data, settings, message):
    with pytest.raises(InputError, match=message):
        smooth(data, **settings)


def test_an_anchor_can_contradict_the_bounds():
    with pytest.raises(InfeasibleError, match="at least 2"):
        smooth([3, 4], budget=1, anchored=True, bounds=(2, 5))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-03-25", periods=12, tz="Europe/Paris"),
        pd.DatetimeIndex(pd.date_range("2020-03-25", periods=12, tz="Europe/Paris").tolist()),
        pd.DatetimeIndex(pd.date_range("2020-01", periods=12, freq="BME").tolist()),
        pd.DatetimeIndex(pd.bdate_range("2020-01-01", periods=12).tolist()),
        pd.period_range("2020Q1", periods=12, freq="Q"),
        pd.timedelta_range("1h", periods=12, freq="h"),
        pd.Index(list("lkjihgfedcba")),
        pd.MultiIndex.from_product([[1, 2], range(6)]),
        pd.Index(np.arange(12) / 10),
    ],
)
def test_any_even_index_works(index):
    y = noisy_step(n=12)
    result = smooth(pd.Series(y, index, name="y"), order=2, keep=0.1)
    pd.testing.assert_series_equal(result, pd.Series(smooth(y, order=2, keep=0.1), index, name="y"))


def test_rows_out_of_order_keep_their_weights():
    data = pd.Series(noisy_step(n=20), pd.date_range("2020", periods=20))
    weights = pd.Series(np.arange(1.0, 21), data.index)
    expected = smooth(data, weights, penalty=9)[::-1]
    pd.testing.assert_series_equal(smooth(data[::-1], weights, penalty=9), expected)
    pd.testing.assert_series_equal(
        smooth(data[::-1], weights.to_numpy()[::-1], penalty=9), expected
    )


def test_a_line_in_uneven_time_has_no_variation():
    days = np.array([0, 1, 2, 5, 6, 20, 21, 22, 23, 40])
    line = pd.Series(3.0 * days, pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"))
    pd.testing.assert_series_equal(smooth(line, order=2, budget=0), line)


@given(st.integers(0, 999), st.sampled_from([{}, {"order": 2}, {"order": 2, "norm": 2}]))
def test_the_three_amounts_give_one_fit(seed, settings):
    y = noisy_step(seed, 40)
    results = OptimalSmoother(0.1, **settings).fit(y)
    for name in ("budget", "penalty"):
        other = OptimalSmoother(**settings, **{name: getattr(results, name)}).fit(y)
        np.testing.assert_allclose(other.smoothed, results.smoothed, atol=1e-6)
        assert other.keep == pytest.approx(0.1, rel=1e-5)
    np.testing.assert_allclose(results.transform(y[::-1]), results.smoothed[::-1], atol=1e-6)


@pytest.mark.parametrize("settings", [{}, {"order": 2}, {"loss": 1.5}])
@pytest.mark.parametrize("most", [0, 1, 5])
def test_max_changes(settings, most):
    y = noisy_step()
    results = OptimalSmoother(max_changes=most, **settings).fit(y)
    assert len(results.changes) <= most
    assert len(OptimalSmoother(penalty=0.99 * results.penalty, **settings).fit(y).changes) > most


def test_the_nile_drops_in_1899():
    flow = optsmooth.datasets.load("nile")
    results = OptimalSmoother(max_changes=1, debias=True).fit(flow)
    ((date, size),) = results.changes.itertuples(index=False)
    assert date.year == 1899
    assert size == pytest.approx(flow["1899":].mean() - flow[:"1898"].mean())
    assert "1899-01-01" in str(results.summary())


def test_results_are_read_only_and_picklable():
    results = OptimalSmoother(order=2).fit(pd.Series(noisy_step()))
    before = results.smoothed
    spoiled = results.smoothed
    spoiled[:] = 0
    with pytest.raises(AttributeError):
        results.penalty = 1
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(results)).smoothed, before)


def test_the_path_runs_from_flat_to_rough():
    y = noisy_step()
    path = OptimalSmoother(order=2).path(y, steps=8)
    assert path.table["rms"].is_monotonic_decreasing
    assert path.table["changes"][0] == 0
    np.testing.assert_allclose(path.fits[4], smooth(y, order=2, keep=path.table["keep"][4]))
    assert len(path.plot().axes) == 2
