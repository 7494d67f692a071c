"""What a report says, apart from how it is laid out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import pandas as pd

MOST_ROWS = 200
# XML forbids most control characters, and UTF-8 cannot hold half of a surrogate pair.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Panel:
    """A figure and its caption.

    Attributes
    ----------
    caption : str
        What it shows, as plain text.
    draw : callable
        Draws on the empty Figure or SubFigure that it is given, and leaves its size alone. It is
        called once for each width at which the figure is shown.
    height : float
        The height, where 1 is that of matplotlib's default figure.
    """

    caption: str
    draw: Callable[[Any], Any]
    height: float = 0.9


@dataclass(frozen=True)
class Report:
    """The parts of a report, in the order in which they appear. All text is plain text.

    Attributes
    ----------
    title : str
    findings, warnings : sequence of str
        Plain sentences.
    panels : sequence of Panel
        A notebook shows only the first.
    tables : mapping of str to DataFrame
        Empty tables are left out, and so is an index of unnamed integers.
    call : str
        Python source that reproduces the results.
    """

    title: str
    findings: Sequence[str] = ()
    warnings: Sequence[str] = ()
    panels: Sequence[Panel] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    call: str = ""


@dataclass(frozen=True)
class TextTable:
    """A table as text. ``numeric`` marks the columns that align on the right."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    note: str


def printable(text: Any) -> str:
    """Text in which a mark stands for each character that a file cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", str(text))


def colophon() -> str:
    """The line that closes a report."""
    try:
        return f"Made with optsmooth {metadata.version('optsmooth')}."
    except metadata.PackageNotFoundError:
        return "Made with optsmooth."


def text_tables(report: Report, most: int = MOST_ROWS) -> Iterator[TextTable]:
    """The report's tables, each cut to ``most`` rows."""
    from optsmooth.plotting.summary import format_cell

    for title, whole in report.tables.items():
        if whole.empty:
            continue
        frame = whole.iloc[:most]
        columns = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
        index = frame.index
        if index.name is not None or index.dtype.kind not in "iu":
            levels = (index.get_level_values(at) for at in range(index.nlevels))
            columns[:0] = [("" if level.name is None else level.name, level) for level in levels]
        cells = [[printable(format_cell(value)) for value in column] for _, column in columns]
        yield TextTable(
            title=printable(title),
            headers=[printable(name) for name, _ in columns],
            rows=[list(row) for row in zip(*cells, strict=True)],
            numeric=[all(map(_reads_as_number, column)) for column in cells],
            note=f"The first {most} of {len(whole):,} rows." if len(whole) > most else "",
        )


def _reads_as_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[<>]? ?[-+−]?([\d.,]*(e[-+]\d+)?%?|inf)", cell))
