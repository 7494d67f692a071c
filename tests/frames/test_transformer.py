"""The transformers on frames, and as scikit-learn uses them."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline, make_union

from optsmooth import InputError, OptimalSmoother, OptsmoothWarning, SeasonalAdjuster, datasets

GAS = datasets.load("uk_gas")[:40].rename("gas")
FRAME, WIDE = GAS.to_frame(), pd.DataFrame({"a": GAS, "b": GAS * 2 + np.arange(40)})
LONG = WIDE.melt(var_name="shop", ignore_index=False).reset_index()
STEPS = np.arange(101)
WAVE = 100 + 10 * np.sin(2 * np.pi * STEPS / 12) + np.random.default_rng(0).normal(0, 0.1, 101)


@pytest.mark.parametrize(
    ("data", "name"), [(FRAME, "gas"), (GAS, "gas"), (GAS.to_numpy(), "x0"), (FRAME.values, "x0")]
)
@pytest.mark.parametrize("kind", ["pandas", "polars"])
def test_set_output(data, name, kind):
    pipeline = make_pipeline(OptimalSmoother(0.5), OptimalSmoother(0.5)).set_output(transform=kind)
    pipeline = clone(pipeline)
    for found in (pipeline.fit_transform(data), pipeline.transform(data)):
        assert (type(found).__module__.split(".")[0], list(found.columns)) == (kind, [name])
        np.testing.assert_allclose(found[name], GAS.optsmooth.smooth(0.5).optsmooth.smooth(0.5))
    assert pipeline.get_feature_names_out().tolist() == [name]


def test_the_global_output_setting_is_for_tables_alone():
    with sklearn.config_context(transform_output="pandas"):
        assert isinstance(OptimalSmoother(0.5).fit_transform(FRAME.values), pd.DataFrame)
        assert isinstance(GAS.optsmooth.smooth(0.5), pd.Series)
    with pytest.raises(InputError, match="transform must"):
        OptimalSmoother().set_output(transform="arrow")


def test_feature_names():
    smoother = OptimalSmoother(quantile=[0.25, 0.75], penalty=2).set_output(transform="pandas")
    assert not hasattr(smoother, "n_features_in_")
    names = ["date", "shop", "value_0.25", "value_0.75"]
    assert list(smoother.fit_transform(LONG)) == smoother.get_feature_names_out().tolist() == names
    assert (smoother.n_features_in_, smoother.feature_names_in_.tolist()) == (3, list(LONG))
    with pytest.raises(InputError, match="input_features"):
        smoother.get_feature_names_out(["a", "b", "c"])
    smoother.fit(GAS.to_numpy())
    assert not hasattr(smoother, "feature_names_in_")
    assert smoother.get_feature_names_out(["y"]).tolist() == ["y_0.25", "y_0.75"]


@pytest.mark.parametrize("data", [FRAME, WIDE])
def test_a_union_keeps_its_transformers_through_fit(data):
    union = make_union(SeasonalAdjuster(), OptimalSmoother(0.3)).fit(data)
    expected = np.hstack([data.optsmooth.adjust(), data.optsmooth.smooth(0.3)])
    np.testing.assert_allclose(union.transform(data), expected)
    found = clone(union).set_output(transform="pandas").fit_transform(data)
    assert found.index.equals(data.index)
    assert list(found) == union.get_feature_names_out().tolist()
    assert found.columns[0] == f"seasonaladjuster__{data.columns[0]}"


def test_features_for_a_model():
    features = make_column_transformer((SeasonalAdjuster(), ["a", "b"]), (OptimalSmoother(), "a"))
    model = make_pipeline(features, LinearRegression()).set_output(transform="pandas")
    assert model.fit(WIDE, WIDE["b"].optsmooth.adjust()).score(
        WIDE, WIDE["b"].optsmooth.adjust()
    ) == pytest.approx(1)


def test_each_series_of_a_frame_has_its_own_fit():
    adjuster, early = SeasonalAdjuster(), LONG["date"] < GAS.index[32]
    results = adjuster.fit(LONG[early])
    later = LONG[~early].iloc[::-1]
    found = adjuster.transform(later)
    for shop, part in found.groupby("shop"):
        np.testing.assert_allclose(part["value"][::-1], results[shop].transform(WIDE[shop][32:]))
    pd.testing.assert_frame_equal(adjuster.inverse_transform(found), later)
    assert adjuster.transform(WIDE["b"]).equals(results["b"].transform(WIDE["b"]))
    with pytest.raises(InputError, match=r"No series 'c' was fitted.*'a', 'b'"):
        adjuster.transform(later.replace({"shop": {"a": "c"}}))


def test_a_failed_series_stays_missing():
    smoother, frame = OptimalSmoother(0.3), WIDE.assign(a=np.nan)
    assert list(smoother.fit(frame, errors="ignore")) == ["b"]
    assert smoother.transform(WIDE).isna().all().tolist() == [True, False]


def test_numbers_are_not_guessed_to_be_keys():
    coded = LONG.assign(shop=(LONG["shop"] == "a") + 7)
    with pytest.raises(InputError, match=r"by=\['shop'\]"):
        OptimalSmoother(0.3).fit(coded)
    assert list(OptimalSmoother(0.3).fit(coded, by="shop")) == [8, 7]


def test_one_fit_is_not_put_on_several_series():
    smoother = OptimalSmoother(0.3)
    smoother.fit(GAS)
    with pytest.raises(InputError, match="One series was fitted"):
        smoother.transform(WIDE)
    with pytest.raises(TypeError, match="'wieghts'"):
        smoother.fit(GAS, wieghts=1)


def test_undated_values_warn_that_their_phase_is_assumed():
    results = SeasonalAdjuster(12).fit(WAVE[:89])
    for new in (np.full(12, 100.0), pd.Series(100.0, range(12))):
        with pytest.warns(OptsmoothWarning, match=r"phase is assumed.*arange\(89, 101\)") as seen:
            results.inverse_transform(new)
        assert seen[0].filename == __file__
    placed = results.inverse_transform(pd.Series(100.0, np.arange(89, 101)))
    np.testing.assert_allclose(placed, WAVE[89:], atol=0.5)
    # The fitted values themselves, with or without more, are in no doubt.
    for same in (WAVE[:89] + 1, WAVE[:30], WAVE):
        assert np.ptp(results.transform(same)) < 1
    whole_cycles = SeasonalAdjuster(12).fit(WAVE[:84])
    assert np.ptp(whole_cycles.transform(WAVE[84:])) < 1
