"""`reconcile` against published figures and cvxpy, and its dates and errors."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.interp import dentonm

from optsmooth import InfeasibleError, InputError, OptsmoothWarning, reconcile
from optsmooth.projection.sparse import simplex
from optsmooth.reconciliation import denton

QUARTERS = pd.Series([50.0, 100, 150, 100] * 5, pd.period_range("2000", periods=20, freq="Q"))
YEARS = pd.Series([500.0, 400, 300, 400, 500], range(2000, 2005))
# A table of two rows and two columns with its margins, so the groups both nest and cross.
SUMS = {
    "top": ["a", "b"],
    "bottom": ["c", "d"],
    "left": ["a", "c"],
    "right": ["b", "d"],
    "all": [["top", "bottom"], ["left", "right"]],
}


def table(seed, size=14):
    """Noisy quarters of that table, and the true totals of the whole years."""
    rng = np.random.default_rng(seed)
    index = pd.period_range("2000", periods=size, freq="Q")
    truth = pd.DataFrame(rng.uniform(50, 100, (size, 4)) * [1, 3, 10, 0.2], index, list("abcd"))
    for whole, parts in SUMS.items():
        truth[whole] = truth[parts[0] if whole == "all" else parts].sum(axis=1)
    totals = truth.groupby(index.year).sum().iloc[: size // 4]
    return truth * rng.uniform(0.9, 1.1, truth.shape), totals, truth


def splits():
    for whole, parts in SUMS.items():
        yield from ((whole, each) for each in (parts if whole == "all" else [parts]))


def least_variation(data, totals, low, model, norm):
    x, place = cp.Variable(data.shape), data.columns.get_loc
    rules = [x[:, place(whole)] == sum(x[:, place(p)] for p in parts) for whole, parts in splits()]
    for at in range(len(totals)):
        for name in totals:
            rules.append(cp.sum(x[4 * at : 4 * at + 4, place(name)]) == totals[name].iloc[at])
    rules += [] if low is None else [x >= low.to_numpy()]
    units = data.to_numpy() if model == "proportional" else 1
    changes = cp.vec(cp.diff((x - data.to_numpy()) / units, axis=0), order="C")
    solver = cp.CLARABEL if norm == 2 else cp.SCIPY
    return cp.Problem(cp.Minimize(cp.norm(changes, norm)), rules).solve(solver)


def changes(found, data, model):
    return np.diff((found - data) / (data if model == "proportional" else 1), axis=0).ravel()


def test_the_example_of_the_imf_manual():
    # Bloem, Dippelsman and Mæhle (2001). The third year has no total yet.
    indicator = [98.2, 100.8, 102.2, 100.8, 99.0, 101.6, 102.7, 101.5, 100.5, 103.0, 103.5, 101.5]
    published = [969.8, 998.4, 1018.3, 1013.4, 1007.2, 1042.9, 1060.3, 1051.0]
    published += [1040.6, 1066.5, 1071.7, 1051.0]
    data = pd.Series(indicator, pd.period_range("1998", periods=12, freq="Q"))
    assert_allclose(reconcile(data, totals={1998: 4000, 1999: 4161.4}), published, atol=0.06)


@pytest.mark.parametrize(
    "index",
    [
        YEARS.index,
        YEARS.index.astype(str),
        pd.period_range("2000", periods=5, freq="Y"),
        pd.date_range("2000", periods=5, freq="YS"),
        pd.date_range("2000", periods=5, freq="YE"),
        pd.RangeIndex(5),
    ],
)
def test_dentons_quarters_however_the_years_are_written(index):
    found = reconcile(QUARTERS.iloc[::-1], totals=YEARS.set_axis(index))
    assert found.index.equals(QUARTERS.index[::-1])
    assert_allclose(found.iloc[::-1], dentonm(QUARTERS.to_numpy(), YEARS.to_numpy()), rtol=1e-10)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
@pytest.mark.parametrize("model", ["proportional", "additive"])
@pytest.mark.parametrize("bounded", [False, True])
def test_the_variation_is_cvxpys(norm, model, bounded):
    data, totals, truth = table(0, 10)
    low = 0.98 * truth if bounded else None
    found = reconcile(data, totals=totals, sums=SUMS, bounds=(low, None), model=model, norm=norm)
    variation = np.linalg.norm(changes(found, data, model), norm)
    assert variation == pytest.approx(least_variation(data, totals, low, model, norm), rel=1e-6)
    assert not bounded or (found >= low).all(axis=None)


def test_totals_of_the_whole_alone_keep_the_levels_of_the_parts():
    data, totals, _ = table(1)
    totals = totals[["all"]]
    added = reconcile(data, totals=totals, sums=SUMS, model="additive")
    least = least_variation(data, totals, None, "additive", 2)
    assert np.linalg.norm(changes(added, data, "additive")) == pytest.approx(least, rel=1e-6)
    scaled = reconcile(data, totals=1.5 * totals, sums=SUMS)
    assert_allclose((scaled / data).mean(), 1.5, rtol=0.1)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 1e12]), st.booleans())
def test_every_requirement_holds_in_any_unit(seed, unit, bounded):
    data, totals, truth = (unit * each for each in table(seed))
    bounds = (0.97 * truth, 1.02 * truth) if bounded else None
    found = reconcile(data, totals=totals, sums=SUMS, bounds=bounds)
    for whole, parts in splits():
        assert_allclose(found[parts].sum(axis=1), found[whole], rtol=1e-10)
    assert_allclose(found.groupby(found.index.year).sum().iloc[:3], totals, rtol=1e-10)
    assert_allclose(reconcile(found, totals=totals, sums=SUMS, bounds=bounds), found, rtol=1e-9)


@pytest.mark.parametrize("known", [slice(None), slice(12), slice(12, None)])
def test_pooled_series_give_the_direct_answer(known, monkeypatch):
    rng = np.random.default_rng(0)
    truth = pd.DataFrame(rng.uniform(1, 9, (20, 12)), QUARTERS.index)
    truth["all"] = truth.sum(axis=1)
    data = truth * rng.uniform(0.9, 1.1, truth.shape)
    totals = truth.groupby(truth.index.year).sum().iloc[:, known]
    needs = {"totals": totals, "sums": {"all": range(12)}}
    direct = reconcile(data, **needs)
    monkeypatch.setattr(denton, "_LEAST_POOLED", 0)
    monkeypatch.delattr(denton, "Saddle")
    assert_allclose(reconcile(data, **needs), direct, rtol=1e-10)


@pytest.mark.parametrize("norm", [1, np.inf])
def test_a_start_by_interior_points_gives_the_same_variation(norm, monkeypatch):
    data, totals, _ = table(0)
    variations = []
    for rows in (10**6, 0):
        monkeypatch.setattr(simplex, "_MANY_ROWS", rows)
        found = reconcile(data, totals=totals, sums=SUMS, norm=norm)
        variations.append(np.linalg.norm(changes(found, data, "proportional"), norm))
    assert variations[0] == pytest.approx(variations[1], rel=1e-9)


def test_norm_1_changes_few_movements_and_the_largest_change_is_least_in_norm_inf():
    steps = {
        norm: np.abs(
            changes(reconcile(QUARTERS, totals=YEARS, norm=norm), QUARTERS, "proportional")
        )
        for norm in (1, 2, np.inf)
    }
    assert np.sum(steps[1] > 1e-9) <= 4
    assert steps[np.inf].max() < steps[2].max() < steps[1].max()


def test_a_bound_alone_moves_only_the_values_near_it():
    data = pd.Series(np.where(np.arange(41) == 20, -3.0, 5.0))
    found = reconcile(data, bounds=(0, None))
    assert found[20] == pytest.approx(0, abs=1e-12)
    assert_allclose(found[:10], 5, atol=1e-3)


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        (pd.date_range("2020-04", periods=36, freq="MS"), "YE-MAR"),
        (pd.date_range("2020-04", periods=36, freq="ME"), "YS-APR"),
        (pd.date_range("2020-01", periods=12, freq="MS"), "QE"),
        (pd.bdate_range("2020-01-01", "2020-06-30"), "ME"),
        (pd.date_range("2020-03-02", periods=28), "W"),
        (pd.date_range("2020-10-24", periods=73, freq="h", tz="Europe/Berlin"), "D"),
    ],
)
def test_totals_cover_the_periods_that_pandas_sums(steps, rule):
    rng = np.random.default_rng(0)
    data, truth = (pd.Series(rng.uniform(5, 6, len(steps)), steps) for _ in range(2))
    totals = truth.resample(rule).sum()
    assert_allclose(reconcile(data, totals=totals).resample(rule).sum(), totals, rtol=1e-12)


@pytest.mark.parametrize("absent", [False, True])
def test_a_year_with_a_gap_or_cut_short_is_named_and_not_used(absent):
    data = QUARTERS.iloc[:-1].mask(QUARTERS.index[:-1] == "2001Q2")
    data = data.dropna() if absent else data
    with pytest.warns(OptsmoothWarning, match="totals for 2001, 2004 are not used"):
        found = reconcile(data, totals=YEARS)
    assert found.isna().equals(data.isna())
    assert_allclose(found.groupby(found.index.year).sum()[[2000, 2002, 2003]], [500, 300, 400])


def test_a_sum_is_not_imposed_where_a_part_is_missing():
    data = table(0)[0][["a", "b", "top"]]
    data.iloc[3, 0] = np.nan
    with pytest.warns(OptsmoothWarning, match="'top' is not imposed .* 2000Q4"):
        found = reconcile(data, sums={"top": ["a", "b"]})
    assert (found["a"] + found["b"] - found["top"]).abs().max() < 1e-10
    assert found.iloc[3, 1:].tolist() == pytest.approx(data.iloc[3, 1:].tolist(), rel=0.1)


def test_a_positive_series_does_not_turn_negative_in_silence():
    wild = [500, 5, 900, 3, 500]
    with pytest.warns(OptsmoothWarning, match="below zero at 2001Q2"):
        reconcile(QUARTERS, totals=wild)
    assert reconcile(QUARTERS, totals=wild, bounds=(0, None)).min() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_a_contradiction_names_its_series_and_dates(norm):
    data, totals, _ = table(0)
    totals.loc[2001, "top"] += 7
    with pytest.raises(InfeasibleError, match=r"'a', 'b', 'top' from 2001Q1 to 2001Q4.* is 7\."):
        reconcile(data, totals=totals, sums={"top": ["a", "b"]}, norm=norm)
    with pytest.raises(InfeasibleError, match=r"upper bound .* 2000Q1 to 2000Q4.* is 60\."):
        reconcile(QUARTERS[:12], totals=YEARS[:3], bounds=(None, 110), norm=norm)
    with pytest.raises(InfeasibleError, match="cannot move a zero"):
        reconcile(0 * QUARTERS, totals=YEARS, model="proportional", norm=norm)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"norm": 3}, "norm must be"),
        ({"model": "log"}, "model must be"),
        ({"sums": {"all": ["a", "z"]}}, "'z', which is not a series"),
        ({"sums": {"all": ["a", "all"]}}, "other columns, each once"),
        ({"sums": ["a"]}, "sums must be like"),
        ({"bounds": (2, 1)}, "no value lies between"),
        ({"bounds": 0}, r"bounds must be \(low, high\)"),
        ({"totals": YEARS.rename("a").set_axis(range(1990, 1995))}, "the period of no total"),
        ({"totals": YEARS.rename("a").set_axis(pd.date_range("2000", periods=5))}, "lower freq"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        reconcile(table(0)[0], **options)
