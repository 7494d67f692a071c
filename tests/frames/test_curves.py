"""Curves, bands and named axes in frames."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from optsmooth import InputError, OptimalSmoother

RNG, DAYS = np.random.default_rng(0), pd.date_range("2020", periods=60, name="date")
WIDE = pd.DataFrame(RNG.poisson(np.geomspace([3, 50], [40, 5], 60)), DAYS, ["a", "b"])
KIND = {"order": 2, "norm": 2, "window": "15D", "model": "multiplicative"}


def test_each_series_has_its_own_curve_band_and_noise():
    long = WIDE.melt(ignore_index=False).reset_index().iloc[:-5]
    alone = WIDE["a"].optsmooth.curve(**KIND)
    for many in (WIDE.optsmooth.curve(**KIND), long.optsmooth.curve(by="variable", **KIND)):
        np.testing.assert_allclose(many.conf_int(0.1, 1)["a"], alone.conf_int(0.1, 1))
        np.testing.assert_allclose(many.derivative(per="7D")["a"], alone.derivative(per="7D"))
        np.testing.assert_allclose(many.noise["a"], alone.noise)
        assert many.predict("2020-04-01")["a"].tolist() == [alone.predict("2020-04-01")]


def test_polars_gets_a_column_for_each_limit():
    results = OptimalSmoother(**KIND).fit(pl.from_pandas(WIDE.reset_index()))
    assert results.conf_int().columns == ["date", "a_lower", "a_upper", "b_lower", "b_upper"]


def test_errors_name_the_series_and_the_kind_of_results():
    with pytest.raises(InputError, match="Series 'a': A band needs"):
        WIDE[:5].optsmooth.curve().conf_int()
    with pytest.raises(InputError, match="results of smoothing"):
        WIDE.optsmooth.decompose(7).derivative()


@pytest.mark.parametrize("kind", [{"order": 2}, {"keep": 0.1}], ids=str)
@pytest.mark.parametrize("by", [None, "group"])
def test_a_named_axis_is_sorted_and_the_rows_stay_in_place(kind, by):
    x = np.random.default_rng(1).uniform(0, 10, 120)
    table = pd.DataFrame({"x": x, "y": np.sin(x) + np.resize([0.2, -0.1, 0.0, -0.2, 0.1], 120)})
    table = table.assign(group=["p", "q"] * 60) if by else table
    found, expected = (
        each.optsmooth.smooth(date="x", by=by, **kind) for each in (table, table.sort_values("x"))
    )
    pd.testing.assert_frame_equal(found, expected.sort_index())


def test_a_named_axis_needs_every_value():
    with pytest.raises(InputError, match="'x' has no value at position 1"):
        pd.DataFrame({"x": [2, np.nan, 1.5], "y": [1, 2, 3]}).optsmooth.smooth(date="x")
