"""A file of each released version of the format opens whole, and the newest is today's format."""

import json
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pytest

import optsmooth
from optsmooth import InputError, OptsmoothWarning
from optsmooth.seasonal.scales import SCALES
from optsmooth.storage import schema
from optsmooth.storage.fields import OneOf, Record
from optsmooth.storage.schema import VERSION

FOLDER = Path(__file__).with_name("versions")
numbers = runpy.run_path(str(FOLDER / "write.py"))["numbers"]


@pytest.fixture(scope="module", params=[f"version-{at + 1}" for at in range(VERSION)])
def stored(request):
    path = FOLDER / f"{request.param}.osm"
    return optsmooth.load(path), json.loads(path.with_suffix(".json").read_text())


def test_it_gives_the_numbers_that_it_gave_when_saved(stored):
    loaded, expected = stored
    assert list(loaded.errors) == ["bad"]
    assert_same_numbers(loaded, expected)


def test_counts_closing_times_and_long_breaks_of_version_1_open():
    path = FOLDER / "version-1-zeros.osm"
    assert_same_numbers(optsmooth.load(path), json.loads(path.with_suffix(".json").read_text()))


def test_a_series_of_version_1_that_had_stopped_stays_idle():
    results = optsmooth.load(FOLDER / "version-1-stopped.osm")
    later = results.append(results.forecast(3))
    assert not later.trend[-18:].any()
    assert "take it to have stopped" in " ".join(str(later.summary()).split())


def assert_same_numbers(loaded, expected):
    assert list(loaded) == list(expected)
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


def test_its_amounts_have_both_names(stored):
    amounts = stored[0]["hours"].amounts
    assert amounts["wander"] == amounts["seasonal"] > 0


def test_it_is_saved_again_without_loss(stored, tmp_path):
    stored[0].save(tmp_path / "again")
    for name, results in optsmooth.load(tmp_path / "again").items():
        assert numbers(results) == numbers(stored[0][name])
        assert repr(results._adjuster) == repr(stored[0][name]._adjuster)


def document(version=VERSION):
    with zipfile.ZipFile(FOLDER / f"version-{version}.osm") as archive:
        return archive.read("model.json").decode()


def records(field):
    """Each record in a field of the schema."""
    if isinstance(field, Record):
        yield field
    inside = field.records if isinstance(field, OneOf) else getattr(field, "fields", {})
    for each in [*inside.values(), *filter(None, [getattr(field, "inner", None)])]:
        yield from records(each)


def test_the_newest_file_has_every_record_and_scale():
    found = set()
    json.loads(document(), object_hook=lambda each: found.add(frozenset(each)))
    assert [
        list(each.fields)
        for each in records(schema.DOCUMENT)
        if frozenset(each.fields) not in found
    ] == []
    for scale in SCALES:
        assert f'"scale":{{"type":"{scale.identifier}"' in document()


def test_the_manual_describes_every_field():
    manual = (Path(__file__).parents[2] / "docs" / "format.md").read_text("utf-8")
    names = {each.identifier for each in SCALES}
    for record in records(schema.DOCUMENT):
        names |= {*record.fields, *getattr(record.fields.get("type"), "identifiers", ())}
    assert {name for name in names if f"`{name}`" not in manual} == set()


def edited(version, old, new, folder):
    """A file of that version, with some text in its document replaced."""
    assert old in document(version)
    with (
        zipfile.ZipFile(FOLDER / f"version-{version}.osm") as source,
        zipfile.ZipFile(folder / "edited", "w") as target,
    ):
        for name in ("format.json", "arrays.bin"):
            target.writestr(name, source.read(name))
        target.writestr("model.json", document(version).replace(old, new))
    return folder / "edited"


@pytest.mark.parametrize(
    ("version", "old", "new", "cause"),
    [
        (1, '["LeapYear"', '["LeapWeek"', "'LeapWeek' in the place of"),
        (2, '"type":"leap_year"', '"type":"leap_week"', "source.type has 'leap_week'"),
        (2, '"type":"counts"', '"type":"probit"', "the scale 'probit'"),
        (2, '"memory":', '"lag":1,"memory":', "patterns has 'lag'"),
        (2, '"spacing":1,', "", "patterns.spacing is not there"),
        (2, '"spacing":1,', '"spacing":"1",', "spacing is not a whole number"),
        (2, '"kind":"spike"', '"kind":"ramp"', "kind has 'ramp'"),
        (2, '"shape":"level"', '"shape":"flat"', "shape has 'flat'"),
    ],
)
def test_an_unknown_part_is_an_error_that_names_it(version, old, new, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        optsmooth.load(edited(version, old, new, tmp_path))


@pytest.mark.parametrize(
    ("version", "old", "new", "named"),
    [
        (1, '"family":"own day"', '"family":"its day"', "its day"),
        (2, '"family":"own date"', '"family":"its day"', "its day"),
        (2, '"name":"17 June"', '"name":"June 17"', "June 17"),
        (2, '"learning":false},"names":[', '"learning":false},"names":["Fair",', "Fair"),
    ],
)
def test_a_calendar_term_that_is_not_found_is_no_silent_zero(version, old, new, named, tmp_path):
    with pytest.warns(OptsmoothWarning, match=f"not recognised here: .*{named}"):
        optsmooth.load(edited(version, old, new, tmp_path))
