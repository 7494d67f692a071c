import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError
from optsmooth.series.grid import place
from optsmooth.series.periods import choose_periods, name_period


def grid_of(freq, size):
    return place(pd.date_range("2015-01-01", periods=size, freq=freq))[0]


@pytest.mark.parametrize(
    ("freq", "size", "expected"),
    [
        ("MS", 24, (12,)),
        ("QE", 8, (4,)),
        ("6MS", 10, (2,)),
        ("W", 95, (52.1775,)),
        ("D", 600, (7,)),
        ("D", 650, (7, 365.2425)),
        ("B", 10, (5,)),
        ("B", 600, (5, 260.8875)),
        ("h", 335, (24,)),
        ("h", 336, (24, 168)),
        ("h", 20000, (24, 168, 8765.82)),
        ("bh", 200, (8, 40)),
        ("15min", 384, (96,)),
    ],
)
def test_the_length_decides_which_periods_are_implied(freq, size, expected):
    periods = choose_periods(grid_of(freq, size))
    assert periods == pytest.approx(expected)
    assert [type(period) for period in periods] == [type(period) for period in expected]


def test_periods_given_by_hand_are_sorted_and_tidied():
    grid = place(pd.RangeIndex(100))[0]
    assert choose_periods(grid, np.array([12.0, 3.5, 12])) == (3.5, 12)
    assert choose_periods(grid, np.int64(7)) == (7,)


@pytest.mark.parametrize(
    ("grid", "given", "observed", "message"),
    [
        (grid_of("W", 30), None, None, r"30 weekly values.*52\.18 needs at least 104"),
        (grid_of("D", 400), (7, 365.25), None, "400 daily values.*at least 730"),
        (grid_of("MS", 48), None, np.arange(9), "Only 9 of.*at least 15"),
        (grid_of("MS", 1), None, None, "at least 24"),
        (grid_of("YS", 30), None, None, "yearly series has no seasons"),
        (place(pd.RangeIndex(50))[0], None, None, "pass periods"),
        *((grid_of("MS", 48), bad, None, "at least 2,") for bad in (1, -4, "12", True, np.nan)),
        (grid_of("MS", 48), [], None, "empty"),
    ],
)
def test_errors_say_what_is_needed(grid, given, observed, message):
    with pytest.raises(InputError, match=message):
        choose_periods(grid, given, observed)


def test_periods_are_named_in_words():
    names = [name_period(grid_of("h", 99), period) for period in (24, 168, 8766, 12)]
    assert names == ["daily", "weekly", "yearly", "12-step"]
