"""What appended rows get from the filter: a trend, events, and a level at closing times."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from optsmooth import InputError, OptsmoothWarning, SeasonalAdjuster, VariationAdjuster

BOTH = pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])


def months(n=120, seed=0):
    t, noise = np.arange(n), np.random.default_rng(seed).normal(0, 0.02, n)
    values = 500 * np.exp(0.003 * t + 0.25 * np.sin(2 * np.pi * t / 12) + noise)
    return pd.Series(values, pd.date_range("2012", periods=n, freq="MS"), name="y")


def shop(n=400, sunday=0.5):
    days = pd.date_range("2022-01-03", periods=n)
    week = np.array([0.8, 0.8, 0.9, 1, 1.3, 1.7, sunday])[days.day_of_week]
    return pd.Series(500 * week * np.exp(np.random.default_rng(0).normal(0, 0.05, n)), days)


def summers():
    dates = pd.date_range("2018-01-06", periods=312, freq="W-SAT")
    noise = np.random.default_rng(0).normal(0, 0.05, 312)
    values = 500 * np.exp(-0.3 * np.cos(2 * np.pi * dates.day_of_year / 365) + noise)
    return pd.Series(values * dates.month.isin(range(4, 11)), dates)


def one_by_one(results, new):
    for at in range(len(new)):
        results = results.append(new[at : at + 1])
    return results


def told(results):
    return " ".join(str(results.summary()).split())


@BOTH
@pytest.mark.parametrize(("kind", "left"), [("spike", 0), ("shift", 1), ("shock", 0.7)])
def test_an_event_is_listed_at_once_and_then_proves_its_kind(adjuster, kind, left):
    data = months()
    data.iloc[102:] *= 1.6 ** (left ** np.arange(18.0))
    past = adjuster().fit(data[:96])
    known = len(past.events)
    first = past.append(data[96:103])
    assert first.events[known:][["date", "kind"]].to_numpy().tolist() == [
        [data.index[102], "spike"]
    ]
    last, at_once = one_by_one(first, data[103:]), past.append(data[96:])
    assert last.events[known:][["date", "kind"]].to_numpy().tolist() == [[data.index[102], kind]]
    assert last.events["size"].iloc[-1] == pytest.approx(0.6, abs=0.08)
    pd.testing.assert_frame_equal(last.events, at_once.events)
    pd.testing.assert_frame_equal(last.components, at_once.components)
    pd.testing.assert_frame_equal(last.components[:103], first.components)
    assert_allclose(last.components.prod(axis=1), data)


def test_a_small_shift_is_found_by_the_values_after_it():
    data = months(180)
    data.iloc[168:] *= 1.07
    events = data[:160].optsmooth.decompose().append(data[160:]).events
    assert events["kind"].tolist() == ["shift"]
    assert abs(data.index.get_loc(events["date"][0]) - 168) <= 1


def test_a_gross_error_moves_neither_trend_nor_forecast():
    data = months()
    past, wrong = data[:108].optsmooth.decompose(), data.index[108:] == "2021-06-01"
    found = past.append(data[108:] * np.where(wrong, 1000, 1))
    expected = past.append(data[108:].mask(wrong))
    assert_allclose(found.trend, expected.trend, rtol=0.002)
    assert_allclose(found.forecast(6), expected.forecast(6), rtol=0.002)
    assert found.weights["2021-06-01"] == 0


def test_a_steep_climb_is_followed():
    data = months(102)
    data.iloc[96:] *= 2.0 ** np.arange(1, 7)
    results = data[:96].optsmooth.decompose().append(data[96:])
    assert results.trend.iloc[-1] > 0.4 * results.adjusted.iloc[-1]


def test_settings_hold_in_appended_rows():
    data = months()
    data.iloc[110:114] *= 2
    assert data[:108].optsmooth.decompose(events=False).append(data[108:]).events.empty
    results = data[:111].optsmooth.decompose(exclude=("2021-03", "2021-06")).append(data[111:])
    assert results.events.empty
    assert not results.weights["2021-03":"2021-06"].any()
    assert "The values of March 2021 to June 2021 were excluded" in told(results)
    assert "9 rows (April 2021 to December 2021) came after the fit" in told(results)


@BOTH
@pytest.mark.parametrize("data", [months(), shop(830)], ids=["months", "days"])
def test_the_trend_has_no_step_where_appended_rows_begin(adjuster, data):
    price = pd.Series(np.random.default_rng(1).normal(100, 1, len(data)), data.index, name="price")
    data = data * np.exp(2 - 0.02 * price)
    past = adjuster(model="multiplicative").fit(data[:-24], exog=price)
    results = past.append(data[-24:-12], exog=price)
    assert np.log(results.trend).diff()[-13:].abs().max() < 0.012
    assert results.resid[-12:].mean() == pytest.approx(1, abs=0.04)
    assert (results.forecast(12, exog=price) / data[-12:]).mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("model", ["multiplicative", "additive"])
@pytest.mark.parametrize("days", [2, 10])
@pytest.mark.parametrize("fitted", [400, 410])
def test_a_short_closure_is_not_the_end(model, days, fitted):
    data = shop(417)
    closed = data[:410].mask(np.arange(410) >= 410 - days, 0.0)
    results = one_by_one(closed[:fitted].optsmooth.decompose(model=model), closed[fitted:])
    assert_allclose(results.forecast(7), data[410:], rtol=0.2)
    assert not results.get_forecast(7).conf_int()["lower"].any()
    assert "passing closure" in told(results)
    reopened = results.append(data[410:411])
    assert data.index[410] not in reopened.events["date"].tolist()
    assert reopened.get_forecast(1).conf_int()["lower"].item() > 200


def test_zeros_that_go_on_for_months_are_the_end_until_values_return():
    data = shop(470)
    stopped = data[:400].optsmooth.decompose().append(0 * data[400:460])
    assert not stopped.get_forecast(7).summary_frame().any(axis=None)
    assert "take it to have stopped" in told(stopped)
    assert_allclose(stopped.append(data[460:463]).forecast(7), data[463:], rtol=0.2)


@pytest.mark.parametrize("model", ["multiplicative", "additive"])
def test_an_idle_span_goes_on_in_appended_zeros(model):
    data = months().mask(lambda each: each.index.year == 2020, 0.0)
    past = data[:102].optsmooth.decompose(model=model)
    results = one_by_one(past, data[102:])
    assert not results.adjusted["2020"].any()
    assert not results.trend["2020"].any()
    assert_allclose(results.adjusted[102:], past.transform(data[102:]))
    assert_allclose(results.trend["2021"], results.adjusted["2021"], rtol=0.08)


@BOTH
def test_a_closed_season_holds_the_level_even_if_it_begins_a_week_early(adjuster):
    data = summers()
    data["2023-10-25":] = 0.0
    past, new = adjuster().fit(data[:-52]), data[-52:]
    results, projected = past.append(new), past.transform(new)
    assert results.adjusted.between(280, 440).all()
    assert_allclose(results.adjusted[-52:], projected)
    assert_allclose(past.inverse_transform(projected), new)
    assert results.get_forecast("2024-07").conf_int()["lower"].iloc[-1] > 400


def test_closing_days_before_the_sample_hold_the_level_of_their_own_time():
    data = shop(sunday=0)
    earlier = data[200:].optsmooth.decompose().transform(data[:100] / 3)
    assert_allclose(earlier[3:], earlier.median(), rtol=0.2)


def test_empty_rows_at_the_end_change_nothing():
    data = months()
    plain = data[:100].optsmooth.decompose()
    held = plain.append(data[100:].mask(data.index[100:] > "2020-08")).append(data[104:])
    pd.testing.assert_frame_equal(held.components, plain.append(data[100:]).components)
    padded = data.mask(np.arange(120) >= 100).optsmooth.decompose().append(data[100:103])
    assert_allclose(padded.forecast(6), plain.append(data[100:103]).forecast(6), rtol=0.01)


def test_both_rows_of_a_repeated_hour_are_appended():
    times = pd.date_range(end="2021-10-31 06:00", periods=500, freq="30min", tz="Europe/Berlin")
    noise = np.random.default_rng(0).normal(size=500)
    data = pd.Series(100 + 10 * np.sin(times.hour.to_numpy() * np.pi / 12) + noise, times)
    past = data[:-16].optsmooth.decompose()
    pd.testing.assert_frame_equal(
        one_by_one(past, data[-16:]).components, past.append(data[-16:]).components
    )


def test_a_mistyped_year_is_refused():
    with pytest.raises(InputError, match="2222-01-01 is far from the others"):
        months().optsmooth.decompose().append(pd.Series(1.0, pd.to_datetime(["2222-01-01"])))


@pytest.mark.parametrize(("adjuster", "value"), [(SeasonalAdjuster, -5), (VariationAdjuster, 0)])
def test_a_frozen_refit_takes_what_append_took(adjuster, value):
    data = months().mask(lambda each: each.index == "2021-12-01", value)
    past = adjuster(model="multiplicative").fit(data[:-1])
    with pytest.warns(OptsmoothWarning, match="its model is multiplicative"):
        results = past.append(data[-1:])
    with pytest.warns(OptsmoothWarning, match="its model is multiplicative"):
        again = results.freeze().fit(data)
    assert_allclose(again.adjusted, results.adjusted, rtol=0.005)


@pytest.mark.parametrize("sums", [None, {"all": ["a", "b"]}])
def test_the_call_in_a_report_repeats_appended_and_summed_figures(sums, tmp_path):
    frame = pd.DataFrame({"a": months(48), "b": months(48, 1)}).eval("all = a + b")
    results = frame[:40].optsmooth.decompose(sums=sums).append(frame[40:])["a"]
    results.report(tmp_path / "a.html")
    code = re.search(r"<pre><code>(.*?)</code>", (tmp_path / "a.html").read_text("utf-8"), re.S)[1]
    *_, call = html.unescape(code).splitlines()
    again = eval(call, {"SeasonalAdjuster": SeasonalAdjuster, "data": frame["a"], "frame": frame})
    pd.testing.assert_series_equal(again.adjusted, results.adjusted)


def test_a_shift_is_followed_even_if_only_spikes_are_sought():
    data = months(132)
    data.iloc[110:] *= 1.5
    spikes, none = (
        data[:108].optsmooth.decompose(events=each).append(data[108:])
        for each in (["spike"], False)
    )
    assert set(spikes.events["kind"]) == {"spike"}
    assert spikes.trend.iloc[122] > none.trend.iloc[116]


def test_intervals_widen_when_appended_rows_are_rougher():
    data = shop(700)
    data.iloc[400:] *= np.exp(np.random.default_rng(1).normal(0, 0.14, 300))
    results = data[:400].optsmooth.decompose().append(data[400:500])
    limits = results.get_forecast(200).conf_int()
    assert data[500:].between(limits["lower"], limits["upper"]).mean() > 0.9


def test_a_fit_that_later_values_outgrow_says_so():
    data = months()
    assert "Refit it" in told((0 * data[:96]).optsmooth.decompose().append(data[96:]))
    assert "Refit it" not in told(data[:96].optsmooth.decompose().append(0 * data[96:]))


@pytest.mark.parametrize("fitted", [400, 460])
def test_excluded_zeros_are_not_the_end(fitted):
    data = shop(467)
    closed = data[:460].mask(np.arange(460) >= 410, 0.0)
    past = closed[:fitted].optsmooth.decompose(exclude=(data.index[399], data.index[459]))
    results = one_by_one(past, closed[fitted:])
    assert_allclose(results.forecast(7), data[460:], rtol=0.2)
    assert "has been zero" not in told(results)


@pytest.mark.parametrize(
    ("data", "model", "idle"),
    [
        (months(400), "additive", 2),
        (np.random.default_rng(0).poisson(shop() / 50) + 0 * shop(), "multiplicative", 42),
        (shop(sunday=0), "multiplicative", 42),
    ],
    ids=["months", "counts", "days"],
)
def test_a_series_that_stops_in_appended_rows_becomes_idle(data, model, idle):
    past, new = data[:300].optsmooth.decompose(model=model), data[300:].copy()
    new.iloc[10:80] = 0.0
    results, projected = past.append(new), past.transform(new)
    assert not results.trend[310 + idle : 380].any()
    assert not results.adjusted[310 + idle : 380].any()
    assert results.trend[381:].all()
    assert_allclose(results.adjusted[300:], projected)
    assert_allclose(past.inverse_transform(projected), new, atol=1e-9)
    pd.testing.assert_frame_equal(one_by_one(past, new).components, results.components)


def test_the_usual_zeros_of_a_slow_seller_are_not_idle():
    data = pd.Series(np.random.default_rng(0).poisson(0.5, 240), months(240).index)
    assert data[:120].optsmooth.decompose().append(data[120:]).trend.all()


def test_a_stiff_trend_finds_the_level_after_a_shift_that_goes_on_growing():
    t, noise = np.arange(4400), np.random.default_rng(0).normal(size=4400)
    data = pd.Series(
        100 + 10 * np.sin(2 * np.pi * t / 12) + 9 * np.sin(2 * np.pi * t / 1300) + noise
    )
    data.iloc[4100:] += np.minimum(np.linspace(20, 40, 300), 22)
    results = data[:4000].optsmooth.decompose((12, 1300)).append(data[4000:])
    assert abs(results.resid[4160:4220].mean()) < 0.75


def test_a_rush_of_some_hours_hardly_moves_the_trend_and_a_lasting_one_does():
    hours = pd.date_range("2023-01-02", periods=960, freq="h")
    noise = np.random.default_rng(0).normal(size=960)
    data = pd.Series(100 + 10 * np.sin(hours.hour.to_numpy() * np.pi / 12) + noise, hours)
    data.iloc[840:] += 40
    trend = data[:800].optsmooth.decompose().append(data[800:]).trend
    assert trend[:844].max() < 115
    assert_allclose(trend[890:], 140, atol=1.5)
