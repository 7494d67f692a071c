"""Sums that are met date by date, against cvxpy."""

import cvxpy as cp
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from optsmooth.reconciliation.pointwise import added_up

# A total that is the sum of two regions, and also of two products.
SUMS = [(0, [1, 2]), (0, [3, 4])]
FREE = np.full(5, -np.inf), np.full(5, np.inf)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_it_is_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    values, variances = rng.normal(size=(3, 5)), rng.lognormal(size=(3, 5))
    x = cp.Variable((3, 5))
    rules = [x[:, whole] == cp.sum(x[:, parts], axis=1) for whole, parts in SUMS]
    cp.Problem(cp.Minimize(cp.sum_squares((x - values) / np.sqrt(variances))), rules).solve()
    assert_allclose(added_up(values, variances, SUMS, FREE), x.value, atol=1e-5)


def test_bounds_sure_values_and_missing_ones():
    values = np.array([[2.0, 1, 9, 1, 1], [6, 1, 1, np.nan, 1]])
    variances = np.array([[0.0, 1, 1, 1, 1], [1, 1, 0, 1, 1]])
    found = added_up(values, variances, SUMS, (np.zeros(5), FREE[1]))
    assert_allclose(found, [[2, 0, 2, 1, 1], [4, 3, 1, np.nan, 1]])
