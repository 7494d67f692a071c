"""Each series of a frame comes back under its own labels."""

import io

import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError, OptsmoothWarning, datasets

AIR = datasets.load("airline").rename_axis("date")
SMOOTH = AIR.optsmooth.smooth(0.3)
NESTED = pd.concat({("y", "a"): AIR * 100, ("x", "a"): AIR, ("x", "b"): AIR * 10}, axis=1)
STACKED = pd.concat(
    {(shop, kind): AIR * shop for shop in (1, 2) for kind in "ab"}, names=["shop", "kind"]
).rename("v")


@pytest.mark.parametrize(
    ("columns", "treated"),
    [(None, [0, 1, 2]), ("x", [1, 2]), (("x", "b"), [2]), ([("x", "b"), "y", "y"], [0, 2])],
)
def test_nested_columns(columns, treated):
    found = NESTED.optsmooth.smooth(0.3, columns=columns)
    assert found.columns.equals(NESTED.columns)
    for at, scale in enumerate((100, 1, 10)):
        np.testing.assert_allclose(found.iloc[:, at], scale * (SMOOTH if at in treated else AIR))


def test_nested_columns_beside_dates_and_keys():
    long = pd.concat({"n": NESTED, "s": NESTED * 2}, names=["region"]).reset_index()
    found = long.iloc[::-1].optsmooth.smooth(0.3, by="region").iloc[::-1]
    np.testing.assert_allclose(found["x", "b"], np.append(10 * SMOOTH, 20 * SMOOTH))


@pytest.mark.parametrize(
    "frame",
    [
        pd.read_csv(io.StringIO(AIR.rename("v").to_csv()), dtype_backend="pyarrow"),
        pd.DataFrame({"year": AIR.index.year, "month": AIR.index.month, "v": AIR.to_numpy()}),
        pd.DataFrame({"month": AIR.index.year * 100 + AIR.index.month, "v": AIR.to_numpy()}),
        pd.DataFrame({"when": AIR.index.strftime("%d.%m.%Y"), "v": AIR.to_numpy()}),
        pd.DataFrame({"time": AIR.index.year + (AIR.index.month - 1) / 12, "v": AIR.to_numpy()}),
        pd.DataFrame({"timestamp": AIR.index.as_unit("s").asi8 + 1.5e9, "v": AIR.to_numpy()}),
        AIR.rename("v").reset_index().assign(quarter=AIR.index.to_period("Q").astype(str)),
        pd.concat({"only": AIR.rename_axis(None)}).to_frame("v"),
    ],
)
def test_dates_in_columns_or_levels_order_the_rows(frame):
    rows = np.random.default_rng(0).permutation(len(AIR))
    found = frame.iloc[rows].optsmooth.smooth(0.3)
    np.testing.assert_allclose(found["v"], SMOOTH.iloc[rows])
    pd.testing.assert_frame_equal(found.drop(columns="v"), frame.iloc[rows].drop(columns="v"))


@pytest.mark.parametrize("name", ["hour", "time"])
def test_days_and_times_in_columns_of_their_own(name):
    hours = pd.date_range("2020", periods=len(AIR), freq="h")
    frame = pd.DataFrame({"date": hours.date, name: getattr(hours, name), "v": AIR.to_numpy()})
    found = frame.sample(frac=1, random_state=0).optsmooth.smooth(0.3).sort_index()
    np.testing.assert_allclose(found["v"], SMOOTH)


def test_parts_of_the_date_are_passed_through():
    frame = AIR.to_frame("v").assign(month=AIR.index.month, years=AIR.index.month)
    found = frame.optsmooth.smooth(0.3)
    assert [found[name].equals(frame[name]) for name in frame] == [False, True, False]


def test_a_column_of_doubtful_dates_says_so():
    frame = pd.DataFrame({"day": ["01/02/2020", "03/04/2020", "05/06/2020"], "v": [1, 2, 3]})
    with pytest.warns(OptsmoothWarning, match="The column 'day' looks like dates.*ambiguous"):
        frame.optsmooth.smooth(0.5)


@pytest.mark.parametrize("frame", [STACKED.to_frame(), STACKED.reset_index()])
@pytest.mark.parametrize("by", [None, "shop", "kind"])
def test_rows_that_differ_in_a_label_are_never_one_series(frame, by):
    with pytest.raises(InputError, match=r"by=\[('shop', 'kind'|'kind', 'shop')\]"):
        frame.optsmooth.smooth(0.3, by=by)
    found = frame.optsmooth.smooth(0.3, by=["shop", "kind"])
    np.testing.assert_allclose(found["v"].iloc[-len(AIR) :], 2 * SMOOTH)


def test_a_stacked_series_is_refused_whole_and_treated_by_group():
    with pytest.raises(InputError, match=r"by=\['shop', 'kind'\]"):
        STACKED.optsmooth.smooth()
    shuffled = STACKED.sample(frac=1, random_state=0)
    found = shuffled.groupby(["shop", "kind"]).transform(lambda each: each.optsmooth.smooth(0.3))
    np.testing.assert_allclose(found.sort_index().loc[1, "b"], SMOOTH)


def test_repeated_readings_with_no_label_are_one_series():
    twice = pd.concat([AIR, AIR + 1]).to_frame("a").assign(b=lambda frame: frame["a"] * 2, unit="t")
    assert twice.reset_index().optsmooth.smooth(0.3).shape == (288, 4)


def test_a_key_need_not_be_a_whole_number():
    depths = pd.concat([AIR.to_frame("v").assign(depth=depth) for depth in (0.5, 1.5)])
    with pytest.raises(InputError, match=r"by=\['depth'\]"):
        depths.optsmooth.smooth(0.3)
