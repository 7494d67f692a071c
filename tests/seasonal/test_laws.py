"""A sample of the laws of fits and of later data. The benchmark tries every pairing."""

import runpy
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

LAWS = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "laws.py"))


@pytest.mark.filterwarnings("ignore::optsmooth.errors.OptsmoothWarning")
@settings(max_examples=20)
@given(st.integers(0, 10**6))
@example(48)  # Counts with closing times, and a regressor that is far from zero.
@example(122)  # A closed season in weeks.
@example(132)  # Counts that an additive pattern would take below zero.
def test_later_data_obey_the_laws(seed):
    case = LAWS["Case"](seed)
    found = LAWS["laws_of_later_data"](case)
    assert [law for law, error, allowed in found if not error <= allowed] == [], case.names


@pytest.mark.filterwarnings("ignore::optsmooth.errors.OptsmoothWarning")
@pytest.mark.parametrize("seed", range(0, 210, 19))
def test_a_unit_a_nudge_and_freezing_leave_the_fit_alone(seed):
    case = LAWS["Case"](seed)
    found = LAWS["laws_of_fits"](case)
    assert [law for law, error, allowed in found if not error <= allowed] == [], case.names
