"""Every column ends as a date, a key, a value or a flag, or a message says why not."""

import datetime as dt
import io
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from optsmooth import InputError, OptsmoothWarning, read_frame, read_series

MONTHS = pd.date_range("2021-01", periods=24, freq="MS")
VALUES = np.round(50 + 3.3 * np.arange(24) + 5 * np.cos(np.arange(24)), 1).tolist()


def text(header, row):
    return "\n".join([header, *map(row, MONTHS, VALUES)]) + "\n"


def read(content, reader=read_frame, **options):
    return reader(
        io.StringIO(content) if isinstance(content, str) else io.BytesIO(content), **options
    )


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def workbook(*sheets, mac=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if mac:
        book.epoch = dt.datetime(1904, 1, 1)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def test_the_released_import_path():
    from optsmooth.series.files import read_frame as released

    assert released is read_frame


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("decimal date", lambda d: round(d.year + (d.month - 0.5) / 12, 4)),
        ("month", lambda d: d.month),
        ("fiscal period", lambda d: d.year + (d.month > 3)),
        ("weekday", lambda d: f"{d:%A}"),
        ("updated", lambda d: f"{d + pd.Timedelta(days=40):%Y-%m-%d}"),
        ("region", lambda d: "north"),
        ("status", lambda d: "final" if d.year < 2022 else "first"),
        ("record id", lambda d: d.toordinal()),
    ],
)
def test_dates_keys_and_flags_are_passed_over(header, cell):
    content = text(f"date,{header},v", lambda d, v: f"{d:%Y-%m},{cell(d)},{v}")
    assert read(content).to_dict("list") == {"v": VALUES}
    assert read(content, read_series, column=0).tolist() == VALUES


def test_text_that_is_left_out_is_named():
    with pytest.warns(OptsmoothWarning, match="'manager' was left out: it holds labels"):
        read(text("date,manager,v", lambda d, v: f"{d:%Y-%m},{'AB'[d.year % 2]}. Smith,{v}"))


@pytest.mark.parametrize("cell", [lambda v: f"{v}~", lambda v: v if v < 60 else "secret"])
def test_a_position_counts_a_column_that_cannot_be_read(cell):
    content = text("date,a,b", lambda d, v: f"{d:%Y-%m},{cell(v)},{v}")
    assert read(content, read_series, column=1).tolist() == VALUES
    with pytest.raises(InputError, match="is not a number"):
        read(content, column=0)
    with pytest.warns(OptsmoothWarning, match="'a' was left out"):
        assert list(read(content)) == ["b"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("data", round), ("Bank notes", float), ("goal", bool), ("Lines of code", round)],
)
def test_numbers_under_a_doubtful_name_are_kept(name, cell):
    content = text(f"date,{name},value", lambda d, v: f"{d:%Y-%m},{cell(v) + 0},{v}")
    assert list(read(content)) == [name, "value"]
    with pytest.warns(OptsmoothWarning, match=f"'{name}' was left out"):
        assert read(content, read_series).tolist() == VALUES


def test_a_bound_is_read_as_its_half():
    content = text("Week,a,b", lambda d, v: f"{d:%Y-%m},{'<1' if d.year < 2022 else 7},{v}")
    with pytest.warns(OptsmoothWarning, match="'<1' in 'a' were read as half"):
        assert read(content, read_series, column=0).tolist() == [0.5] * 12 + [7] * 12
    assert read(content, missing="<1")["a"].isna().sum() == 12


@pytest.mark.parametrize("code", ["-99999", "-999.0", "-99.99"])
def test_codes_for_missing_values(code):
    content = text("date,v", lambda d, v: f"{d:%Y-%m},{code if d.month == 2 else v}")
    with pytest.warns(OptsmoothWarning, match="missing value, in 2 of the rows"):
        assert read(content)["v"].isna().sum() == 2
    assert read(content, missing=float(code))["v"].isna().sum() == 2
    assert read(content, missing="NA")["v"].min() == float(code)


def test_a_series_may_pass_through_such_a_code():
    assert read("date,v\n2020-01,-999\n2020-02,-400\n2020-03,900")["v"].min() == -999


def test_lines_padded_by_a_spreadsheet_that_expected_semicolons():
    header = "Set: x; Area: y;;\n,A.1,A.2;;;\n,Some,All;;;\nPeriod\\Unit:,[t],[t];;;"
    content = text(header, lambda d, v: f"{d:%Y%b},{v},{v + 1};;;").replace("\n", "\r")
    assert read(content).iloc[0].tolist() == [55, 56]
    for name, first in (("[t]", 55), ("A.2", 56), ("All", 56)):
        assert read(content, read_series, column=name).iloc[0] == first


def test_comments_above_columns_with_no_header():
    header = "# Made in 2 ways\n#    decimal  monthly\n#  date  average of days"
    content = text(header, lambda d, v: f" {d:%Y %m} {d.year + (d.month - 0.5) / 12:.3f} {v} -1")
    series = read(content, read_series, column=0)
    assert (series.index.tolist(), series.tolist()) == (MONTHS.tolist(), VALUES)


@pytest.mark.parametrize(
    ("header", "form"),
    [("# date a b", "%Y-%m"), ("a b", "%Y-%m"), ("date a b", "%Y-%m-%d %H:%M")],
)
def test_a_header_between_spaces_stands_over_its_own_columns(header, form):
    frame = read(text(header, lambda d, v: f"{d:{form}}  {v}  0.5"))
    assert frame.to_dict("list") == {"a": VALUES, "b": [0.5] * 24}


def test_a_footer_below_dates_that_run_across():
    table = pd.DataFrame([VALUES, VALUES], ["a", "b"], MONTHS.strftime("%B %Y")).to_csv()
    assert list(read(f'{table}\n\nFootnotes:\n1,"A note."\nhttps://example.org\n')) == ["a", "b"]


def test_the_time_of_the_last_update_is_no_name():
    header = ";X.1;X.1_FLAGS\n;Preis;\nEinheit;EUR;\nStand vom;05.02.2023 10:11:12 Uhr;"
    content = text(header, lambda d, v: f"{d:%Y-%m};{v};".replace(".", ","))
    assert read(content, read_series).name == "X.1"
    assert read(content, read_series, column="05.02.2023 10:11:12 Uhr").tolist() == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "# Start: 20230301\nUsers,Events\n3,4\n\n# Start: 20230301\nNth day,new\n0000,1\n0001,2\n",
        "date,sales\n2020-01,1\n2020-02,2\n\ndate,costs\n2020-03,7\n2020-04,8\n",
    ],
)
def test_several_tables_are_not_run_together(content):
    with pytest.raises(InputError, match="several tables"):
        read(content)


LONG = pd.concat(
    {
        (region, kind, shop): pd.Series(VALUES, MONTHS)
        for region in ("01 N", "02 S")
        for kind in "AB"
        for shop in (1, 2)
    },
    names=["region", "kind", "shop", "date"],
).to_frame("v")


@pytest.mark.parametrize("write", [LONG.to_csv, LONG.to_excel, LONG.to_parquet])
def test_every_key_must_be_named(write):
    content = saved(write)
    for by in (None, "region", ["region", "kind"]):
        with pytest.raises(InputError, match=r"by=\['region', 'kind', 'shop'\]"):
            read(content, by=by)
    frame = read(content, by=["region", "kind", "shop"])
    assert frame.groupby(["region", "kind", "shop"])["v"].agg(list).tolist() == [VALUES] * 8


def test_one_row_of_another_series_is_not_mixed_in():
    content = text("date,shop,v", lambda d, v: f"{d:%Y-%m},north,{v}") + "2022-12,south,1\n"
    assert read(content).count().to_dict() == {"north": 24, "south": 1}


def test_a_key_that_is_written_only_where_it_changes():
    rows = (f"{shop * (d == MONTHS[0])},{d:%Y-%m},1.5" for shop in "NS" for d in MONTHS)
    assert list(read("\n".join(["shop,date,v", *rows]))) == ["N", "S"]


def test_repeated_readings_are_kept_with_a_warning():
    with pytest.warns(OptsmoothWarning, match="2021-01-01 appears more than once"):
        assert len(read(text("date,v", lambda d, v: f"{d:%Y-%m},{v}\n{d:%Y-%m},{v + 1}"))) == 48


HOURS = pd.date_range("2020-01-01", periods=60, freq="h")
CLOCKS = {
    "time": lambda t: t.time(),
    "duration": lambda t: (t - t.normalize()).to_pytimedelta(),
    "share of a day": lambda t: t.hour / 24,
    "figures": lambda t: 100 * t.hour,
    "hour": lambda t: t.hour,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_days_and_times_in_columns_of_their_own(clock):
    rows = [[t.date(), CLOCKS[clock](t), t.hour + 0.5] for t in HOURS]
    frame = pd.DataFrame(rows, columns=["date", "time", "v"])
    for content in (workbook([list(frame), *rows]), saved(frame.to_parquet)):
        assert read(content, read_series).index.tolist() == HOURS.tolist()


def test_serial_dates_count_from_the_workbooks_epoch():
    rows = [[(d - dt.datetime(1904, 1, 1)).days, 1.5] for d in MONTHS]
    assert read(workbook([["date", "v"], *rows], mac=True)).index.tolist() == MONTHS.tolist()


def test_formulas_without_results_are_named():
    with pytest.raises(InputError, match="formulas without stored results"):
        read(workbook([["date", "v"], *([d, "=1+1"] for d in MONTHS)]))


def test_a_column_is_found_by_its_description_on_any_sheet():
    def sheet(name):
        head = [[None, f"Sales ;  {name} ;", "All"], ["Series ID", name[0], "Z"]]
        return [*head, *([d, v, 0] for d, v in zip(MONTHS, VALUES, strict=True))]

    contents = [["What", "Start", "Count"], *([name, MONTHS[0], 24] for name in "abc")]
    content = workbook(contents, sheet("Blue"), sheet("Red"))
    series = read(content, read_series, column="Sales ;  Red ;")
    assert (series.name, series.tolist()) == ("R", VALUES)


def test_parquet_types():
    columns = {"price": Decimal("1.25"), "text": "2.5", "kind": pd.Categorical([3, 4] * 12)}
    frame = pd.DataFrame({"date": MONTHS, "v": VALUES, **columns, "tags": [["a"], ["b"]] * 12})
    with pytest.warns(OptsmoothWarning, match="'tags' was left out"):
        found = read(saved(frame.to_parquet))
    assert found.iloc[0].to_dict() == {"v": 55, "price": 1.25, "text": 2.5, "kind": 3}


@pytest.mark.parametrize("by", [None, "shop"])
@pytest.mark.parametrize("slip", ["NORTH", "North.", "Ｎorth"])
def test_a_label_that_is_spelt_in_two_ways_is_named(slip, by):
    rows = text("date,shop,sales", lambda d, v: f"{d:%Y-%m},North,{v}\n{d:%Y-%m},South,{v}")
    with pytest.warns(OptsmoothWarning, match=f"'{slip}' and 'North' in 'shop' were read as two"):
        read(rows.replace("North", slip, 1), by=by)
    assert len(read(rows.replace("South", slip), by="shop")["shop"].unique()) == 2
