"""Whatever pandas writes, in any order of rows, comes back as the same numbers and labels."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from optsmooth import read_frame

ROWS = 30
MONTHS = pd.date_range("2019-05", periods=ROWS, freq="MS")
YEARS = pd.date_range("1990", periods=ROWS, freq="YS")


def same(index):
    return index, index


def periods(freq):
    index = pd.period_range("2001-03-05", periods=ROWS, freq=freq)
    return index, index.to_timestamp()


# The index that is written, and the one that it must be read as.
INDEXES = {
    **{freq: same(pd.date_range("2020-01-25", periods=ROWS, freq=freq)) for freq in "DBWh"},
    "month ends in seconds": same(pd.date_range("2020", periods=ROWS, freq="ME", unit="s")),
    "fractions of a second": same(pd.date_range("2020", periods=ROWS, freq="250ms")),
    "clock change": same(pd.date_range("2021-10-30 20:00", periods=ROWS, freq="h", tz="CET")),
    **{f"periods {freq}": periods(freq) for freq in "YQMWDh"},
    "date objects": (pd.Index(MONTHS.date), MONTHS),
    "text": (MONTHS.strftime("%b %Y"), MONTHS),
    "coded months": (MONTHS.year * 100 + MONTHS.month, MONTHS),
    "years": (YEARS.year, YEARS),
    "durations": same(pd.timedelta_range(0, periods=ROWS, freq="5h")),
}
WRITERS = {
    "csv": lambda frame, file: frame.to_csv(file),
    "german": lambda frame, file: frame.to_csv(file, sep=";", decimal=",", encoding="cp1252"),
    "tsv": lambda frame, file: frame.to_csv(file, sep="\t", encoding="utf-16"),
    "gzip": lambda frame, file: frame.to_csv(file, compression="gzip"),
    "xlsx": lambda frame, file: frame.to_excel(file),
    "parquet": lambda frame, file: frame.to_parquet(file),
}
TYPES = {
    "float": lambda values: values,
    "whole": lambda values: values.round().astype(int),
    "nullable": lambda values: pd.array(
        np.where(np.arange(len(values)) == 7, np.nan, values), "Float64"
    ),
    "arrow": lambda values: pd.array(values, "double[pyarrow]"),
    "decimal": lambda values: [Decimal(f"{value:.2f}") for value in values],
}
NAMES = ["sales", "Größe", "a, b", "x; y", "value", "data", "Bank notes", "min", "7", "Q1"]
# A sheet has no time zones, and shows a duration as a plain number.
CASES = [
    (form, kind)
    for form in WRITERS
    for kind in INDEXES
    if form != "xlsx" or kind not in ("clock change", "durations")
]


@pytest.mark.parametrize(("form", "kind"), CASES)
def test_frames_come_back(form, kind):
    for seed in range(2):
        check(form, kind, np.random.default_rng([seed, *f"{form} {kind}".encode()]))


def check(form, kind, rng):
    written, expected = INDEXES[kind]
    shops = [["north"], ["north", "south"]][rng.integers(2)]
    names = rng.choice(NAMES[:8], 1).tolist() + rng.choice(NAMES, rng.integers(3)).tolist()
    types = [each for each in TYPES if form != "german" or each in ("float", "whole")]
    size = ROWS * len(shops)
    frame = pd.DataFrame(
        {name: TYPES[rng.choice(types)](rng.normal(500, 300, size).round(4)) for name in names}
    )
    truth = frame.astype(float).set_axis(pd.MultiIndex.from_product([shops, expected]))
    name = [None, "date", "when"][rng.integers(3 if written.dtype.kind != "i" else 2)]
    frame.index = written.rename(name).take(np.arange(size) % ROWS)
    if len(shops) > 1:
        frame = frame.set_index(pd.Index(np.repeat(shops, ROWS), name="shop"), append=True)
    if name and rng.integers(2):
        frame = frame.reset_index()
    WRITERS[form](frame.iloc[rng.permutation(size)], file := io.BytesIO())

    found = read_frame(io.BytesIO(file.getvalue()), by="shop" if len(shops) > 1 else None)
    for shop in shops:
        part = found[found["shop"] == shop].drop(columns="shop") if len(shops) > 1 else found
        assert (part.index.tolist(), list(part)) == (expected.tolist(), list(truth))
        np.testing.assert_array_equal(part, truth.loc[shop])
