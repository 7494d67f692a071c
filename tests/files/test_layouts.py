"""Every layout must read as the clean file does, or say what is unclear."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsmooth import InputError, OptsmoothWarning, read_frame, read_series
from optsmooth.files import cells

MONTHS = pd.date_range("2019-01", periods=30, freq="MS")
VALUES = np.round(1000 + 37.25 * np.arange(30) * np.cos(np.arange(30)), 2)
GERMAN = [
    "Januar",
    "Februar",
    "März",
    "April",
    "Mai",
    "Juni",
    "Juli",
    "August",
    "September",
    "Oktober",
    "November",
    "Dezember",
]


def text(row, header="date,sales", dates=MONTHS):
    return "\n".join([*filter(None, [header]), *map(row, dates, VALUES)]) + "\n"


def read(content, reader=read_series, **options):
    return reader(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def check(series, dates=MONTHS, values=VALUES):
    assert series.index.tolist() == dates.tolist()
    np.testing.assert_array_equal(series, values)


def comma(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


CLEAN = text(lambda d, v: f"{d:%Y-%m-%d},{v}")
LINES = CLEAN.splitlines()
TABLE = pd.Series(VALUES, [MONTHS.year, MONTHS.month]).unstack()
NAMED = TABLE.set_axis(MONTHS[:12].strftime("%b"), axis=1).rename_axis("Year")
FORMATS = ["%Y-%m", "%YM%m", "%b %Y", "%B %Y", "%Y %b", "%b-%y", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y"]
FORMATS += ["%Y%m", "%Y%m%d", "%m/%Y", "%Y/%m/%d", "%Y-%m-%dT%H:%M:%S", "%d %b %Y", "%Y.%m"]
LAYOUTS = {
    **{form: text(lambda d, v, form=form: f"{d:{form}},{v}") for form in FORMATS},
    "no header": "\n".join(LINES[1:]),
    "newest first": "\n".join(LINES[:1] + LINES[:0:-1]),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": text(lambda d, v: f"{d:%Y-%m};{comma(v)}", "Monat;Umsatz"),
    "thousands": text(lambda d, v: f'{d:%Y-%m},"${v:,.2f}"'),
    "titles and footers": f"Sales, 2019 to 2021\nUnit,EUR\n\n{CLEAN}Total,5\n\nSource: 2 shops\n",
    "dated title": f"2024-05-01\nSales\n{CLEAN}2024-05-01\n",
    "empty rows": CLEAN.replace("\n", "\n,\n"),
    "header repeated": "\n".join([*LINES[:13], LINES[0], *LINES[13:]]),
    "flags": text(lambda d, v: f"{d:%Y-%m},{v},{'p' * (d.year > 2020)}", "date,sales,flag"),
    "flags in cells": text(lambda d, v: f"{d:%Y-%m},{v}{' p' * (d.year > 2020)}"),
    "values first": text(lambda d, v: f"{v},{d:%Y-%m}", "sales,date"),
    "row numbers": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "year and month": text(lambda d, v: f"{d.year},{d.month},{v}", "Year,Month,sales"),
    "month and year": text(lambda d, v: f"{d:%b},{d.year},{v}", "Month,Year,sales"),
    "period codes": text(
        lambda d, v: f"X,{d.year},M{d:%m},{v},", "series_id,year,period,value,notes"
    ),
    "a thirteenth month": text(
        lambda d, v: f"X,{d:%Y%m},{v}" + f"\nX,{d.year}13,5" * (d.month == 12), "key,YYYYMM,sales"
    ),
    "year, month, day": text(lambda d, v: f"{d.year},{d.month},1,{v}", "year,month,day,sales"),
    "parts beside the date": text(lambda d, v: f"{d:%Y-%m},{d.year},{v}", "date,year,sales"),
    "year on january": "Index;;\n;;sales\n;;2020=100\n"
    + text(lambda d, v: f"{d.year if d.month == 1 else ''};{GERMAN[d.month - 1]};{comma(v)}", "")
    + ";Juli;...\n____\nStand: 22.11.2024\n",
    "serial numbers": text(lambda d, v: f"{(d - pd.Timestamp('1899-12-30')).days},{v}"),
    "decimal years": text(lambda d, v: f"{d.year + (d.month - 1) / 12:.4f},{v}", "time,sales"),
    "stacked": "Title,sales\nRelease date,14-10-2025\n2019,1\n2020,2\n2019 Q1,3\n2019 Q2,4\n"
    + text(lambda d, v: f"{d:%Y %b},{v}", "").upper(),
    "constant columns": text(
        lambda d, v: f"M,3,{d:%Y-%m},{v},", "freq,scale,TIME_PERIOD,OBS_VALUE,x"
    ),
    "year by month": "Sales\n\n" + NAMED.assign(Annual=1.5).to_csv(),
    "year by numbered month": TABLE.rename_axis("Year").to_csv(),
    "years with decimals": NAMED.set_axis(NAMED.index.astype(float)).to_csv(),
    "year last, months backwards": NAMED.reset_index().iloc[:, ::-1].to_csv(index=False),
    "month by year": NAMED.T.to_csv(),
    "dates across": pd.DataFrame([VALUES], ["sales"], MONTHS.strftime("%Y-%m")).to_csv(),
    "months partly turned to dates": text(lambda d, v: f"{d:%Y-%m}{'-01' * (d.month > 9)},{v}"),
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        name: CLEAN.replace("sales", "Größe").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    series = read(LAYOUTS[layout])
    check(series)
    assert series.index.freqstr == "MS"
    assert series.name in ("sales", "Größe", "Umsatz", "value", "OBS_VALUE")


@pytest.mark.parametrize(
    "form", ["{0} Q{1}", "{0}-Q{1}", "Q{1} {0}", "{0},{1}", "{0},Q{1}", "{0}{1}"]
)
def test_quarters(form):
    dates = pd.date_range("2010", periods=30, freq="QS")
    header = "year,quarter,v" if "," in form else "period,v"
    check(read(text(lambda d, v: f"{form.format(d.year, d.quarter)},{v}", header, dates)), dates)


def test_coded_weeks():
    dates = pd.date_range("2020-10-05", periods=30, freq="W-MON")
    check(read(text(lambda d, v: f"{d:%G%V},{v}", "week,v", dates)), dates)


def test_years_and_values_that_look_like_years():
    dates = pd.date_range("1990", periods=30, freq="YS")
    for header in ("year,v", "a,b", ""):
        check(
            read(text(lambda d, v: f"{d.year},{v + 900:.0f}", header, dates)),
            dates,
            (VALUES + 900).round(),
        )


def test_countries_by_years():
    years = ",".join(map(str, range(2000, 2005)))
    frame = read(
        f"Source,x\n\nCountry Name,Code,{years}\nA,a,1,2,3,4,5\nB,b,,2,2,2,9\n", read_frame
    )
    assert frame.index.year.tolist() == list(range(2000, 2005))
    assert frame.iloc[-1].to_dict() == {"A": 5, "B": 9}


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H", "%Y-%m-%d,%H:%M", "%Y-%m-%d,%H", "%Y,%m,%d,%H"]
)
def test_hours(form):
    dates = pd.date_range("2020-05-01", periods=30, freq="h")
    header = {0: "time", 1: "date,hour", 3: "year,month,day,hour"}[form.count(",")]
    check(read(text(lambda d, v: f"{d:{form}},{v}", f"{header},v", dates)), dates)


@pytest.mark.parametrize(
    ("header", "start", "end"),
    [
        ("period", "%d.%m.%Y %H:%M - ", "%d.%m.%Y %H:%M"),
        ("date,time", "%Y-%m-%d,%H:%M - ", "%H:%M"),
        ("time", "%Y-%m-%d %H:%M-", "%H:%M"),
    ],
)
def test_an_interval_is_dated_by_its_start(header, start, end):
    dates, hour = pd.date_range("2020-05-01", periods=30, freq="h"), pd.Timedelta("1h")
    content = text(lambda d, v: f"{d:{start}}{d + hour:{end}},{v}", f"{header},v", dates)
    check(read(content), dates)


def test_a_change_of_clocks():
    dates = pd.date_range("2020-10-24 12:00", periods=30, freq="h", tz="Europe/Berlin")
    check(read(text(lambda d, v: f"{d},{v}", dates=dates)), dates)
    local = text(lambda d, v: f"{d:%Y-%m-%d %H:%M},{v}", dates=dates)
    check(read(local, timezone="Europe/Berlin"), dates)
    with pytest.warns(OptsmoothWarning, match="timezone="):
        assert len(read(local)) == 30


@pytest.mark.parametrize("mark", ["", "NA", "n/a", ".", "..", ":", "-", "#N/A", "null", "x"])
def test_missing_marks(mark):
    series = read(CLEAN.replace(f",{VALUES[3]}\n", f",{mark}\n"))
    check(series, values=np.where(np.arange(30) == 3, np.nan, VALUES))


def test_values_are_not_mistaken_for_row_numbers_or_minutes():
    frame = read("date,index,min\n2020-01,100,3\n2020-02,101,4", read_frame)
    assert list(frame) == ["index", "min"]


def test_tables_without_dates():
    assert read("v\n1\n\n3\n").isna().tolist() == [False, True, False]
    assert read("t,v\n0.5,1\n1.5,2\n").to_dict() == {0.5: 1, 1.5: 2}
    assert read("a,b\n5,1\n3,2\n", column="b").to_dict() == {0: 1, 1: 2}


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        ("d,v\n01/02/2020,1\n03/04/2020,2", "ambiguous.*dayfirst", {"dayfirst": True}, 1),
        ("d,a,b\n2020-01,1,2\n2020-02,3,4", "'a', 'b'.*column=", {"column": 1}, 2),
        ("d;v\n2020-01;1.234\n2020-02;987", "ambiguous.*decimal=", {"decimal": ","}, 1234),
        (
            "d,v\n2020-01,1\n2020-02,gone\n2020-03,2",
            "'gone' in row 3.*missing=",
            {"missing": "gone"},
            1,
        ),
        ("a,b,v\n2020-01,2021-01,1\n2020-02,2021-02,2", "date=", {"date": "b"}, 1),
        ("date,v\n2020~01,1\n2020~02,2", "date_format=", {"date_format": "%Y~%m"}, 1),
        (
            "d,geo,v\n" + "".join(f"2020-0{m},A,1\n2020-0{m},B,2\n" for m in "123"),
            "column=",
            {"column": "B"},
            2,
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, options, first):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options).iloc[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,v\n", "no numbers"),
        ("<html><body>", "HTML"),
        (CLEAN + "2021-07-01,see note", "'see note' in row 32"),
        (CLEAN + "2021-07-01,1,234", "beyond the last header in row 32"),
        (CLEAN.replace("2019-03-01", "2019-02-31"), "'2019-02-31' in row 4"),
        (CLEAN.replace("2019-03-01", "20x9-03-01"), "row 4, '20x9-03-01' is not a date"),
        (CLEAN.replace("2019-01-01", "20x9-01-01"), "row 2"),
        (CLEAN.replace("2021-06-01", "2021-06-0x1"), "row 31"),
        (CLEAN.replace("2019-03-01", ""), "row 4, there is no date"),
        (text(lambda d, v: f"{d:%b},{v}"), "with a year"),
        (
            text(lambda d, v: f"{d:%Y-%m},{comma(v)[2:]}" if v > 1000 else f"{d:%Y-%m},5,5"),
            "column|comma",
        ),
    ],
)
def test_faults_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_long_table_keeps_its_keys():
    content = "date,shop,a,b\n" + "".join(
        f"2020-0{m},{s},{m},7\n" for s in ("01", "02") for m in "12"
    )
    frame = read(content, read_frame, by="shop")
    assert frame.to_dict("list") == {"shop": ["01", "02"] * 2, "a": [1, 1, 2, 2], "b": [7] * 4}
    with pytest.raises(InputError, match="by="):
        read(content, read_frame)


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Notes"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.Series(VALUES, MONTHS, name="sales").to_excel(
            book, sheet_name="Long", startrow=3, startcol=1
        )
    check(read_series(path))
    with pd.ExcelWriter(path, mode="a") as book:
        NAMED.to_excel(book, sheet_name="Wide")
    with pytest.raises(InputError, match="'Long', 'Wide' with sheet="):
        read_series(path)
    check(read_series(path, sheet="Wide"))


@pytest.mark.parametrize(
    "dates", [MONTHS, MONTHS.to_period(), MONTHS.date, MONTHS.strftime("%YM%m")]
)
def test_parquet(tmp_path, dates):
    pd.DataFrame({"v": VALUES}, index=dates).to_parquet(tmp_path / "a.parquet")
    check(read_series(tmp_path / "a.parquet"))


def test_the_size_limit_covers_what_is_compressed(monkeypatch):
    monkeypatch.setattr(cells, "MAX_BYTES", 10**6)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", "")
        book.writestr("xl/workbook.xml", " " * 2 * 10**6)
    for content in (b"1\n" * 10**6, gzip.compress(b"1\n" * 10**6), packed.getvalue()):
        with pytest.raises(InputError, match="limit of 1 MB"):
            read(content)


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=3, max_size=20),
    st.sampled_from(["D", "MS", "QE", "h", "W"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
)
def test_what_pandas_writes_is_read_back(values, freq, marks):
    series = pd.Series(values, pd.date_range("2001", periods=len(values), freq=freq), name="v")
    check(read(series.to_csv(sep=marks[0], decimal=marks[1])), series.index, values)
