"""The filter and the harmonics, against dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest

from optsmooth.seasonal.structural.harmonics import Harmonics
from optsmooth.seasonal.structural.kalman import run_states
from optsmooth.seasonal.structural.model import Waves, build_model, with_effects
from optsmooth.seasonal.structural.statespace import FilterResult, filter_diffuse
from optsmooth.seasonal.structural.variances import derivatives


def small_model(long_period, effects):
    rng = np.random.default_rng(0)
    y = np.where(np.isin(np.arange(20), [0, 7]), np.nan, rng.normal(size=20))
    model = build_model(y, Waves((4,), [np.array([1, 2])]), long_period)
    return with_effects(model, rng.normal(size=(20, effects)))


# With 0, 1 and 9 effects, the values just fill one set of lanes, and just spill out of one and two.
@pytest.mark.parametrize(("long_period", "effects"), [(None, 0), (None, 1), (50.0, 1), (50.0, 9)])
def test_the_smoother_is_generalised_least_squares(long_period, effects):
    model = small_model(long_period, effects)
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
    of_noise = fit.scale * (noise - noise**2 * np.diag(inverse))
    np.testing.assert_allclose(fit.signal_variances()[seen, 1], of_noise, atol=1e-4)
    series = np.random.default_rng(1).normal(size=(11, 20))
    innovations = fit.innovations_of(series)
    products = series[:, seen] @ inverse @ series[:, seen].T
    np.testing.assert_allclose(innovations * fit.precision @ innovations.T, products, atol=1e-5)


def test_the_gradient_is_that_of_the_log_posterior():
    model = small_model(50.0, 1)
    filtered = filter_diffuse(model)

    def at(move):
        moved = replace(filtered.model, log_variances=model.log_variances + move)
        return FilterResult(moved).log_posterior

    differences = [(at(move) - at(-move)) / 0.02 for move in 0.01 * np.eye(len(model.names))]
    np.testing.assert_allclose(derivatives(filtered)[0], differences, atol=1e-4)


def test_harmonics_have_a_true_transpose_and_pattern():
    rng, harmonics = np.random.default_rng(0), Harmonics(30.4, np.arange(1, 8), 250, 2)
    harmonics.coefficients = rng.normal(size=(5, 14)).view(complex)
    values, series = harmonics.values(harmonics.coefficients), rng.normal(size=250)
    assert values @ series == pytest.approx(
        np.vdot(harmonics.coefficients, harmonics.analyse(series)).real
    )
    np.testing.assert_allclose(harmonics.pattern().at(np.arange(250)), values, atol=1e-10)
