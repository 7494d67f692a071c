"""Values come back from a file as they went in, and an unsound file is refused."""

import datetime
import json
import pickle
import uuid
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from optsmooth import InputError
from optsmooth.storage import archive
from optsmooth.storage.schema import VERSION


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("stored") / "model.osm"


def holding(value):
    """A document of no series, with the value in a field that takes any."""
    return {"series": [], "set": {"sums": value, "layout": {}}}


def opened(path):
    return archive.unpack(path, lambda document: document["set"]["sums"])


def again(value, path):
    path.write_bytes(archive.pack(holding(value)))
    return opened(path)


LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(st.characters()),
    st.binary(),
    st.dates(),
    st.uuids(),
)
NESTED = st.recursive(
    LEAVES, lambda each: st.lists(each) | st.tuples(each, each) | st.dictionaries(LEAVES, each)
)


@given(NESTED)
def test_plain_values_are_kept(path, value):
    assert repr(again(value, path)) == repr(value)


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_arrays_are_kept(path, array):
    found = again(array.T, path)
    np.testing.assert_array_equal(found, array.T)
    assert found.dtype == array.dtype.newbyteorder("=")


HOURS = pd.date_range("2021-10-31", periods=6, freq="h", tz="UTC", name="time")


@pytest.mark.parametrize(
    "index",
    [
        *(HOURS.tz_convert(zone) for zone in (None, "UTC", "Europe/Berlin", "+05:30")),
        pd.date_range("1500", periods=3, freq="QE-NOV", unit="s"),
        pd.date_range("2020", periods=3, freq="7ns"),
        pd.date_range("2020", periods=3, freq=pd.DateOffset(months=2)),
        pd.date_range("2020", periods=9, freq="bh"),
        pd.date_range("2020", periods=3, freq=pd.offsets.FY5253Quarter(weekday=5)),
        pd.bdate_range("2020", periods=9, freq="C", weekmask="Sun Mon", holidays=["2020-01-05"]),
        pd.period_range("2020Q1", periods=3, freq="Q-MAR"),
        pd.period_range("2020", periods=3, freq="2W-TUE"),
        pd.timedelta_range("0h", periods=3, freq="90min"),
        pd.RangeIndex(3, 30, 4, name=("a", 1)),
        pd.Index(["2020-01", None]),
        pd.Index([1, pd.NA], dtype="Int32"),
        pd.Index(HOURS, dtype="timestamp[us, tz=UTC][pyarrow]"),
        pd.Index([datetime.date(2020, 1, 1), (1, 2), Decimal("1.10"), uuid.UUID(int=1), pd.NaT]),
        pd.Index([datetime.time(9), pd.Period("2020-02"), HOURS[1], pd.Timedelta(days=1)]),
        pd.CategoricalIndex(["b", "a"], ["b", "c", "a"], ordered=True),
        pd.interval_range(pd.Timestamp("2020"), periods=3, closed="left"),
        pd.MultiIndex.from_product([[2020, 2021], ["Jan", "Feb"]], names=["year", None]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_every_kind_of_index_is_kept(path, index):
    frame = pd.DataFrame({0: np.arange(len(index)), "text": "a"}, index)
    found, empty = again([frame, index[:0]], path)
    pd.testing.assert_frame_equal(found, frame, check_index_type=True)
    assert empty.dtype == index.dtype


def test_a_subclass_of_date_is_kept_as_a_date(path):
    class Day(datetime.date):
        pass

    assert again(Day(2020, 1, 31), path) == datetime.date(2020, 1, 31)


def test_a_zone_of_dateutil_is_kept_by_its_name(path):
    found = again(HOURS.tz_convert("dateutil/Europe/Berlin"), path)
    pd.testing.assert_index_equal(found, HOURS.tz_convert("Europe/Berlin"), check_exact=True)


def test_a_failed_save_leaves_the_old_file(path):
    archive.save(holding("old"), path)
    with pytest.raises(InputError, match="cannot be saved"):
        archive.save(holding([object()]), path)
    assert opened(path) == "old"
    assert list(path.parent.iterdir()) == [path]


@given(st.data())
def test_damage_is_refused_or_harmless(path, data):
    content = bytearray(archive.pack(holding({"values": np.arange(40.0)})))
    at = data.draw(st.integers(0, len(content) - 1))
    content[at] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content[: at if data.draw(st.booleans()) else None])
    try:
        found = opened(path)
    except InputError:
        return
    np.testing.assert_array_equal(found["values"], np.arange(40.0))


def write(path, version=VERSION, root=None, padding=0):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        header = json.dumps({"format": "optsmooth model", "version": version})
        file.writestr("format.json", header + " " * padding)
        file.writestr("model.json", json.dumps(holding(root)))
        file.writestr("arrays.bin", bytes(16))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"version": VERSION + 1}, "newer .* Upgrade"),
        ({"version": 0}, "never was a version 0"),
        ({"padding": 10**5}, "too large .* limit is 4,096"),
        ({"root": {"Path": []}}, "damaged"),
        ({"root": {"array": ["|O", [1], 0]}}, "damaged"),
        ({"root": {"array": ["<f8", [10**12], 0]}}, "damaged"),
        ({"root": [{"array": ["<f8", [2], 0]}, {"array": ["<f8", [1], 8]}]}, "overlap"),
        ({"root": {"timestamp": [0, "s", "dateutil//etc/zone"]}}, "no time zone"),
    ],
)
def test_an_unsound_document_is_refused(path, content, cause):
    write(path, **content)
    with pytest.raises(InputError, match=cause):
        opened(path)


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "other"
    with pytest.raises(FileNotFoundError, match="no file"):
        opened(path)
    for content, cause in ((b"", "empty"), (pickle.dumps(1), "not a saved"), (b"a,b", "not a")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            opened(path)
    with path.open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(InputError, match="too large"):
        opened(path)
    path.unlink()
