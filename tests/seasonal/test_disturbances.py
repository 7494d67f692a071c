"""Spans in which a series left its usual course: how they are found, and what they do not touch."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optsmooth
from optsmooth import InputError, SeasonalAdjuster, VariationAdjuster, datasets
from optsmooth.cli import main

CASES = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "disturbed_scenarios.py"))
MONTHS, MONTHLY_SEASONAL, IN_LOCKDOWN = CASES["make"]("months", CASES["lockdown"], 100)


@pytest.fixture(scope="module")
def locked():
    return SeasonalAdjuster().fit(MONTHS)


def error(results, seasonal, rows):
    return np.std((np.log(results.observed / results.adjusted) - seasonal)[rows])


def covered(results):
    dates = results.observed.index
    spans = results.disturbances[["first", "last"]].itertuples(index=False)
    return np.any([(dates >= first) & (dates <= last) for first, last in spans], axis=0)


@pytest.mark.parametrize("kind", CASES["KINDS"])
@pytest.mark.parametrize("grid", ["weeks", "days"])
def test_the_other_dates_are_adjusted_as_if_the_span_were_named(grid, kind):
    series, seasonal, within = CASES["make"](grid, kind, 100)
    results, dates = SeasonalAdjuster().fit(series), series.index[within]
    told = SeasonalAdjuster(exclude=[(dates[0], dates[-1])]).fit(series)
    assert error(results, seasonal, ~within) < 1.4 * error(told, seasonal, ~within)
    assert covered(results)[within].mean() > 0.7
    assert covered(results)[~within].mean() < 0.05
    assert (results.disturbances["size"].iloc[0] > 0) == (kind.__name__ == "boom")


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])
def test_a_span_is_adjusted_and_followed_by_the_trend(adjuster):
    results = adjuster().fit(MONTHS)
    inside = covered(results)
    assert inside[IN_LOCKDOWN].mean() > 0.8
    assert (results.weights[inside] == 0).all()
    assert error(results, MONTHLY_SEASONAL, inside) < 0.03
    assert np.allclose(results.trend * results.seasonal * results.resid, MONTHS)
    assert np.log(results.resid[inside]).abs().max() < 0.25
    assert adjuster(disturbances=False).fit(MONTHS).disturbances.empty


@settings(max_examples=8)
@given(st.floats(0.3, 3.0), st.integers(0, 99))
def test_what_happens_within_a_span_does_not_reach_the_other_dates(locked, power, seed):
    deep = covered(locked) & (locked.adjusted < 0.6 * locked.adjusted.median())
    changed = MONTHS.copy()
    changed[deep] *= np.random.default_rng(seed).uniform(0.7, 1, deep.sum()) ** power
    moves = np.log(SeasonalAdjuster().fit(changed).adjusted / locked.adjusted)
    assert moves[~covered(locked)].abs().max() < 0.005


def test_the_trend_is_as_well_known_elsewhere_as_in_a_calm_series():
    series, _, within = CASES["make"]("weeks", CASES["lockdown"], 100)
    dates = series.index[within]
    found, told = (
        np.log(adjuster.fit(series).conf_int(component="trend")).diff(axis=1)["upper"][~within]
        for adjuster in (SeasonalAdjuster(), SeasonalAdjuster(exclude=[(dates[0], dates[-1])]))
    )
    assert found.median() == pytest.approx(told.median(), rel=0.25)


@pytest.mark.parametrize("name", ["airline", "uk_driver_deaths", "uk_gas", "uk_lung_deaths", "co2"])
def test_a_calm_series_has_none(name):
    table = datasets.load(name).optsmooth.decompose().disturbances
    assert table.empty
    assert list(table) == ["first", "last", "size"]


def test_a_clean_shift_is_an_event():
    series = CASES["make"]("weeks", CASES["calm"], 100)[0]
    series[170:] *= 0.5
    results = series.optsmooth.decompose()
    assert results.disturbances.empty
    assert results.events.set_index("date")["kind"][series.index[170]] == "shift"


def test_an_outage_of_some_days_in_hours():
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=24 * 84, freq="h")
    daily = 0.5 * np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    dip = np.interp(np.arange(times.size) / 24, [40, 42, 46, 52], [0, -1.5, -1, 0])
    series = pd.Series(200 * np.exp(daily + dip + rng.normal(0, 0.05, times.size)), times)
    results = series.optsmooth.decompose()
    assert covered(results)[dip < -0.3].all()
    assert error(results, daily, dip == 0) < 0.01


def test_holidays_are_learnt_from_the_other_years():
    series, _, _ = CASES["make"]("days", CASES["calm"], 100)
    dates = series.index
    fourth = (dates.month == 7) & (dates.day == 4)
    slump = np.interp(np.arange(dates.size), [830, 860, 960, 1100], [0, -1.5, -1.2, 0])
    series *= np.exp(slump + fourth * np.where(slump < 0, 0.8, -0.4))
    results = SeasonalAdjuster(country="US").fit(series)
    ahead = results.forecast("2022-07-11")
    assert np.log(ahead["2022-07-04"] / ahead["2022-07-11"]) == pytest.approx(-0.4, abs=0.1)


def test_a_storm_that_still_goes_on_is_where_forecasts_and_later_rows_start():
    series = CASES["make"]("weeks", CASES["storm"], 100)[0]
    past, new = series[:-3], series[-3:]
    results = SeasonalAdjuster().fit(past)
    assert results.disturbances["last"].iloc[-1] == past.index[-1]
    assert "still going on" in str(results.summary())
    assert np.allclose(results.forecast(3), new, rtol=0.15)
    longer = results.append(new)
    assert longer.events.equals(results.events)
    assert longer.disturbances.equals(results.disturbances)
    assert results.freeze().fit(series).disturbances["last"].iloc[-1] == series.index[-1]


def test_spans_are_frozen_and_saved(locked, tmp_path):
    dates = ["first", "last"]
    assert locked.freeze().fit(MONTHS[6:]).disturbances[dates].equals(locked.disturbances[dates])
    locked.save(tmp_path / "fit")
    loaded = optsmooth.load(tmp_path / "fit")
    assert loaded.disturbances.equals(locked.disturbances)
    assert np.allclose(loaded.transform(MONTHS), locked.adjusted)
    unaware = SeasonalAdjuster(disturbances=False).fit(MONTHS)
    assert unaware.freeze().set_params(disturbances="auto").fit(MONTHS).disturbances.empty


def test_what_the_user_says_of_a_span_comes_first():
    dates = MONTHS.index[IN_LOCKDOWN]
    assert SeasonalAdjuster(exclude=[(dates[0], dates[-1])]).fit(MONTHS).disturbances.empty
    closed = pd.Series(1.0 * (MONTHS.index == dates[2]), MONTHS.index, name="closed")
    assert "closed" in set(SeasonalAdjuster().fit(MONTHS, exog=closed).calendar["term"])
    named = SeasonalAdjuster(events=[(dates[2], "spike")]).fit(MONTHS)
    assert dates[2] in set(named.events["date"])


def test_yearly_totals_hold_through_a_span():
    results = SeasonalAdjuster(annual_totals=True).fit(MONTHS)
    assert not results.disturbances.empty
    assert np.allclose(results.adjusted.resample("YS").sum(), MONTHS.resample("YS").sum())


def test_the_findings_the_plots_and_the_checks_know_the_span(locked):
    first = locked.disturbances["first"].iloc[0]
    assert f"left its usual course from {first:%B %Y}" in " ".join(str(locked.summary()).split())
    for figure in (locked.plot(), locked.plot_adjusted()):
        assert "disturbance" in figure.axes[0].get_legend_handles_labels()[1]
    table = locked.diagnostics(stability=False)
    assert table.loc["seasonal strength", "statistic"] > 0.95
    assert table["passed"].dropna().all()


def test_frames_count_them():
    calm = CASES["make"]("months", CASES["calm"], 100)[0]
    many = pd.DataFrame({"calm": calm, "locked": MONTHS}).optsmooth.decompose()
    assert many.table["disturbances"].tolist() == [0, 1]


def test_the_flag_that_the_findings_offer_turns_the_search_off(tmp_path, capsys):
    MONTHS.rename("y").rename_axis("date").to_csv(tmp_path / "y.csv")
    for flags, expected in (([], True), (["--disturbances", "none"], False)):
        assert main(["adjust", str(tmp_path / "y.csv"), *flags]) == 0
        findings = " ".join(capsys.readouterr().err.split())
        assert ("usual course" in findings) == expected
        assert (findings.count("--disturbances none") == 1) == expected


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])
def test_a_list_of_spans_is_pointed_to_exclude(adjuster):
    with pytest.raises(InputError, match="exclude"):
        adjuster(disturbances=[("2020-03", "2020-06")]).fit(MONTHS)


def test_centuries_are_searched_in_stretches_even_if_one_is_empty():
    steps = np.arange(12 * 390)
    values = 100 + 10 * np.sin(np.pi * steps / 6) + np.random.default_rng(0).normal(size=steps.size)
    values[1100:2400] = np.nan
    values[4000:4008] *= [0.5, 0.2, 0.25, 0.5, 0.6, 0.5, 0.7, 0.8]
    found = SeasonalAdjuster(12).fit(values).disturbances
    assert found[["first", "last"]].to_numpy().tolist() == [[4000, 4007]]
