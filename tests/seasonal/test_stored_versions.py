"""A file of each released version of the format opens whole, and the newest is today's format."""

import json
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pytest

import optsmooth
import optsmooth.loading
from optsmooth.series.stored.archive import VERSION
from optsmooth.series.stored.records import RECORDS, field_names

FOLDER = Path(__file__).with_name("stored")
numbers = runpy.run_path(str(FOLDER / "write.py"))["numbers"]


@pytest.fixture(scope="module", params=range(1, VERSION + 1))
def stored(request):
    path = FOLDER / f"version-{request.param}.osm"
    return optsmooth.load(path), json.loads(path.with_suffix(".json").read_text())


def test_it_gives_the_numbers_that_it_gave_when_saved(stored):
    loaded, expected = stored
    assert list(loaded) == list(expected)
    assert list(loaded.errors) == ["bad"]
    for name, results in loaded.items():
        for part, values in numbers(results).items():
            np.testing.assert_allclose(values, expected[name][part], 1e-9, 1e-9, err_msg=name)


def test_it_can_be_appended_to_and_reported(stored, tmp_path):
    loaded = stored[0]
    for name in ("calendar", "frozen", "variation", "days", "hours"):
        results = loaded[name]
        later = results.append(results.forecast(2))
        np.testing.assert_array_equal(later.adjusted[:-2], results.adjusted)
    loaded["days"].report(tmp_path / "days.html")
    assert "2019-01-01" in (tmp_path / "days.html").read_text("utf-8")
    assert loaded.table["nobs"]["all"] == 60


def test_no_stored_class_has_changed_without_a_new_version():
    with zipfile.ZipFile(FOLDER / f"version-{VERSION}.osm") as archive:
        records = json.loads(archive.read("model.json"))["records"]
    written = {name: set(fields) for name, fields in records}
    assert written == {name: set(field_names(name)) for name in RECORDS}
