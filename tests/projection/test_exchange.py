"""The exchange algorithm, against HiGHS and the classical best approximations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from optsmooth import InfeasibleError, InputError, UnboundedError
from optsmooth.projection import approximate, minimize_max, minimize_sup
from optsmooth.projection.exchange.centre import central_minimiser

DENSE = np.linspace(-1, 1, 20_001)


@given(st.integers(0, 10**6))
@example(670)  # A row of zeros makes it infeasible.
def test_agrees_with_highs_without_the_haar_condition(seed):
    rng = np.random.default_rng(seed)
    n, units = rng.integers(1, 7), 10 ** rng.uniform(-6, 6, 6)
    tables = (
        rng.integers(-2, 3, (rng.integers(*span), n + 1)) * 1.0
        for span in ((1, 25), (0, 6), (0, 2))
    )
    (B, c), (A, b), (E, e) = ((table[:, 1:], table[:, 0]) for table in tables)
    rows = np.block([[B, -np.ones((len(B), 1))], [A, np.zeros((len(A), 1))]])
    problem = rows, np.append(c, b), np.pad(E, ((0, 0), (0, 1))), e, (None, None)
    arguments = B * units[:n], c, A * units[:n], b, E * units[:n], e
    theirs = linprog(np.eye(n + 1)[-1], *problem)
    if linprog(np.zeros(n + 1), *problem).status == 2:
        with pytest.raises(InfeasibleError):
            minimize_max(*arguments)
    elif theirs.status:
        with pytest.raises(UnboundedError) as error:
            minimize_max(*arguments)
        assert (arguments[0] @ error.value.direction).max() < 0
    else:
        found = minimize_max(*arguments)
        assert [found.lower, found.objective] == pytest.approx([theirs.fun] * 2, abs=1e-8)
        assert found.gap < 1e-9


def test_gap_exposes_a_wrong_point():
    for found in (minimize_max([[1], [-1]], [0, -2]), approximate(np.exp, 2, (0, 1))):
        assert found.gap < 1e-9
        assert replace(found, x=found.x + 0.3).gap > 0.01


@pytest.mark.parametrize(
    ("f", "basis", "error"),
    [
        (abs, 2, 1 / 8),
        (lambda t: 1, [lambda t: t], 1),
        (lambda t: t * t, [lambda t: 1, lambda t: 2, np.sin], 0.5),
        (lambda t: math.sqrt(t + 1), 1, 2**0.5 / 8),
        (lambda t: 3 * t, 4, 0),
        *((lambda t, n=n: t**n, n - 1, 2.0 ** (1 - n)) for n in (1, 2, 5, 12, 25)),
    ],
)
def test_classical_errors(f, basis, error):
    best = approximate(f, basis, (-1, 1))
    assert best.objective == pytest.approx(error, rel=1e-6, abs=1e-13)
    assert best.lower - 1e-14 <= error <= best.upper + 1e-14
    assert np.abs(best(DENSE) - [f(t) for t in DENSE]).max() <= best.upper + 1e-14


def test_staying_above_doubles_the_error():
    free, above = approximate(np.exp, 3), approximate(np.exp, 3, side="above")
    assert above.objective == pytest.approx(2 * free.objective)
    assert (above(DENSE) - np.exp(DENSE)).min() > -1e-11


def test_constraints_on_an_interval_and_on_the_coefficients():
    rising = (lambda t: [0, -1, -2 * t, -3 * t * t], lambda t: 0)
    best = approximate(
        lambda t: np.sin(3 * t), 3, constraints=[rising], A_eq=[[1, 1, 1, 1]], b_eq=[0.7]
    )
    powers = np.vander(DENSE[::10], 4, increasing=True)
    slopes = np.pad(powers[:, :3] * [1, 2, 3], ((0, 0), (1, 1)))
    ones, f = np.ones((len(powers), 1)), np.sin(3 * DENSE[::10])
    rows = np.vstack([np.hstack([powers, -ones]), np.hstack([-powers, -ones]), -slopes])
    theirs = linprog(np.eye(5)[4], rows, [*f, *-f, *0 * f], [[1, 1, 1, 1, 0]], [0.7], (None, None))
    assert best.objective == pytest.approx(theirs.fun, abs=1e-5)
    assert (slopes[:, :4] @ best.x).min() > -1e-8


def test_relative_error_equioscillates():
    best = approximate(np.exp, 2, weight=lambda t: np.exp(-t))
    error = best(DENSE) / np.exp(DENSE) - 1
    assert [error.max(), -error.min(), abs(error[0]), abs(error[-1])] == pytest.approx(
        [best.upper] * 4
    )


def test_a_curved_feasible_set():
    disc = (lambda t: [np.cos(t), np.sin(t)], lambda t: 1, (0, 2 * np.pi))
    found = minimize_sup(lambda t: [3, 4], lambda t: t, (0, 1), constraints=[disc], epsilon=1e-10)
    assert found.objective == pytest.approx(-5, abs=1e-8)


def test_typed_errors():
    with pytest.raises(InfeasibleError):
        approximate(abs, 2, side="above", bounds=(None, 0.5))
    with pytest.raises(UnboundedError):
        minimize_sup(lambda t: [t], lambda t: 0, (1, 2))
    with pytest.raises(InputError, match="not finite at t = 0"):
        approximate(np.log, 2, (0, 1))
    with pytest.raises(InputError, match="low < high"):
        approximate(abs, 2, (1, 0))


def test_an_oscillation_too_fast_for_the_degree():
    # The error swings between ±1 more often than the degree allows, so 1 is the least.
    best = approximate(lambda t: np.sin(t) ** 2 + np.sin(t * t), 30, (0, 15), grid=600)
    assert best.objective == pytest.approx(1, abs=1e-8)
    assert best.gap < 1e-7


def test_the_central_minimiser_agrees_with_the_exchange():
    rng = np.random.default_rng(0)
    rows, offsets, walls = rng.normal(size=(60, 4)), rng.random(60), np.arange(60) >= 40
    z, weights, lower = central_minimiser(rows, offsets, walls)
    theirs = minimize_max(rows[:40], offsets[:40], rows[40:], offsets[40:])
    np.testing.assert_allclose(
        [*z, *weights, lower], [*theirs.x, *theirs.dual, theirs.lower], atol=1e-9
    )
