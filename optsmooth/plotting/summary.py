"""statsmodels-style summaries. Import this module on first use, because it loads statsmodels."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from optsmooth.series.observations import format_label

_WIDTH = 78


def format_cell(value: Any) -> str:
    """A value as it stands in a table."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return "-"
        return f"{value:.0f}" if 1e5 <= abs(float(value)) < 1e12 else f"{value:.5g}"
    return "-" if value is None else format_label(value)


class _TextSummary(Summary):
    """statsmodels does not escape the cells of its HTML tables, so ours show the text form."""

    def as_html(self) -> str:
        return f"<pre>{html.escape(self.as_text())}</pre>"

    def _repr_html_(self) -> str:
        return self.as_html()


def build_summary(
    title: str,
    facts: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame] | None = None,
    notes: Sequence[str] = (),
) -> Summary:
    """Facts in two columns, then each titled table without its index, then notes."""
    pairs = [(f"{name}:", format_cell(value)) for name, value in facts.items()]
    half = -(-len(pairs) // 2)
    rows = [
        [*left, f"  {right[0]}", right[1]]
        for left, right in zip_longest(pairs[:half], pairs[half:], fillvalue=("", ""))
    ]
    summary = _TextSummary()
    summary.tables.append(_table(rows, None, title, "lrlr"))
    for caption, frame in (tables or {}).items():
        if len(frame):
            cells = [[format_cell(value) for value in row] for row in frame.itertuples(index=False)]
            headers = [str(column) for column in frame.columns]
            summary.tables.append(_table(cells, headers, caption, "l" + "r" * (len(headers) - 1)))
    if notes:
        summary.add_extra_txt([textwrap.fill(note, _WIDTH) for note in notes])
    return summary


def _table(
    rows: list[list[str]], headers: list[str] | None, title: str, aligns: str
) -> SimpleTable:
    lines = [headers, *rows] if headers else rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    spare = max(_WIDTH - sum(widths) - len(widths) + 1, 0)
    widths = [width + (spare + at) // len(widths) for at, width in enumerate(widths)]
    style = {"data_aligns": aligns, "header_align": "r", "colwidths": widths, "title_align": "c"}
    if headers:
        headers = [headers[0].ljust(widths[0]), *headers[1:]]
    return SimpleTable(rows, headers=headers, title=title, txt_fmt=style)
