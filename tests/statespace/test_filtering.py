"""The filter and the smoother, against dense linear algebra."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.signal import freqz

from optsmooth import SeasonalAdjuster, datasets
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.information import information_matrix
from optsmooth.statespace.kalman import run_states
from optsmooth.statespace.model import NOISE, Block, Prior, Variance, build_model, with_regressors
from optsmooth.statespace.variances import derivatives


def small_model(regressors, n=20, seed=0):
    """A local linear trend, a damped one, an autoregression and four drifting coefficients."""
    rng = np.random.default_rng(seed)
    y = np.where(np.arange(n) % 7 == 0, np.nan, rng.normal(size=n))
    blocks = [
        Block("echo", 0.7),
        Block("level", diffuse=True, rate=Block("slope", diffuse=True)),
        Block("swing", 0.9, rate=Block("push", 0.5)),
        Block("drifting", columns=rng.normal(size=(n, 4)), diffuse=True, rate=Block("drift")),
    ]
    names = (NOISE, "echo", "level", "slope", "push", "drifting", "drift")
    variances = [Variance(name, name, Prior(-at, 0.5)) for at, name in enumerate(names)]
    return with_regressors(build_model(y, blocks, variances), rng.normal(size=(n, regressors)))


# The values just fill one set of lanes, and just spill out of one and of two.
@pytest.mark.parametrize("regressors", [0, 1, 9])
def test_the_smoother_is_generalised_least_squares(regressors):
    model = small_model(regressors)
    y, values, seen = model.y, model.layout.values, ~np.isnan(model.y)
    fit = FilterResult(model, np.array([np.ones(values), np.eye(values)[model.layout.noise]]))
    steps = np.eye(fit.variance.size).reshape(-1, *fit.variance.shape)
    Z = np.array(
        [
            (run_states(step, model.decay, values)[:, :values] * model.design).sum(axis=1)
            for step in steps
        ]
    ).T
    prior = (Z * fit.variance.ravel()) @ Z.T
    inverse = np.linalg.inv(prior[seen][:, seen])
    np.testing.assert_allclose(fit.scores.ravel(), Z[seen].T @ inverse @ y[seen], atol=1e-6)
    np.testing.assert_allclose(
        fit.information.ravel(), np.diag(Z[seen].T @ inverse @ Z[seen]), atol=1e-5
    )
    assert np.log(fit.precision[seen]).sum() == pytest.approx(np.linalg.slogdet(inverse)[1])
    assert fit.signal_variances()[seen, 0] == pytest.approx(0, abs=1e-4)
    noise = fit.variance[seen, model.layout.noise]
    of_noise = fit.sigma2 * (noise - noise**2 * np.diag(inverse))
    np.testing.assert_allclose(fit.signal_variances()[seen, 1], of_noise, atol=1e-4)
    series = np.random.default_rng(1).normal(size=(11, 20))
    innovations = fit.innovations_of(series)
    products = series[:, seen] @ inverse @ series[:, seen].T
    np.testing.assert_allclose(innovations * fit.precision @ innovations.T, products, atol=1e-5)


def test_the_gradient_is_that_of_the_log_posterior():
    model = small_model(1)
    filtered = filter_diffuse(model)

    def at(move):
        moved = replace(filtered.model, log_variances=model.log_variances + move)
        return FilterResult(moved).log_posterior

    differences = [(at(move) - at(-move)) / 0.02 for move in 0.01 * np.eye(len(model.names))]
    np.testing.assert_allclose(derivatives(filtered)[0], differences, atol=1e-4)


@pytest.mark.parametrize(("n", "seed"), [(20, 0), (200, 1), (470, 2)])
def test_the_information_is_that_of_filtering_each_column(n, seed):
    rng, filtered = np.random.default_rng(seed), FilterResult(small_model(1, n, seed))
    few, dense = (rng.random((n, 9)) < 0.01) * rng.normal(size=(n, 9)), rng.normal(size=(n, 2))
    columns = np.hstack([few, dense]).T
    expected = columns @ np.column_stack([filtered.solve(each) for each in columns])
    found = information_matrix(filtered, sparse.csc_array(few), dense, 30)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_the_spectrum_is_that_of_the_plain_states():
    blocks = [Block("swing", 0.9, rate=Block("push", 0.5)), Block("echo", -0.3)]
    variances = [Variance(name, name, Prior(0, 1), 2.0) for name in (NOISE, "push", "echo")]
    angles = np.linspace(0.1, 3, 7)
    filters = ([1], np.convolve([1, -0.9], [1, -0.5]), [1, 0.3])
    expected = sum(2 * np.abs(freqz([1], each, angles)[1]) ** 2 for each in filters)
    np.testing.assert_allclose(
        build_model(np.zeros(3), blocks, variances).spectrum(angles), expected
    )


def test_the_loops_give_the_same_answer_without_the_compiler():
    fit = "SeasonalAdjuster().fit(datasets.load('uk_gas')[:32]).adjusted.tolist()"
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", f"from optsmooth import *; print({fit})"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        check=True,
    )
    compiled = SeasonalAdjuster().fit(datasets.load("uk_gas")[:32]).adjusted
    np.testing.assert_allclose(json.loads(done.stdout), compiled, rtol=1e-6)
