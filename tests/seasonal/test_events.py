"""The search for events: its Gram matrices, its choice of a set, and hard cases."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optsmooth import SeasonalAdjuster
from optsmooth.seasonal.components.events.search import EventSearch
from optsmooth.seasonal.components.events.subsets import EventBall
from optsmooth.seasonal.components.events.table import event_lengths, event_scores, event_states
from optsmooth.seasonal.fitting.plan import Specification, make_plan
from optsmooth.seasonal.scales import Additive
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.gram import window_grams


def gradual(y, periods=(4,)):
    """The filter's run on these values, before any event is sought."""
    start = make_plan(y, Additive(), Specification(periods, EventSearch((), ()))).start()
    return filter_diffuse(replace(start.model, y=y))


def shapes(n):
    """A column for each step and kind."""
    since = np.subtract.outer(np.arange(n), np.arange(n))
    kinds = [since == 0, since >= 0, (since >= 0) * 0.7 ** np.abs(since)]
    return np.stack(kinds, axis=2).reshape(n, -1)


def dense_gram(filtered):
    X = shapes(filtered.model.y.size)
    return X.T @ np.array([filtered.solve(column) for column in X.T]).T


def found(values, **options):
    events = SeasonalAdjuster(12, model="additive", **options).fit(values).events
    return list(zip(events["date"], events["kind"], strict=True))


def seasonal_noise(n, sigma, seed=0):
    return 10 * np.sin(np.arange(n) * np.pi / 6) + np.random.default_rng(seed).normal(0, sigma, n)


@pytest.mark.parametrize("periods", [(4,), (4, 50)])
def test_windows_give_the_exact_gram_matrix(periods):
    rng = np.random.default_rng(0)
    y = np.where(np.isin(np.arange(40), [3, 14, 15]), np.nan, rng.normal(size=40))
    filtered = gradual(y, periods)
    gram, sizes = dense_gram(filtered), rng.normal(size=(40, 3))
    error = np.zeros(filtered.model.layout.size)
    for each in window_grams(filtered, event_states(filtered.model), np.array([15, 28])):
        so_far = sizes * (np.arange(40) < each.window.stop)[:, None]
        expected = (gram @ so_far.ravel()).reshape(40, 3)[each.window]
        actual = each.times(sizes[each.window]) + each.inherited(error)
        np.testing.assert_allclose(actual, expected, atol=1e-7)
        error = each.carried(error, sizes[each.window])


@pytest.mark.parametrize("seed", range(4))
def test_a_short_plateau_gets_the_best_of_all_small_sets(seed):
    y = np.random.default_rng(seed).normal(size=24) + 14 * np.isin(np.arange(24), range(10, 14))
    filtered = gradual(y)
    gram, scores, bar = dense_gram(filtered), event_scores(filtered), 3.5

    def criterion(members):
        members = list(members)
        own = scores.ravel()[members]
        inverse = np.linalg.pinv(gram[np.ix_(members, members)], 1e-6)
        return bar**2 * len(members) - own @ inverse @ own

    (window,) = window_grams(filtered, event_states(filtered.model), np.empty(0, np.int64))
    ball = EventBall(window, event_lengths(filtered), density=0.5)
    sizes = ball.best_subset(scores, np.zeros((24, 3)), np.full((24, 3), bar))
    rivals = [each for size in (1, 2, 3) for each in combinations(range(27, 45), size)]
    assert criterion(np.flatnonzero(sizes)) <= min(map(criterion, rivals)) + 1e-6


@settings(max_examples=10)
@given(st.integers(200, 280), st.sampled_from([0, 0.3]))
def test_the_cut_between_windows_splits_no_event(step, sigma):
    t = np.arange(480)
    values = seasonal_noise(480, sigma) + 20 * (t >= step) - 15 * (t == step + 3) + 9 * (t >= 400)
    assert found(values) == [(step, "shift"), (step + 3, "spike"), (400, "shift")]


@pytest.mark.parametrize("n", [120, 1200])
def test_a_huge_error_hides_no_ordinary_event(n):
    t = np.arange(n)
    values = seasonal_noise(n, 0.3) + 999_999 * (t == n - 30) + 8 * (t >= 40) - 900 * (t == 70)
    assert found(values) == [(40, "shift"), (70, "spike"), (n - 30, "spike")]


def test_events_beside_gaps_and_named_events():
    t = np.arange(120)
    values = pd.Series(seasonal_noise(120, 0.3) + 12 * (t >= 50) + 9 * (t == 81) + 5 * (t >= 80))
    values[48:52] = np.nan
    expected = [(52, "shift"), (80, "shift"), (81, "spike")]
    assert found(values) == found(values, events=[(80, "shift")]) == expected


@pytest.mark.parametrize("kind", ["spike", "shift"])
def test_a_huge_error_is_not_repeated_in_every_long_cycle(kind):
    t = np.arange(24 * 7 * 8)
    seasonal = 5 * np.sin(t * np.pi / 12) + 3 * np.sin(t * np.pi / 84)
    error = 999_999 * (t == 500 if kind == "spike" else t >= 500)
    values = seasonal + error + np.random.default_rng(0).normal(size=t.size)
    results = SeasonalAdjuster((24, 168), model="additive").fit(values)
    assert results.events[["date", "kind"]].to_numpy().tolist() == [[500, kind]]
    np.testing.assert_allclose(results.seasonal, seasonal, atol=0.7)
