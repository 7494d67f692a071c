"""Shares, whose pattern is a factor of their odds, alone and with every other feature."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import optsmooth
from optsmooth import InputError, OptsmoothWarning, SeasonalAdjuster, VariationAdjuster
from optsmooth.cli import main

STEPS, DATES = np.arange(120), pd.date_range("2014", periods=120, freq="MS")
CALM = -0.5 + 0.03 * STEPS + np.random.default_rng(0).normal(0, 0.05, 120)
SHARE = pd.Series(100 * expit(CALM + 0.9 * np.sin(2 * np.pi * STEPS / 12)), DATES, name="rate")
PERCENT = {"model": "logit", "bounds": (0, 100)}
BOTH = pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])


@BOTH
def test_a_season_that_is_squeezed_near_the_ceiling_is_removed(adjuster):
    results = adjuster(**PERCENT).fit(SHARE)
    assert results.model == "logit"
    assert np.std(results.adjusted - 100 * expit(CALM)) < 0.6
    assert_allclose(results.components.prod(axis=1), SHARE / (100 - SHARE))
    assert "changes in the odds" in " ".join(str(results.summary()).split())


@settings(max_examples=8)
@given(
    st.floats(-50, 50), st.floats(0.1, 1000), st.sampled_from([(12, 90), (7, 200), (52.18, 260)])
)
def test_it_is_the_additive_model_of_the_log_odds(low, width, shape):
    (period, n), rng = shape, np.random.default_rng(0)
    linked = (
        np.sin(2 * np.pi * np.arange(n) / period) + rng.normal(0, 0.1, n) + 2 * (np.arange(n) == 40)
    )
    ours = SeasonalAdjuster(period, model="logit", bounds=(low, low + width)).fit(
        low + width * expit(linked)
    )
    plain = SeasonalAdjuster(period, model="additive").fit(linked)
    for read in (
        lambda each: each.adjusted,
        lambda each: each.trend,
        lambda each: each.freeze().fit(each.observed).adjusted,
        lambda each: each.conf_int(),
        lambda each: each.conf_int(component="trend"),
        lambda each: each.forecast(9),
        lambda each: each.get_forecast(9).conf_int(),
    ):
        assert_allclose(logit((read(ours) - low) / width), read(plain), atol=1e-4)
    assert_allclose(np.log(ours.seasonal), plain.seasonal, atol=1e-4)
    assert_allclose(np.log1p(ours.events["size"]), plain.events["size"], atol=1e-4)
    half = np.ptp(ours.get_forecast(1).conf_int(0.9)) / 2
    assert ours.get_forecast(1).se_mean == pytest.approx(half / 0.12566, rel=0.01)


@BOTH
@pytest.mark.parametrize("data", [SHARE, (1.1 * SHARE).round().clip(upper=100)], ids=["in", "on"])
def test_later_data_and_saving(adjuster, data, tmp_path):
    results, new = adjuster(**PERCENT).fit(data[:108]), data[108:]
    results.save(tmp_path / "share")
    later = optsmooth.load(tmp_path / "share").append(new)
    assert_allclose(later.adjusted, pd.concat([results.adjusted, results.transform(new)]))
    inside = results.transform(new) < 100
    assert_allclose(results.inverse_transform(results.transform(new))[inside], new[inside])
    assert np.abs(later.trend - later.adjusted)[108:].mean() < 1.5
    assert later.get_forecast(240).conf_int().stack().between(0, 100).all()
    assert results.freeze().fit(data).model == "logit"


def test_values_on_a_bound_are_adjusted_and_named():
    full = (1.3 * (SHARE - 20)).round().clip(0, 100)
    results = SeasonalAdjuster(**PERCENT).fit(full)
    assert (full == 100).sum() > 3
    assert results.adjusted.between(0, 100).all()
    assert results.adjusted.diff().std() < 0.35 * full.diff().std()
    assert "measured from 0.5 beyond each bound" in " ".join(str(results.summary()).split())


def test_one_value_on_a_bound_is_a_spike_and_hardly_moves_the_rest():
    calm = SeasonalAdjuster(**PERCENT).fit(SHARE)
    results = SeasonalAdjuster(**PERCENT).fit(SHARE.where(STEPS != 50, 0))
    assert results.events["kind"].tolist() == ["spike"]
    assert (results.adjusted - calm.adjusted)[STEPS != 50].std() < 0.1


def test_a_later_value_on_a_bound_stays_there_with_a_warning():
    results, new = SeasonalAdjuster(**PERCENT).fit(SHARE[:117]), SHARE[117:].copy()
    new.iloc[1] = 100
    with pytest.warns(OptsmoothWarning, match="100 at 2023-11-01, but its model is logit"):
        later = results.append(new)
    assert later.adjusted.iloc[-2] == 100
    assert later.diagnostics(stability=False)["statistic"].notna().any()


@pytest.mark.parametrize("ceiling", [100, 92], ids=["in", "on"])
def test_yearly_totals_and_sums_are_kept(ceiling):
    data = SHARE.clip(upper=ceiling)
    results = SeasonalAdjuster(model="logit", bounds=(0, ceiling), annual_totals=True).fit(data)
    assert_allclose(results.adjusted.resample("YS").sum(), data.resample("YS").sum())
    frame = pd.DataFrame({"a": 0.3 * data, "b": 0.7 * data[::-1].to_numpy()}).eval("all = a + b")
    adjusted = frame.optsmooth.adjust(sums={"all": ["a", "b"]}, **PERCENT)
    assert_allclose(adjusted["a"] + adjusted["b"], adjusted["all"])


def test_gaps_a_launch_a_country_and_a_regressor():
    rng, days = np.random.default_rng(0), pd.date_range("2021", periods=400)
    price, calm = pd.Series(rng.normal(size=400), days), 1 + rng.normal(0, 0.05, 400)
    data = expit(calm + (days.day_of_week > 4) + 0.2 * price)
    data.iloc[:40], data.iloc[100:110] = 0, np.nan
    results = SeasonalAdjuster(model="logit", bounds=(0, 1), country="DE").fit(data, exog=price)
    assert_allclose([results.adjusted[:40], results.trend[:40]], 0, atol=1e-12)
    assert np.nanstd((results.adjusted - expit(calm))[40:]) < 0.01


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ("auto", "floor and the ceiling"),
        ((0, None), "floor and the ceiling"),
        ((0, 1), "0 to 1, but"),
    ],
)
def test_bounds_that_do_not_fit_are_refused(bounds, cause):
    with pytest.raises(InputError, match=cause):
        SeasonalAdjuster(model="logit", bounds=bounds).fit(SHARE)


@pytest.mark.parametrize("method", ["transform", "inverse_transform", "append"])
def test_later_values_outside_the_bounds_are_refused(method):
    results = SeasonalAdjuster(**PERCENT).fit(SHARE[:108])
    with pytest.raises(InputError, match="0 to 100, but"):
        getattr(results, method)(2 * SHARE[108:])


def test_the_command(tmp_path, capsys):
    SHARE.to_csv(tmp_path / "rate.csv")
    files = [str(tmp_path / name) for name in ("rate.csv", "out.csv", "report.html")]
    flags = ["--model", "logit", "--bounds", "0", "100", "-o", files[1], "--report", files[2]]
    assert main(["adjust", files[0], *flags[:2]]) == 2
    assert "Give them with --bounds." in capsys.readouterr().err
    assert main(["adjust", files[0], *flags]) == 0
    expected = SeasonalAdjuster(**PERCENT).fit(SHARE).adjusted
    assert_allclose(pd.read_csv(files[1])["adjusted"], expected, rtol=1e-6)
