"""The command, run every month with --save and --load."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optsmooth
from optsmooth.cli import main

AIRLINE = optsmooth.datasets.load("airline").astype(float)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def adjust(data, flags, status=0):
    data.to_csv("in.csv")
    assert main(f"adjust in.csv -q -o out.csv {flags}".split()) == status
    return None if status else pd.read_csv("out.csv", index_col=0)


def test_published_figures_stay_as_the_file_grows(capsys):
    before = adjust(AIRLINE[:120], "--save m.osm --model multiplicative")
    for rows in (120, 121, 126):
        after = adjust(AIRLINE[:rows], "--load m.osm --save m.osm --model multiplicative")
        pd.testing.assert_frame_equal(after[: len(before)], before, check_exact=True)
        before = after
    fit = AIRLINE[:120].optsmooth.decompose(model="multiplicative")
    np.testing.assert_allclose(after["adjusted"][120:], fit.transform(AIRLINE[120:126]))
    assert not capsys.readouterr().err


def test_a_refit_keeps_the_settings_and_the_rows_that_the_file_lacks():
    adjust(AIRLINE[:120], "--save m.osm --model additive")
    found = adjust(AIRLINE[100:], "--load m.osm --refit --events none")
    expected = AIRLINE.optsmooth.adjust(model="additive", events=False)
    np.testing.assert_allclose(found["adjusted"], expected[100:])


def test_changed_old_values_are_named_and_kept(capsys):
    before = adjust(AIRLINE[:120], "--save m.osm")
    revised = AIRLINE.drop(AIRLINE.index[50])
    revised.iloc[2] = 133.5
    after = adjust(revised, "--load m.osm")
    pd.testing.assert_frame_equal(after[:119], before.drop(before.index[50]), check_exact=True)
    said = capsys.readouterr().err
    assert "2 old values" in said
    assert "1949-03-01 (132 to 133.5), 1953-03-01 (its row is gone)" in said
    assert adjust(revised, "--load m.osm --refit")["passengers"].iloc[2] == 133.5
    assert "The refit uses the file's" in capsys.readouterr().err


def test_empty_rows_at_the_end_are_filled_later(capsys):
    adjust(AIRLINE.mask(np.arange(144) >= 134), "--save m.osm")
    after = adjust(AIRLINE.mask(np.arange(144) >= 136), "--load m.osm")
    assert after["adjusted"].count() == 136
    assert not capsys.readouterr().err


def test_many_series_add_up_and_none_is_lost(capsys):
    deaths = optsmooth.datasets.load("uk_lung_deaths").to_numpy()
    frame = AIRLINE[:72].to_frame("a").assign(b=deaths / 10).eval("all = a + b").eval("old = a + 9")
    before = adjust(frame[:60], "--sums all=a,b --save m.osm")
    grown = frame.rename(columns={"old": "new"})
    after = adjust(grown, "--all-columns --load m.osm --save m.osm")
    pd.testing.assert_frame_equal(after.iloc[:60, :3], before.iloc[:, :3], check_exact=True)
    np.testing.assert_allclose(after["a"] + after["b"], after["all"])
    saved = optsmooth.load("m.osm")
    assert list(saved) == ["a", "b", "all", "old", "new"]
    np.testing.assert_allclose(after["a"][60:], saved["a"].transform(grown["a"][60:]), rtol=0.05)
    said = capsys.readouterr().err
    assert "fitted afresh. (Series 'new'.)" in said
    assert "lacks 'old'" in said


def test_flags_are_compared_by_meaning_and_may_restore_a_default():
    AIRLINE[:48].optsmooth.decompose(12, model="additive", bounds=(0, None)).save("m.osm")
    adjust(AIRLINE[:50], "--load m.osm --periods 12 --bounds 0.0 none --events auto")
    adjust(AIRLINE[:50], "--load m.osm --model auto", status=2)
    adjust(AIRLINE, "--load m.osm --save m.osm --model auto --refit")
    assert optsmooth.load("m.osm").model == "multiplicative"


def test_numbers_that_name_series_match_their_text(capsys):
    wide = pd.DataFrame({1: AIRLINE[:50], 2: AIRLINE[:50] ** 0.5})
    wide[3] = wide[1] + wide[2]
    wide[:48].optsmooth.decompose(sums={3: [1, 2]}).save("m.osm")
    long = wide.melt(var_name="shop", ignore_index=False)
    adjust(long, "--by shop --sums 3=2,1 --load m.osm --save m.osm")
    assert not capsys.readouterr().err
    assert {name: each.nobs[0] for name, each in optsmooth.load("m.osm").items()} == dict.fromkeys(
        (1, 2, 3), 50
    )


def test_a_month_that_is_passed_over_is_named(capsys):
    adjust(AIRLINE[:48], "--save m.osm")
    adjust(AIRLINE[49:50], "--load m.osm")
    assert "no row between 1952-12-01 and 1953-02-01" in capsys.readouterr().err


def test_a_file_that_grows_past_a_change_of_the_clocks():
    times = pd.date_range(end="2021-11-01", periods=120, freq="h", tz="Europe/Berlin", name="time")
    data = pd.Series(100 + 10 * np.sin(times.hour.to_numpy() * np.pi / 12), times, name="load")
    adjust(data[:90], "--save m.osm --model additive")
    np.testing.assert_allclose(adjust(data, "--load m.osm")["adjusted"], 100, atol=0.01)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--refit", "--refit needs --load"),
        ("--load absent.osm", "no file 'absent.osm'"),
        ("--load in.csv", "not a saved optsmooth model"),
        ("--load m.txt --model additive", "--model differs from the saved"),
        ("--load m.txt --all-columns", "holds one series"),
        ("--load m.txt --table m.txt", "would overwrite that of --load"),
        ("--save in.csv", "would overwrite the input"),
    ],
)
def test_mistakes_are_named_and_cost_nothing(flags, cause, capsys):
    AIRLINE[:48].optsmooth.decompose().save("m.txt")
    content = Path("m.txt").read_bytes()
    adjust(AIRLINE, flags, status=2)
    assert cause in capsys.readouterr().err
    assert Path("m.txt").read_bytes() == content
    assert not Path("out.csv").exists()


def test_another_series_is_named(capsys):
    adjust(AIRLINE[:48].rename("south"), "--save m.osm")
    adjust(AIRLINE[48:50].rename("north"), "--load m.osm")
    assert "saved for the series 'south', but the file has 'north'" in capsys.readouterr().err


def test_a_refit_keeps_the_events_that_were_named(capsys):
    adjust(AIRLINE[:48], "--save m.osm --events none --event 1950-03 shift --event 1951-03 spike")
    adjust(AIRLINE[:50], "--load m.osm --event 1950-03 shift")
    adjust(AIRLINE[:50], "--load m.osm --event 1952-03 shift", status=2)
    adjust(AIRLINE, "--load m.osm --save m.osm --refit --event 1955-03 spike --event 1951-03 shock")
    assert optsmooth.load("m.osm").events["kind"].tolist() == ["shift", "shock", "spike"]


def test_a_refit_tells_of_the_spans_that_it_drops(capsys):
    adjust(AIRLINE[:48], "--save m.osm --exclude 1950-01 1950-03")
    adjust(AIRLINE[:50], "--load m.osm --refit --exclude 1950-01 1950-03 --exclude 1951-01 1951-02")
    assert not capsys.readouterr().err
    adjust(AIRLINE[:50], "--load m.osm --refit --exclude 1951-01 1951-02")
    assert "takes the place of the saved spans" in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["--column b", "--all-columns", "--sums all=a,b", "--by shop"])
def test_no_flag_is_needed_that_the_saved_fit_knows(flags, capsys):
    frame = AIRLINE[:50].to_frame("a").eval("b = a ** 0.9").eval("all = a + b")
    frame = frame.melt(var_name="shop", ignore_index=False) if "--by" in flags else frame
    adjust(frame[frame.index < "1953"], f"--save m.osm {flags}")
    pd.testing.assert_frame_equal(
        adjust(frame, "--load m.osm"), adjust(frame, f"--load m.osm {flags}")
    )
    assert not capsys.readouterr().err


@pytest.mark.parametrize("column", ["b", "1"])
def test_the_column_of_a_long_table_is_remembered(column, capsys):
    frame = AIRLINE[:50].to_frame("a").eval("b = a ** 0.9")
    frame = pd.concat([frame.assign(shop="x"), (2 * frame).assign(shop="y")])
    adjust(frame[frame.index < "1953"], f"--save m.osm --by shop --column {column}")
    adjust(frame[frame.index < "1953-02"], "--load m.osm --save m.osm")
    assert adjust(frame, "--load m.osm").columns.tolist() == ["shop", "b"]
    assert not capsys.readouterr().err


def test_the_time_zone_is_remembered(capsys):
    times = pd.date_range(end="2021-11-01", periods=120, freq="h", tz="Europe/Berlin", name="time")
    data = pd.Series(100 + 10 * np.sin(times.hour.to_numpy() * np.pi / 12), times.tz_localize(None))
    adjust(data[:90].rename("load"), "--save m.osm --model additive --timezone Europe/Berlin")
    later = adjust(data.rename("load"), "--load m.osm")
    np.testing.assert_allclose(later["adjusted"], np.full(120, 100), atol=0.01)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("written", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_saved_dates_tell_the_day_from_the_month(written, capsys):
    days = pd.date_range("2022-01-03", "2022-04-08", name="date")
    data = pd.Series(np.random.default_rng(0).normal(days.day_of_week), days, name="y")
    adjust(data[:-3], "--save m.osm")
    later = data.set_axis(days.strftime(written))
    assert adjust(later[-3:], "--load m.osm").index[0] == "2022-04-06"
    adjust(later[-1:], "--load m.osm", status=2)
    assert "is ambiguous" in capsys.readouterr().err
