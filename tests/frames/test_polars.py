"""A polars frame gives a polars frame, with the numbers that pandas gives."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from optsmooth import (
    OptimalSmoother,
    SeasonalAdjuster,
    VariationAdjuster,
    datasets,
    find_breaks,
    load,
    reconcile,
)

GAS = datasets.load("uk_gas")[:40]
ADJUSTED, SMOOTH = GAS.optsmooth.adjust(), GAS.optsmooth.smooth(0.3)
ONE = pl.DataFrame({"day": list(GAS.index.date), "a": GAS.to_numpy()})
WIDE = ONE.with_columns(b=pl.col("a") * 2)
LONG = WIDE.unpivot(index="day", variable_name="shop")


@pytest.mark.parametrize(
    "dates",
    [
        pl.col("day"),
        pl.col("day").cast(pl.Datetime("ms")),
        pl.col("day").cast(pl.Datetime("ns")).dt.replace_time_zone("Asia/Tokyo"),
        pl.col("day").dt.strftime("%b %Y"),
    ],
    ids=["date", "datetime", "zoned", "text"],
)
def test_shuffled_rows_come_back_in_their_order_and_types(dates):
    order = np.random.default_rng(0).permutation(40)
    frame = ONE.with_columns(dates, note=pl.lit("x").cast(pl.Categorical))[order]
    expected = frame.with_columns(a=ADJUSTED.to_numpy()[order])
    adjuster = SeasonalAdjuster()
    assert_frame_equal(adjuster.fit_transform(frame), expected)
    assert_frame_equal(adjuster.inverse_transform(expected), frame)


@pytest.mark.parametrize("kind", [pl.Int32, pl.Float32, pl.Decimal(10, 2)])
def test_any_type_of_number_and_nulls(kind):
    values = pl.Series([Decimal(1), None, Decimal(1), Decimal(5), Decimal(5)]).cast(kind)
    found = OptimalSmoother(1).fit_transform(pl.DataFrame({"v": values}).lazy())
    assert found.to_dict(as_series=False) == {"v": [1, 1, 1, 5, 5]}


def test_a_missing_value_stays_null():
    gappy = ONE.with_columns(a=pl.when(pl.int_range(40) != 5).then("a"))
    assert SeasonalAdjuster().fit_transform(gappy)["a"].is_null().arg_true().to_list() == [5]


@pytest.mark.parametrize("options", [{}, {"by": "shop"}])
def test_wide_and_long(options):
    expected = ONE.with_columns(a=SMOOTH.to_numpy(), b=2 * SMOOTH.to_numpy())
    assert_frame_equal(OptimalSmoother(0.3).fit_transform(WIDE), expected)
    found = OptimalSmoother(0.3).fit_transform(LONG, **options)
    assert_frame_equal(found, expected.unpivot(index="day", variable_name="shop"))


def test_weights_and_quantiles():
    weights = np.arange(1.0, 41)
    expected = GAS.optsmooth.smooth(0.3, weights=weights)
    for frame, given in ((ONE.with_columns(w=weights), "w"), (ONE, pl.Series(weights))):
        found = OptimalSmoother(0.3).fit_transform(frame, weights=given)
        np.testing.assert_allclose(found["a"], expected)
    bands = OptimalSmoother(quantile=[0.1, 0.9], penalty=2).fit_transform(ONE)
    assert bands.columns == ["day", "a_0.1", "a_0.9"]
    assert (bands["a_0.1"] < bands["a_0.9"]).all()


def test_results_take_and_give_polars(tmp_path):
    results = pickle.loads(pickle.dumps(SeasonalAdjuster().fit(ONE[:36])))
    reference = SeasonalAdjuster().fit(GAS[:36])
    assert_frame_equal(results.adjusted, ONE[:36].with_columns(a=reference.adjusted.to_numpy()))
    assert_frame_equal(
        results.append(ONE[36:]).adjusted[36:], results.transform(ONE[36:]), check_exact=False
    )
    limits = results.get_forecast(4).conf_int()
    assert limits[:, 0].to_list() == ONE["day"][36:].to_list()
    np.testing.assert_allclose(limits[:, 1:], reference.get_forecast(4).conf_int())
    assert (results.model, repr(results)) == (reference.model, repr(reference))
    assert str(results.summary()) == str(SeasonalAdjuster().fit(GAS[:36].rename("a")).summary())
    assert results.diagnostics().height == len(reference.diagnostics())
    for name in ("events", "calendar", "components"):
        assert getattr(results, name).height == len(getattr(reference, name))
    results.save(tmp_path / "fit.osm")
    assert load(tmp_path / "fit.osm").adjusted.tolist() == reference.adjusted.tolist()


def test_results_of_many_series():
    results = SeasonalAdjuster().fit(LONG)
    assert results.table["name"].to_list() == list(results) == ["a", "b"]
    for scale, each in zip((1, 2), results.values(), strict=True):
        np.testing.assert_allclose(each.adjusted[:, 1], scale * ADJUSTED, rtol=1e-5)


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster(), VariationAdjuster()])
def test_regressors_are_matched_by_their_dates(adjuster):
    price = pd.Series(np.random.default_rng(0).normal(size=40), GAS.index, name="price")
    exog = ONE.select("day", price=price.to_numpy()).reverse()
    found = adjuster.fit_transform(ONE, exog=exog)
    np.testing.assert_allclose(found["a"], adjuster.fit_transform(GAS, exog=price))


def test_functions_of_one_series_take_a_frame_too():
    frame = ONE.with_columns(a=np.repeat([0.0, 9.0], 20))
    assert find_breaks(frame)["date"].tolist() == [GAS.index[20]]


def test_sums_hold_in_a_fit_and_in_appended_rows():
    wide = ONE.with_columns(b=pl.col("a").reverse() + 50).with_columns(
        all=pl.col("a") + pl.col("b")
    )
    adjusted = SeasonalAdjuster().fit_transform(wide, sums={"all": ["a", "b"]})
    np.testing.assert_allclose(adjusted["a"] + adjusted["b"], adjusted["all"])
    past, new = (each.unpivot(index="day") for each in (wide[:-1], wide[-1:]))
    results = SeasonalAdjuster().fit(past, sums={"all": ["a", "b"]}).append(new)
    a, b, whole = (results[name].adjusted[name] for name in ("a", "b", "all"))
    assert len(whole) == 40
    np.testing.assert_allclose(a + b, whole)
    assert results.forecast(2).columns == ["day", "a", "b", "all"]


def test_a_frame_is_reconciled():
    years = pl.DataFrame({"year": [1960, 1961], "b": [900.0, 1000.0]})
    found = reconcile(WIDE, totals=years)
    assert_frame_equal(found.drop("b"), WIDE.drop("b"))
    assert found["b"][4:8].sum() == pytest.approx(1000)
    with pytest.raises(ValueError, match="long table, with a series for each 'shop'"):
        reconcile(LONG, totals=years)
