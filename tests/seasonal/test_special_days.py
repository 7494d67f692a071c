"""The linear algebra of special days, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from optsmooth.seasonal.structural.information import information_matrix
from optsmooth.seasonal.structural.model import Waves, build_model
from optsmooth.seasonal.structural.ridge import NormalEquations, Posterior
from optsmooth.seasonal.structural.statespace import FilterResult


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(20, 500), st.integers(0, 1000))
def test_the_information_is_that_of_filtering_each_column(n, seed):
    rng = np.random.default_rng(seed)
    y = np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n))
    filtered = FilterResult(build_model(y, Waves((7,), [np.arange(1, 4)]), 365.25))
    few, dense = (rng.random((n, 9)) < 0.01) * rng.normal(size=(n, 9)), rng.normal(size=(n, 2))
    columns = np.hstack([few, dense]).T
    expected = columns @ np.column_stack([filtered.solve(each) for each in columns])
    found = information_matrix(filtered, sparse.csc_array(few), dense, 365.25)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_the_posterior_is_a_ridge_regression_with_free_columns():
    rng = np.random.default_rng(0)
    X, y, variances = rng.normal(size=(30, 6)), rng.normal(size=30), rng.random(4)
    equations = NormalEquations(X.T @ X, X.T @ y, y @ y, 30).given_last(2)
    posterior = Posterior.of(equations, np.arange(4), variances, 2.0)
    covariance = np.linalg.inv(X.T @ X / 2 + np.diag([*1 / variances, 0, 0]))
    assert posterior.coefficients == pytest.approx((covariance @ X.T @ y / 2)[:4])
    assert posterior.root.T @ posterior.root == pytest.approx(covariance[:4, :4])
