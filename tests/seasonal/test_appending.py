"""Later data in every form, added to a fit."""

import datetime

import numpy as np
import pandas as pd
import pytest

import optsmooth
from optsmooth import SeasonalAdjuster, VariationAdjuster
from optsmooth.errors import InputError, OptsmoothWarning

AIRLINE = optsmooth.datasets.load("airline").astype(float)[:60]
MONTHS = AIRLINE.index


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS.strftime("%Y-%m"),
        MONTHS.year * 100 + MONTHS.month,
        pd.Index(MONTHS.date),
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"]),
        pd.MultiIndex.from_product([["north"], MONTHS]),
    ],
)
def test_the_callers_labels_stay(labels):
    data = AIRLINE.set_axis(labels)
    results = data.iloc[:58].optsmooth.decompose().append(data.iloc[58:59]).append(data.iloc[59:])
    assert results.adjusted.index.tolist() == labels.tolist()


def test_labels_of_another_spelling_become_dates():
    results = AIRLINE[:58].set_axis(MONTHS[:58].strftime("%Y-%m")).optsmooth.decompose()
    assert results.append(AIRLINE[58:]).adjusted.index.tolist() == MONTHS.tolist()


def test_one_padded_month():
    padded = AIRLINE.asfreq("D")
    results, month = padded[:"1953-11-01"].optsmooth.decompose(), padded["1953-11-02":]
    expected = results.transform(AIRLINE[-1:]).item()
    assert results.append(month).adjusted.iloc[-1] == pytest.approx(expected)
    assert results.transform(month).dropna().item() == expected


@pytest.mark.parametrize(("adjuster", "value"), [(SeasonalAdjuster, -3), (VariationAdjuster, 0)])
def test_a_value_without_a_logarithm_is_adjusted(adjuster, value):
    results = adjuster(model="multiplicative").fit(AIRLINE[:58])
    new = pd.Series([value, AIRLINE.iloc[-1]], MONTHS[58:])
    with pytest.warns(OptsmoothWarning, match="1953-11-01, but its model is multiplicative"):
        longer = results.append(new[:1])
    longer = longer.append(new[1:])
    np.testing.assert_allclose(longer.adjusted[58:], results.transform(new))
    np.testing.assert_allclose(longer.trend * longer.seasonal * longer.resid, longer.observed)


@pytest.mark.parametrize(
    ("freq", "end", "rows"),
    [("h", "2021-10-31 08:00", 7), ("h", "2021-10-31 08:00", 12), ("D", "2021-04-03", 6)],
)
def test_offsets_that_change_after_the_fit_follow_the_local_clock(freq, end, rows):
    times = pd.date_range(end=end, periods=130, freq=freq, tz="Europe/Berlin")
    phase = times.hour / 24 if freq == "h" else times.day_of_week / 7
    noise = np.random.default_rng(0).normal(0, 0.01, 130)
    data = pd.Series(100 + 10 * np.sin(2 * np.pi * phase.to_numpy()) + noise, times)
    data = data.set_axis([each.isoformat() for each in times])
    results = data.iloc[:-rows].optsmooth.decompose()
    np.testing.assert_allclose(results.transform(data.iloc[-rows:]), 100, atol=0.1)
    longer = results.append(data.iloc[-rows:])
    np.testing.assert_allclose(longer.adjusted, 100, atol=0.1)
    assert longer.forecast(1).index[0].utcoffset() == times[-1].utcoffset()


def test_the_same_instants_in_utc_are_no_change_of_the_clocks():
    data = AIRLINE.tz_localize(datetime.timezone(datetime.timedelta(hours=1)))
    longer = data[:51].optsmooth.decompose().append(data[51:].tz_convert("UTC"))
    assert longer.adjusted.index.equals(data.index)


REGIONS = pd.DataFrame({"a": AIRLINE, "b": AIRLINE[::-1].to_numpy() + 50}).eval("all = a + b")
SUMS = {"all": ["a", "b"]}


def adjusted_of(results):
    return pd.DataFrame({name: each.adjusted for name, each in results.items()})


def test_many_saved_series_are_carried_on_and_add_up(tmp_path):
    first = SeasonalAdjuster().fit(REGIONS[:57], sums=SUMS)
    first.save(tmp_path / "m.osm")
    results = optsmooth.load(tmp_path / "m.osm").append(REGIONS[57:58])
    results = results.append(REGIONS[58:].melt(ignore_index=False))
    found = adjusted_of(results)
    np.testing.assert_array_equal(found[:57], adjusted_of(first))
    np.testing.assert_allclose(found["a"] + found["b"], found["all"])
    np.testing.assert_allclose(found[57:], first.transform(REGIONS[57:]), rtol=0.05)
    np.testing.assert_allclose(first.inverse_transform(first.transform(REGIONS)), REGIONS)
    np.testing.assert_allclose(results.forecast(3).eval("a + b"), results.forecast(3)["all"])
    refitted = adjusted_of(first.append(REGIONS[57:], refit=True))
    np.testing.assert_allclose(refitted, REGIONS.optsmooth.adjust(sums=SUMS))


def test_series_that_are_absent_failed_or_unknown():
    results = REGIONS[:57].assign(b=np.nan).optsmooth.decompose(errors="ignore")
    for refit in (False, True):
        longer = results.append(REGIONS[57:][["a", "b"]], refit)
        assert (longer["a"].nobs, longer["all"].nobs, list(longer.errors)) == ((60,), (57,), ["b"])
    assert results.transform(REGIONS)["b"].isna().all()
    with pytest.raises(InputError, match="No series 'c' was fitted"):
        results.append(REGIONS[57:].assign(c=1.0))
    with pytest.raises(InputError, match="Series 'a': The new data start at"):
        results.append(REGIONS)
    with pytest.raises(InputError, match="seasonal adjustments"):
        optsmooth.OptimalSmoother(0.5).fit(REGIONS).forecast()


def test_a_sum_that_could_not_be_imposed_is_told_once():
    with pytest.warns(OptsmoothWarning, match="not imposed"):
        results = REGIONS[:59].assign(a=AIRLINE[1:]).optsmooth.decompose(sums=SUMS)
    assert results.append(REGIONS[59:])["a"].nobs == (60,)


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_a_series_that_has_stopped_is_forecast_to_stay_so(model):
    data = AIRLINE.mask(MONTHS > "1952-07", 0.0)
    results = data[:58].optsmooth.decompose(model=model)
    assert not results.append(data[58:]).forecast(3).any()
    assert results.append(AIRLINE[58:]).forecast(3).min() > 100


def test_a_new_year_whose_total_exceeds_the_bounds_is_cut_off():
    results = AIRLINE[:48].optsmooth.decompose(annual_totals=True, bounds=(0, 210))
    with pytest.warns(OptsmoothWarning, match="complete a year"):
        assert results.append(AIRLINE[48:]).adjusted.max() == pytest.approx(210)


def test_settings_in_the_callers_labels_hold_in_later_fits():
    data = AIRLINE.set_axis(MONTHS.year * 100 + MONTHS.month)
    results = data.iloc[:59].optsmooth.decompose(exclude=(195001, 195003)).append(data.iloc[59:])
    expected = AIRLINE.optsmooth.decompose(exclude=("1950-01", "1950-03"), model=results.model)
    np.testing.assert_allclose(results.revisions(2).table, expected.revisions(2).table)
