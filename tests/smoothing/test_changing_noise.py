"""Noise whose size changes with time: its estimate, and its part in fits and breaks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optsmooth import OptimalSmoother, find_breaks

T = np.linspace(0, 1, 400)
WAVE, STEPS = np.sin(3 * np.pi * T), np.repeat([0, 1, -0.5, 1.5, 0.5], 80)
LOUD = 0.15 + 0.75 * np.exp(-(((T - 0.55) / 0.18) ** 4))
UNKNOWN = {"order": "auto", "adaptive": True}


def normal(seed, n=400):
    return np.random.default_rng(seed).normal(size=n)


def words(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize("size", [LOUD, np.where(T > 0.7, 1.5, 0.3), 0.02 * np.exp(4 * T)])
def test_the_noise_is_followed_and_the_summary_says_so(size):
    results = OptimalSmoother(order=2, norm=2).fit(pd.Series(WAVE + size * normal(0)))
    assert np.sqrt(np.mean(np.log(results.noise / size) ** 2)) < 0.25
    assert "changes with time" in words(results)


def test_even_noise_stays_even_beside_jumps_and_peaks():
    signal = 9 * STEPS + 30 * np.exp(-(((T - 0.3) / 0.005) ** 2))
    spreads = [np.ptp(OptimalSmoother().fit(signal + normal(seed)).noise) for seed in range(20)]
    assert np.count_nonzero(spreads) <= 1


def test_the_noise_of_a_value_falls_with_its_weight():
    weights = np.tile([1.0, 9.0], 200)
    results = OptimalSmoother(keep=0.1).fit(WAVE + normal(1) / np.sqrt(weights), weights=weights)
    np.testing.assert_allclose(results.noise, 1 / np.sqrt(weights), rtol=0.15)


@pytest.mark.parametrize(
    ("truth", "kind", "limit"),
    [
        (STEPS, {}, 0.035),
        (STEPS, UNKNOWN, 0.015),
        (WAVE, {"order": 2}, 0.012),
        (WAVE, {"order": 2, "norm": 2}, 0.008),
        (WAVE, {"order": 2, "loss": "huber"}, 0.016),
        (WAVE, UNKNOWN, 0.008),
    ],
)
def test_a_loud_stretch_is_not_taken_for_signal(truth, kind, limit):
    fits = [OptimalSmoother(**kind).fit_transform(truth + LOUD * normal(s)) for s in range(4)]
    assert np.mean((np.array(fits) - truth) ** 2) < limit


def test_the_automatic_fit_is_the_weighted_one_and_a_stated_amount_is_not():
    y = WAVE + LOUD * normal(2)
    results = OptimalSmoother(order=2, norm=2).fit(y)
    weights = np.mean(results.noise**2) / results.noise**2
    stated = OptimalSmoother(order=2, norm=2, penalty=results.penalty)
    np.testing.assert_allclose(
        stated.fit_transform(y, weights=weights), results.smoothed, atol=1e-3
    )
    np.testing.assert_allclose(results.transform(y), results.smoothed, atol=1e-9)
    assert stated.fit(y).resid.sum() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("kind", [{}, {"loss": 1}, UNKNOWN], ids=str)
@pytest.mark.parametrize("still", [0.0, 40.0], ids=["zeros", "stuck"])
def test_a_still_stretch_leaves_the_noise_elsewhere(kind, still):
    y = np.r_[np.full(250, still), 40 + 6 * normal(3, 150)]
    results = OptimalSmoother(**kind).fit(y)
    np.testing.assert_allclose(results.noise[250:], 6, rtol=0.2)
    assert not results.noise[:250].any()
    assert np.sqrt(np.mean((results.smoothed[250:] - 40) ** 2)) < 2.5


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([1e-8, -3.0, 1e9]))
def test_the_noise_has_the_units_of_the_data(seed, scale):
    y = WAVE + LOUD * normal(seed)
    noise = [OptimalSmoother().fit(each).noise for each in (y, scale * (y + 5))]
    np.testing.assert_allclose(noise[1], abs(scale) * noise[0], rtol=1e-6)


def test_the_profile_fades_in_as_the_noise_grows_uneven():
    ratios = np.geomspace(1, 4, 40)
    fits = [OptimalSmoother(keep=0).fit(normal(4) * np.where(T > 0.5, r, 1)) for r in ratios]
    found = np.log([each.noise[-50] / each.noise[50] for each in fits])
    assert found[0] == 0
    assert found[-1] > 1
    assert np.abs(np.diff(found)).max() < 0.25


@pytest.mark.parametrize("seed", range(4))
def test_breaks_beside_exact_zeros_are_dated_exactly(seed):
    rng = np.random.default_rng(seed)
    spell = np.r_[np.zeros(200), rng.normal(40, 6, 80), np.zeros(200)]
    assert find_breaks(spell)["date"].tolist() == [200, 280]
    assert find_breaks(np.r_[np.zeros(200), rng.poisson(40, 100)])["date"].tolist() == [200]


def test_louder_noise_is_not_a_run_of_breaks():
    size = np.where(T > 0.75, 3.0, 1.0)
    assert sum(len(find_breaks(size * normal(seed))) for seed in range(10)) <= 2


def test_a_huge_step_is_dated_exactly():
    edges = [30, 75, 90, 160]
    y = np.repeat([9, 7, 4, 3, 0], np.diff([0, *edges, 200]))
    for seed in range(90400, 90420):
        assert find_breaks(y + 0.01 * normal(seed, 200))["date"].tolist() == edges


@pytest.mark.parametrize("kind", [{"loss": 1}, {"loss": "huber"}, {"quantile": 0.8}], ids=str)
def test_transform_repeats_a_robust_adaptive_fit(kind):
    rng = np.random.default_rng(3)
    y = np.repeat([0.0, 20, 5, 30, 10], 12) + rng.normal(size=60)
    results = OptimalSmoother(adaptive=True, **kind).fit(y)
    np.testing.assert_allclose(results.transform(y), results.smoothed, atol=1e-4)
