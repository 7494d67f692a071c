"""A large file is read in bulk, and gives just what it would if it were read cell by cell."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError, read_frame
from optsmooth.files import reader
from optsmooth.files.bulk import lines as bulk

TIMES = pd.date_range("2021-03-01", periods=900, freq="h")
VALUES = np.random.default_rng(0).normal(2000, 900, (900, 2))
SWAP = str.maketrans(",.", ".,")


def text(row, header="date,a,b", times=TIMES):
    return "\n".join([header, *(row(t, *v) for t, v in zip(times, VALUES.tolist(), strict=True))])


PLAIN = text(lambda t, a, b: f"{t},{a:.2f},{b:.0f}")
GERMAN = text(
    lambda t, a, b: f"{t:%d.%m.%Y %H:%M};" + f"{a:,.2f};{b:,.0f}".translate(SWAP), "Datum;Größe;b"
)
REGULAR = {
    "plain": PLAIN,
    "german": GERMAN.encode("cp1252"),
    "utf-16": GERMAN.encode("utf-16"),
    "windows, with a title and a footer": f"Sales\n\n{PLAIN}\n\nSource: us\n".replace("\n", "\r\n"),
    "all digits": text(lambda t, a, b: f"{t:%Y-%m-%dT%H:%M}:00Z,{a},{b * 1e-30}"),
    "offsets": text(
        lambda t, a, b: f"{t},{a:.1f},1", times=TIMES.tz_localize("UTC").tz_convert("CET")
    ),
    "fractions": text(
        lambda t, a, b: f"{t},{a:.1f},1", times=pd.date_range("2021", periods=900, freq="250ms")
    ),
    "month first": text(lambda t, a, b: f"{t.month}/{t.day}/{t.year} {t.hour}:00,{a:.1f},{b:.1f}"),
    "month names": text(lambda t, a, b: f"{t:%d %b %Y %I:%M %p},{a:.1f},{b:.1f}"),
    "days of the week": text(lambda t, a, b: f"{t:%a %d %b %Y %H:%M},{a:.1f},{b:.1f}"),
    "date and time": text(lambda t, a, b: f"{t:%Y-%m-%d,%H:%M},{a:.1f}", "date,time,a"),
    "parts": text(lambda t, a, b: f"{t:%Y,%m,%d,%H},{a:.1f}", "year,month,day,hour,a"),
    "unix": text(lambda t, a, b: f"{t.timestamp():.0f},{a:.1f}", "timestamp,a"),
    "quoted": text(lambda t, a, b: f'"{t}","{a:,.2f}","{b:.1f} kg"'),
    "spaces": text(lambda t, a, b: f"  {t:%Y-%m-%dT%H:%M}  {a:9.2f}  {b:9.2f}", "date a b"),
    "padded": text(lambda t, a, b: f"{t}, {a:.2f}, {'n/a' if b < 900 else round(b)}"),
    "row numbers": text(lambda t, a, b: f"{TIMES.get_loc(t)},{t},{a:.2f}", "index,date,a"),
    "no dates": text(lambda t, a, b: f"{a:.2f},{b:.2f}", "a,b"),
    "labels": text(lambda t, a, b: f"{t},{a:.2f},{t:%A}s,{'p' * (a > 3e3)}", "date,a,team,flag"),
    "long": text(lambda t, a, b: f"{t.floor('3h')},{'xyz'[t.hour % 3]},{a:.2f}", "date,shop,sales"),
    "thirds": text(lambda t, a, b: f"{t},{a:.2f},{b / 3 if t.hour == t.day == 17 else 0.5}"),
}


def outcome(content, options):
    content = content.encode() if isinstance(content, str) else content
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            frame = read_frame(io.BytesIO(content), **options)
        except InputError as error:
            return None, str(error)
    return frame, [str(each.message) for each in seen]


def check(content, monkeypatch, options, must_be_bulk):
    expected, said = outcome(content, options)
    monkeypatch.setattr(bulk, "LEAST_BYTES", 0)
    monkeypatch.setattr(bulk, "_BLOCK_BYTES", 0)
    monkeypatch.setattr(bulk, "_BLOCK_LINES", 300)
    if must_be_bulk:
        monkeypatch.setattr(reader, "split_text", None)
        assert expected is not None
    found, messages = outcome(content, options)
    assert messages == said
    if expected is not None:
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("name", REGULAR)
def test_regular_files(name, monkeypatch):
    check(REGULAR[name], monkeypatch, {}, must_be_bulk=True)


@pytest.mark.parametrize(
    ("name", "options"),
    [("plain", {"column": "b"}), ("labels", {"column": 0}), ("long", {"by": "shop"})],
)
def test_chosen_columns(name, options, monkeypatch):
    check(REGULAR[name], monkeypatch, options, must_be_bulk=True)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (PLAIN, "{},..,n/a"),
        (PLAIN, "{},<1,4 p"),
        (PLAIN, "{},gone,1"),
        (PLAIN, "{},1,234,5"),
        (PLAIN, "{},-99999,5"),
        (PLAIN, '{},"1,5",5'),
        (PLAIN, "{},1"),
        (PLAIN, "Total,1,2"),
        (PLAIN, "2021-02-30 00:00:00,1,2"),
        (PLAIN, "2021-03-02 00:00:00,1,2"),
        (PLAIN, "{}+01:00,1,2"),
        (PLAIN, "{}.000000001 and more,1,2"),
        (PLAIN, "\ndate,c,d"),
        (GERMAN, "{};1.5;2"),
        (GERMAN, "{};0.125;2"),
        (GERMAN, "{};1.2345;2"),
        (REGULAR["spaces"], "{:.18}  5"),
    ],
    ids=lambda value: value[:30],
)
def test_a_surprise_between_the_sampled_lines(content, line, monkeypatch):
    lines = content.split("\n")
    lines[401] = line.format(lines[401].replace(";", ",").split(",")[0])
    assert lines[401].encode() + b"\n" not in bulk._sample(io.BytesIO("\n".join(lines).encode()))[1]
    check("\n".join(lines), monkeypatch, {}, must_be_bulk=False)
