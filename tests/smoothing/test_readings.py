"""Repeated dates, several quantiles and the objective, against cvxpy."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError, OptimalSmoother

RNG = np.random.default_rng(0)
DATES = pd.date_range("2020-01-01", periods=40)
PLACES = np.repeat(np.arange(40), 2)
TWICE = pd.Series(np.sin(PLACES / 6) * 4 + RNG.normal(size=80), DATES[PLACES])
WEIGHTS = RNG.uniform(0.5, 2, 80)
SHARES = [0.1, 0.4, 0.5, 0.6, 0.9]
FAN = pd.Series(np.sin(np.arange(120) / 9) * 3 + RNG.normal(size=120) * np.linspace(0.05, 2, 120))
LOSSES = [
    ({}, lambda r, w: w @ cp.square(r) / 2),
    ({"loss": 1}, lambda r, w: w @ cp.abs(r)),
    ({"loss": 3}, lambda r, w: w @ cp.power(cp.abs(r), 3) / 3),
    ({"loss": np.inf}, lambda r, w: cp.max(cp.multiply(w, cp.abs(r)))),
    ({"loss": "huber", "threshold": 0.5}, lambda r, w: w @ cp.huber(r, 0.5) / 2),
    ({"quantile": 0.8}, lambda r, w: w @ (cp.abs(r) + 0.6 * r)),
]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("amount", [{"penalty": 0.8}, {"budget": 0.5}], ids=str)
@pytest.mark.parametrize(("kind", "loss"), LOSSES, ids=[str(kind) for kind, _ in LOSSES])
def test_every_reading_counts_toward_one_value_a_date(order, amount, kind, loss):
    results = OptimalSmoother(order=order, **amount, **kind).fit(TWICE, weights=WEIGHTS)
    assert (results.smoothed.groupby(level=0).nunique() == 1).all()
    x = cp.Variable(40)
    cost, variation = loss(TWICE.to_numpy() - x[PLACES], WEIGHTS), cp.norm1(cp.diff(x, order))
    cost += amount.get("penalty", 0) * variation
    limits = [variation <= 0.5] * ("budget" in amount)
    best = cp.Problem(cp.Minimize(cost), limits).solve(solver="CLARABEL")
    x.value = results.smoothed.to_numpy()[::2]
    # Clarabel oversteps the budget by a hundred-thousandth under the cubic loss.
    assert cost.value == pytest.approx(best, rel=1e-5)
    assert results.objective == pytest.approx(cost.value)
    assert results.nobs == 80


@pytest.mark.parametrize(
    "kind",
    [{}, {"order": 2}, {"order": "auto", "adaptive": True}, {"one_sided": True}, {"loss": 1}],
    ids=str,
)
def test_automatic_fits_of_repeated_dates_in_any_order(kind):
    data = TWICE.copy()
    data.iloc[[6, 7, 20]] = np.nan
    fit = data.optsmooth.smooth(**kind)
    assert (fit.groupby(level=0).nunique() == 1).all()
    assert np.mean((fit - 4 * np.sin(PLACES / 6)) ** 2) < 0.8
    np.testing.assert_allclose(data[::-1].optsmooth.smooth(**kind), fit[::-1], atol=1e-6)


def test_changes_of_repeated_dates_are_dated_and_the_summary_counts_them():
    results = OptimalSmoother(max_changes=1, debias=True).fit(TWICE + 50 * (PLACES >= 9))
    assert results.changes["date"].tolist() == [DATES[9]]
    assert "share its fitted value: 40" in " ".join(str(results.summary()).split())
    assert pd.Series([1.0, 5, 3], [7, 7, 7]).optsmooth.smooth(1).tolist() == [1, 5, 3]


def test_the_objective_of_a_penalty_in_each_norm():
    y = [0.0, 0, 4, 4]
    assert OptimalSmoother(penalty=1).fit(y).objective == pytest.approx(0.5 + 3)
    assert OptimalSmoother(budget=3).fit(y).objective == pytest.approx(0.5)
    assert OptimalSmoother(penalty=np.inf).fit(y).objective == pytest.approx(8)
    assert OptimalSmoother(penalty=1, norm=2).fit([0, 3]).objective == pytest.approx(1 + 0.5)


@pytest.mark.parametrize(
    "kind",
    [{}, {"penalty": 1}, {"keep": 0.1}, {"adaptive": True}, {"penalty": 9, "shape": "concave"}],
    ids=str,
)
def test_quantiles_do_not_cross(kind):
    results = OptimalSmoother(order=2, quantile=SHARES, **kind).fit(FAN)
    assert results.smoothed.columns.tolist() == SHARES
    assert (np.diff(results.smoothed, axis=1) >= 0).all()
    assert results.gap < 1e-7
    below = results.resid.lt(-1e-9).mean() / 2 + results.resid.le(1e-9).mean() / 2
    np.testing.assert_allclose(below, SHARES, atol=0.13)


def test_an_outer_quantile_is_the_best_fit_on_its_side():
    kind = {"order": 2, "penalty": 1}
    results = OptimalSmoother(quantile=[0.6, 0.5], **kind).fit(FAN)
    middle = results[0.5].smoothed.to_numpy()
    assert (FAN.optsmooth.smooth(quantile=0.6, **kind) < middle - 1e-3).any()
    x = cp.Variable(120)
    cost = cp.sum(cp.abs(FAN.to_numpy() - x) + 0.2 * (FAN.to_numpy() - x)) + cp.norm1(cp.diff(x, 2))
    best = cp.Problem(cp.Minimize(cost), [x >= middle]).solve(solver="CLARABEL")
    assert results[0.6].objective == pytest.approx(best, rel=1e-6)


def test_quantile_results_work_like_any_others(tmp_path):
    smoother = OptimalSmoother(order=2, quantile=(0.25, 0.75))
    results = pickle.loads(pickle.dumps(smoother.fit(FAN)))
    pd.testing.assert_frame_equal(smoother.transform(FAN.to_frame()), results.smoothed, atol=1e-6)
    assert smoother.fit_transform(FAN.to_numpy()).shape == (120, 2)
    assert "0.75" in str(results.summary())
    assert [line.get_label() for line in results.plot().axes[0].lines] == ["observed", "25%", "75%"]
    assert "quantiles 0.25, 0.75" in results.report(tmp_path / "a.html").read_text("utf-8")
    with pytest.raises(InputError, match="one quantile"):
        smoother.path(FAN)
    early = OptimalSmoother(quantile=SHARES, penalty=1, one_sided=True).fit_transform(FAN[:12])
    assert (np.diff(early, axis=1) >= 0).all()


def test_a_frame_has_one_fit_for_a_repeated_date():
    dates = pd.date_range("2020", periods=20).repeat(2)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), dates, ["a", "b"])
    fits = frame.optsmooth.smooth(keep=0.5)
    assert fits.groupby(level=0).nunique().eq(1).all(axis=None)
    pd.testing.assert_series_equal(fits["b"], frame["b"].optsmooth.smooth(keep=0.5))


def test_a_frame_gains_a_level_for_its_quantiles():
    rng = np.random.default_rng(0)
    dates = pd.date_range("2020", periods=30)
    long = pd.DataFrame(
        {"date": dates.repeat(2), "shop": ["a", "b"] * 30, "sales": rng.normal(size=60)}
    )
    fits = long.optsmooth.smooth(by="shop", quantile=[0.2, 0.8], penalty=3)
    assert fits.columns.tolist() == [("date", ""), ("shop", ""), ("sales", 0.2), ("sales", 0.8)]
    assert fits["shop"].tolist() == long["shop"].tolist()
    alone = long[1::2].set_index("date")["sales"].optsmooth.smooth(quantile=[0.2, 0.8], penalty=3)
    np.testing.assert_allclose(fits["sales"][1::2], alone)
    wide = long.pivot(index="date", columns="shop", values="sales")
    np.testing.assert_allclose(wide.optsmooth.smooth(quantile=[0.2, 0.8], penalty=3)["b"], alone)
