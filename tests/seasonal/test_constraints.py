"""Yearly totals, bounds and sums on the adjusters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import optsmooth
from optsmooth import (
    InfeasibleError,
    InputError,
    OptsmoothWarning,
    SeasonalAdjuster,
    VariationAdjuster,
)
from optsmooth.cli import main

T = np.arange(120)
WAVE = np.sin(2 * np.pi * T / 12)
MONTHS = pd.date_range("2015-01", periods=T.size, freq="MS", name="date")
SUMS = {"all": ["a", "b"]}


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=T.size)


LOW = pd.Series(np.where(T == 63, 1, np.maximum(8 + 9 * WAVE + 3 * noise(), 0)), MONTHS)
GROWING = pd.Series((100 + 10 * WAVE + noise()) * 1.01**T, MONTHS)
REGIONS = pd.DataFrame({"a": GROWING, "b": LOW}).assign(all=GROWING + LOW)


def assert_parts_add_up(results):
    combine = np.prod if results.model == "multiplicative" else np.sum
    for parts in (results.components.T, [results.trend, results.seasonal, results.resid]):
        assert_allclose(combine(np.array(parts), axis=0), results.observed, atol=1e-9)
    # At the quiet times of a series with zeros, `adjusted` is no quotient.
    is_quiet = (results.seasonal < 0.7) & (combine is np.prod and results.observed.min() == 0)
    whole = combine([results.adjusted, results.seasonal], 0)
    assert_allclose(whole[~is_quiet], results.observed[~is_quiet], atol=1e-9)


def assert_same_totals(adjusted, data, rule="YE", whole=slice(None)):
    sums = (each.resample(rule).sum().iloc[whole] for each in (adjusted, data))
    assert_allclose(*sums, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster, VariationAdjuster])
@pytest.mark.parametrize("totals", [False, True])
def test_data_that_are_never_negative_stay_so(adjuster, totals):
    free = adjuster(model="additive", bounds=None, annual_totals=totals).fit(LOW)
    results = adjuster(model="additive", annual_totals=totals).fit(LOW)
    assert free.adjusted.min() < -1
    assert 0 <= results.adjusted.min() < 1e-9
    assert_parts_add_up(results)
    assert_allclose(results.transform(LOW), results.adjusted)
    assert_allclose(results.inverse_transform(results.adjusted), LOW, atol=1e-9)
    if totals:
        assert_same_totals(results.adjusted, LOW)
    moved = (results.adjusted - adjuster(model="additive", bounds=None).fit(LOW).adjusted).abs()
    told = f"by {moved.mean():.3g} on average, and by {moved.max():.3g} at most"
    assert told in " ".join(str(results.summary()).split())


def test_later_values_are_never_negative_either():
    results = SeasonalAdjuster(model="additive").fit(LOW[:108])
    later = pd.Series(1.0, MONTHS[108:])
    for found in (
        results.inverse_transform(later),
        results.conf_int()["lower"],
        results.get_forecast(12).conf_int().iloc[:, 0],
    ):
        assert found.min() == pytest.approx(0, abs=1e-12)
        assert found.min() >= 0
    adjusted = results.transform(later)
    assert adjusted.min() == pytest.approx(0.05)
    np.testing.assert_allclose(results.append(later).adjusted[108:], adjusted)
    np.testing.assert_allclose(results.inverse_transform(adjusted), later)
    assert_parts_add_up(results.append(later))
    assert results.transform(-later).min() < -1


def test_constraints_that_do_not_bind_leave_no_trace():
    signed = SeasonalAdjuster().fit(LOW - 1)
    assert signed.adjusted.min() < -1
    for results in (signed, SeasonalAdjuster(bounds=(0, 1000)).fit(GROWING)):
        assert "bounds" not in results.components
        assert "Constraints" not in str(results.summary())


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_bounds_of_ones_own(model):
    data = pd.Series(90 + 5 * WAVE + noise(), MONTHS)
    results = SeasonalAdjuster(model=model, bounds=(89, 91)).fit(data[:108])
    longer = results.append(data[108:] + 3)
    for each in (results, longer):
        assert each.adjusted.agg(["min", "max"]).tolist() == pytest.approx([89, 91])
        assert_parts_add_up(each)
    assert results.inverse_transform(results.adjusted).max() > 94
    with pytest.raises(InfeasibleError, match=r"upper bound .* from 20..-01-01 to 20..-12-01"):
        SeasonalAdjuster(model=model, bounds=(None, 80), annual_totals=True).fit(data)


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_fiscal_years(model):
    results = SeasonalAdjuster(model=model, annual_totals="MAR").fit(GROWING)
    assert_same_totals(results.adjusted, GROWING, "YE-MAR", slice(1, -1))
    assert_parts_add_up(results)
    assert "years to March" in " ".join(str(results.summary()).split())


def test_a_series_that_starts_late_has_no_total_for_its_first_months():
    adjuster = SeasonalAdjuster(model="multiplicative", annual_totals=True)
    padded = adjuster.fit(GROWING.mask(T < 9)).adjusted
    assert_allclose(padded[9:], adjuster.fit(GROWING[9:]).adjusted, rtol=2e-3)


@pytest.mark.parametrize("totals", [False, True])
def test_sums_totals_and_bounds_hold_at_once(totals):
    results = REGIONS.optsmooth.decompose(sums=SUMS, annual_totals=totals)
    adjusted = pd.DataFrame({name: each.adjusted for name, each in results.items()})
    assert_allclose(adjusted["a"] + adjusted["b"], adjusted["all"], rtol=1e-10)
    assert adjusted.min(axis=None) >= 0
    if totals:
        assert_same_totals(adjusted, REGIONS)
    for each in results.values():
        assert_parts_add_up(each)
    alone = SeasonalAdjuster(bounds=None).fit(GROWING)
    moved = adjusted["a"] / alone.adjusted - 1
    assert results.table.loc["a", "largest_move"] == pytest.approx(moved.abs().max())
    assert moved.abs().max() < 0.05


def test_sums_of_series_that_are_mostly_zero():
    rng, days = np.random.default_rng(0), pd.date_range("2021", periods=300, name="date")
    busy = 1 + 2 * (days.day_of_week.to_numpy()[:, None] > 4)
    frame = pd.DataFrame(rng.gamma(2, 4, (300, 2)) * busy * (rng.random((300, 2)) < 0.3), days)
    frame = frame.set_axis(["a", "b"], axis=1).assign(all=frame.sum(axis=1))
    adjusted = frame.optsmooth.adjust(sums=SUMS, model="multiplicative")
    assert_allclose(adjusted["a"] + adjusted["b"], adjusted["all"], rtol=1e-9)
    assert adjusted.min(axis=None) == 0 < adjusted[frame > 0].min(axis=None)


def test_totals_do_not_let_the_correction_for_noisy_sums_wander():
    rng, days = np.random.default_rng(0), pd.date_range("2021", "2021-12-31")
    means = 2 + 4 * (days.day_of_week.to_numpy()[:, None] == [2, 5])
    frame = pd.DataFrame(rng.poisson(means), days, ["a", "b"]).eval("all = a + b")
    results = frame.optsmooth.decompose(sums=SUMS, annual_totals=True, model="multiplicative")
    monthly = results["all"].components["sums"].resample("MS").mean()
    assert_allclose(monthly, 1, atol=0.05)


def test_sums_in_a_long_table_whose_series_differ_in_span():
    long = REGIONS.melt(var_name="region", ignore_index=False).reset_index().iloc[3:]
    long = long.assign(double=2 * long["value"]).sample(frac=1, random_state=0)
    with pytest.warns(OptsmoothWarning, match="not imposed .* '2015-03-01'"):
        adjusted = long.optsmooth.adjust(by="region", sums=SUMS)
    for column in ("value", "double"):
        wide = adjusted.pivot(index="date", columns="region", values=column).iloc[3:]
        assert_allclose(wide["a"] + wide["b"], wide["all"], rtol=1e-10)


def test_sums_hold_in_both_hours_when_the_clocks_go_back():
    hours = pd.date_range("2021-10-28", periods=T.size, freq="h", tz="Europe/Paris")
    frame = REGIONS.set_axis(hours)
    adjusted = frame.optsmooth.adjust(12, sums=SUMS, events=False)
    assert_allclose(adjusted["a"] + adjusted["b"], adjusted["all"], rtol=1e-10)


def test_sums_that_cannot_be_right_are_named():
    with pytest.raises(InputError, match="'c', which is not a series"):
        REGIONS.optsmooth.adjust(sums={"all": ["a", "c"]})
    with pytest.warns(OptsmoothWarning, match="differs from the sum of its parts"):
        REGIONS.assign(all=1.2 * REGIONS["all"]).optsmooth.adjust(sums=SUMS)
    uneven = REGIONS.assign(all=REGIONS["all"] + (T == 30))
    with pytest.raises(InfeasibleError, match=r"2017-01-01 to 2017-12-01.* is 1\. The data"):
        uneven.optsmooth.adjust(sums=SUMS, annual_totals=True)
    with pytest.warns(OptsmoothWarning, match="one of its series failed"):
        REGIONS.assign(b=np.nan).optsmooth.adjust(sums=SUMS, errors="ignore")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"annual_totals": "Spring"}, "the month in which the year ends"),
        ({"annual_totals": "MAR"}, "has no dates"),
        ({"bounds": (2, 1)}, "No value lies within"),
        ({"bounds": (None, 0), "model": "multiplicative"}, "factor that is not positive"),
    ],
)
def test_mistakes_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        SeasonalAdjuster(12, **settings).fit(GROWING.to_numpy())


def test_the_command_has_all_three(tmp_path):
    source, target = str(tmp_path / "in.csv"), str(tmp_path / "out.csv")
    REGIONS.to_csv(source)
    flags = ["--sums", "all=a,b", "--annual-totals", "MAR", "--bounds", "2", "none"]
    assert main(["adjust", source, *flags, "-o", target]) == 0
    adjusted = pd.read_csv(target, index_col=0, parse_dates=True)
    assert_allclose(adjusted["a"] + adjusted["b"], adjusted["all"], rtol=1e-10)
    assert_same_totals(adjusted, REGIONS, "YE-MAR", slice(1, -1))
    assert adjusted.min(axis=None) >= 2
    assert main(["adjust", "--annual-totals", source, "--column", "a", "-o", target]) == 0
    assert_same_totals(pd.read_csv(target, index_col=0, parse_dates=True)["adjusted"], GROWING)


@pytest.mark.parametrize(("months", "value"), [(slice(35, 36), np.nan), (slice(0, 34), 0.0)])
def test_a_year_with_a_gap_or_a_launch_is_not_forced_to_its_total(months, value):
    data = optsmooth.datasets.load("airline").astype(float)
    data.iloc[months] = value
    kept, free = (data.optsmooth.decompose(annual_totals=each) for each in (True, False))
    assert (kept.adjusted / free.adjusted - 1).abs().max() < 0.02
    assert kept.adjusted["1952"].sum() == pytest.approx(data["1952"].sum())
    assert "to December 1951, where a year has a gap" in " ".join(str(kept.summary()).split())


def test_holidays_without_a_row_leave_a_year_whole():
    days = pd.bdate_range("2020-12-28", "2023-01-06")
    days = days[~days.strftime("%m-%d").isin(["01-01", "07-04", "12-24", "12-25", "12-26"])]
    data = pd.Series(np.random.default_rng(0).normal(100 + 5 * days.day_of_week), days)
    adjusted = data.optsmooth.adjust(5, annual_totals=True)
    assert adjusted["2021"].sum() == pytest.approx(data["2021"].sum(), rel=1e-9)


def test_totals_that_lapse_are_told():
    data = optsmooth.datasets.load("airline").astype(float)
    results = data[:120].optsmooth.decompose(annual_totals=True).append(data[120:131])
    assert "Annual totals lapse for January 1959 to" in " ".join(str(results.summary()).split())
    with pytest.warns(optsmooth.OptsmoothWarning, match="complete a year"):
        results.append(data[131:132])
    with pytest.warns(optsmooth.OptsmoothWarning, match="every year has a gap"):
        data.mask(np.arange(144) % 11 == 5).optsmooth.decompose(annual_totals=True)


@pytest.mark.parametrize("frequency", ["MS", "W-SAT"])
def test_a_season_that_never_has_a_row_leaves_a_year_whole(frequency):
    dates = pd.date_range("2015", "2021-12-31", freq=frequency)
    dates = dates[dates.month.isin(range(4, 11))]
    data = pd.Series(np.random.default_rng(0).normal(100 + 5 * dates.month), dates)
    assert_same_totals(data.optsmooth.adjust(annual_totals=True), data, whole=slice(1, -1))


def test_the_fits_bounds_hold_beside_those_of_later_rows():
    data = optsmooth.datasets.load("airline").astype(float)
    results = data[:120].optsmooth.decompose(bounds=(150, 380))
    assert_allclose(results.transform(data), results.append(data[120:]).adjusted)


@pytest.mark.parametrize("model", ["additive", "multiplicative"])
def test_sums_are_the_same_for_rows_that_come_one_by_one(model):
    frame = pd.DataFrame(
        {"a": 50 + 9 * WAVE + noise(), "b": (9 + T) * (2 - WAVE) + noise(1)}, MONTHS
    )
    frame["all"] = frame["a"] + frame["b"]
    results = past = frame[:110].optsmooth.decompose(sums=SUMS, model=model)
    for at in range(110, 120):
        results = results.append(frame[at : at + 1])
    at_once = past.append(frame[110:])
    for name in frame:
        assert_allclose(results[name].adjusted, at_once[name].adjusted, rtol=1e-12)
    assert_allclose(results["a"].adjusted + results["b"].adjusted, results["all"].adjusted)


def test_a_later_sum_that_cannot_be_met_is_named():
    frame = pd.DataFrame({"a": 50 + 9 * WAVE + noise(), "b": 20 + noise(1)}, MONTHS)
    frame["all"] = frame["a"] + frame["b"]
    past = frame[:-1].optsmooth.decompose(sums=SUMS, model="multiplicative")
    with pytest.warns(OptsmoothWarning) as caught:
        past.append(frame[-1:] * [1, 1, 0])
    assert "'all' cannot be met at '2024-12-01'" in str(caught[-1].message)
