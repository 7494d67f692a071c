"""Smoothing on the scale of logarithms."""

import cvxpy as cp
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from optsmooth import InputError, OptimalSmoother

T = np.linspace(0, 1, 300)
RATE = 2 * np.exp(1.5 * np.sin(7 * T))
COUNTS = np.random.default_rng(0).poisson(RATE).astype(float)


def smoother(**kind):
    return OptimalSmoother(model="multiplicative", **kind)


@pytest.mark.parametrize(
    "kind",
    [
        {"order": 1, "penalty": 2.0},
        {"order": 2, "penalty": 5.0},
        {"order": 2, "norm": 2, "penalty": 50.0},
        {"order": 3, "budget": 0.02},
        {"order": 1, "norm": np.inf, "budget": 0.1},
        {"order": 2, "penalty": 1.0, "shape": "concave", "bounds": (0.5, 7)},
    ],
    ids=str,
)
def test_counts_minimise_poisson_s_deviance(kind):
    y = COUNTS[100:160]
    results, x = smoother(**kind).fit(y), cp.Variable(y.size)
    bends, norm = cp.diff(x, kind["order"]), kind.get("norm", 1)
    cost = cp.sum(cp.exp(x) - cp.multiply(y, x)) / y.mean()
    limits = [cp.norm(bends, norm) <= kind["budget"]] if "budget" in kind else []
    cost += kind.get("penalty", 0) * (cp.sum_squares(bends) / 2 if norm == 2 else cp.norm1(bends))
    if "shape" in kind:
        limits += [bends <= 0, x >= np.log(0.5), x <= np.log(7)]
    cp.Problem(cp.Minimize(cost), limits).solve(solver="CLARABEL")
    np.testing.assert_allclose(results.smoothed, np.exp(x.value), rtol=1e-3)
    assert results.gap < 1e-7


def test_the_flattest_fit_is_poisson_regression_and_counts_keep_their_total():
    weights = np.tile([1.0, 3.0], 150)
    model = sm.GLM(COUNTS, np.vander(T, 2), sm.families.Poisson(), var_weights=weights)
    fit = smoother(order=2, df=2).fit_transform(COUNTS, weights=weights)
    np.testing.assert_allclose(fit, model.fit().mu, rtol=1e-5)
    assert smoother(penalty=3).fit_transform(COUNTS).sum() == pytest.approx(COUNTS.sum(), rel=1e-6)


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([{}, {"order": 2, "norm": 2}, {"order": 2}]))
def test_fits_are_positive_near_the_total_and_follow_the_units(seed, kind):
    y = np.random.default_rng(seed).poisson(RATE[::3]).astype(float)
    y[:20] = 0
    fit = smoother(penalty=3, **kind).fit_transform(y)
    assert fit.min() > 0
    assert fit.sum() == pytest.approx(y.sum(), rel=0.05)
    scaled = smoother(penalty=3, **kind).fit_transform(1e-7 * y)
    np.testing.assert_allclose(scaled, 1e-7 * fit, rtol=1e-4, atol=1e-12)


def test_growth_is_smoothed_evenly_at_every_level():
    truth = np.exp(12 * T + 0.3 * np.sin(12 * T))
    y = truth * (1 + 0.1 * np.random.default_rng(1).normal(size=300))
    results = smoother(order=2, norm=2).fit(y)
    errors = np.log(results.smoothed / truth).reshape(3, -1)
    assert np.sqrt(np.mean(errors**2, axis=1)).max() < 0.035
    np.testing.assert_allclose(results.noise / truth, 0.1, rtol=0.3)
    np.testing.assert_allclose(results.transform(y), results.smoothed, rtol=1e-6)


def test_counts_get_poisson_s_noise_and_a_band_that_is_never_negative():
    results = smoother(order="auto", adaptive=True).fit(COUNTS)
    low, high = results.conf_int().T
    assert np.mean(results.noise**2 / RATE) == pytest.approx(1, abs=0.25)
    assert low.min() >= 0
    assert np.mean((low < RATE) & (high > RATE)) > 0.85


@pytest.mark.parametrize("kind", [{"loss": 1}, {"quantile": 0.8}, {"loss": "huber"}], ids=str)
def test_other_losses_measure_the_logarithms(kind):
    fit = smoother(order=2, penalty=9, **kind).fit_transform(COUNTS)
    logs = np.log(np.maximum(COUNTS, 0.5))
    expected = OptimalSmoother(order=2, penalty=9, **kind).fit_transform(logs)
    np.testing.assert_allclose(np.log(fit), expected, atol=1e-6)


def test_one_sided_is_the_end_of_each_fit():
    y, kind = np.r_[0, 0, COUNTS[:12]], {"order": 2, "norm": 2, "penalty": 20}
    ends = [smoother(**kind).fit_transform(y[:n])[-1] for n in range(1, 15)]
    np.testing.assert_allclose(smoother(one_sided=True, **kind).fit_transform(y), ends)
    assert ends[:2] == [0, 0]


def test_bad_input_is_named():
    with pytest.raises(InputError, match="has -2 at position 1"):
        smoother().fit([1, -2, 3])
    with pytest.raises(InputError, match="positive upper bound"):
        smoother(bounds=(None, 0)).fit([1, 2])
    with pytest.raises(InputError, match="model must be"):
        OptimalSmoother(model="log").fit([1, 2])


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_a_chance_excess_among_low_counts_does_not_roughen_the_whole_fit(unit):
    rate = np.exp(7 * T - 1.5)
    counts = np.random.default_rng(1).poisson(rate).astype(float)
    fits = []
    for count in (4, 15):
        counts[10] = count
        fits.append(smoother(order=2, norm=2).fit(unit * counts).df_model)
    assert fits[0] < 10 < fits[1]
