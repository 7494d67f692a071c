"""The two public readers."""

from __future__ import annotations

from typing import Any

import pandas as pd

from optsmooth.errors import InputError


def read_frame(
    path: Any,
    *,
    column: Any = None,
    date: Any = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    by: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Every value column of a plain CSV file with ISO dates."""
    if not hasattr(path, "read"):
        with open(path, "rb") as stream:
            frame = pd.read_csv(stream, encoding=encoding, decimal=decimal or ".")
    else:
        frame = pd.read_csv(path, encoding=encoding, decimal=decimal or ".")
    keys = [by] if isinstance(by, str) else list(by or ())
    date = date or next(name for name in frame if name not in keys)
    frame.index = pd.to_datetime(frame.pop(date), format="ISO8601")
    names = [name for name in frame.select_dtypes("number") if name not in keys]
    if column is not None:
        names = [names[column] if isinstance(column, int) else column]
    return frame[keys + names].astype(dict.fromkeys(names, float)).sort_index(kind="stable")


def read_series(path: Any, **options: Any) -> pd.Series:
    """The value column of a plain CSV file with ISO dates."""
    frame = read_frame(path, **options)
    if frame.shape[1] != 1:
        raise InputError(f"The file has the columns {list(frame)}. Choose one with column.")
    return frame.iloc[:, 0]
