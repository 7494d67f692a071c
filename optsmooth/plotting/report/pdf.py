"""A report as A4 pages, set by matplotlib so that nothing else need be installed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, BinaryIO

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from optsmooth.errors import warn
from optsmooth.plotting.fonts import fallbacks
from optsmooth.plotting.report.content import (
    Panel,
    Report,
    TextTable,
    colophon,
    printable,
    text_tables,
)
from optsmooth.plotting.report.figures import UNIT_HEIGHT, finish, report_style

# All lengths are in points.
_WIDTH, _HEIGHT, _MARGIN = 595.0, 842.0, 54.0
_BODY = _WIDTH - 2 * _MARGIN
_GUTTER = 12.0
_PANEL_UNIT = 0.72 * 72 * UNIT_HEIGHT


@dataclass(frozen=True)
class _Type:
    """A style of text."""

    size: float
    weight: str = "normal"
    color: str = "#1c1f23"
    family: str = "DejaVu Sans"

    @property
    def leading(self) -> float:
        return 1.45 * self.size

    def width(self, text: str) -> float:
        return self.size * sum(_advance(letter, self.family, self.weight) for letter in text)

    def wrap(self, text: str, room: float) -> list[str]:
        """Lines that break at spaces, or anywhere in a word that is too long for one."""
        lines = []
        for paragraph in printable(text).expandtabs(4).split("\n"):
            line = ""
            for word in re.findall(r"\s*\S+", paragraph):
                for piece in [word] if self.width(word) <= room else word:
                    if line and self.width(line + piece) > room + 1e-6:
                        lines.append(line)
                        line, piece = "", piece.lstrip()
                    line += piece
            lines.append(line)
        return lines


_TITLE, _HEADING, _TEXT = _Type(16, "bold"), _Type(11, "bold"), _Type(9.5)
_WARNING, _ASIDE = _Type(9.5, color="#8a4b00"), _Type(8, color="#555b63")
_HEADER, _CELL, _CODE = _Type(8, "bold"), _Type(8), _Type(8, family="DejaVu Sans Mono")


@cache
def _advance(letter: str, family: str, weight: str) -> float:
    """The room that a letter takes, at size 1."""
    font = FontProperties(family=[family], weight=weight, size=100)
    font.set_family([family, *fallbacks(letter, font)[0]])
    framed, frame = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{letter}|", "||")
    )
    return (framed - frame) / 100


class _Pages:
    """A cursor that moves down the page, and starts another when it runs out of room."""

    def __init__(self, document: PdfPages) -> None:
        self.document = document
        self.missing: set[str] = set()
        self._start()

    def _start(self) -> None:
        self.figure = Figure((_WIDTH / 72, _HEIGHT / 72), facecolor="white")
        self.top = _MARGIN
        self.panels: list[tuple[Panel, float, float]] = []

    def close_page(self) -> None:
        self.top = _HEIGHT - 0.7 * _MARGIN
        self.put(str(self.document.get_pagecount() + 1), _ASIDE, _BODY / 2, align="center")
        self._draw_panels()
        self.missing.update(finish(self.figure))
        self.document.savefig(self.figure)
        self._start()

    def _draw_panels(self) -> None:
        if not self.panels:
            return
        self.figure.set_layout_engine("constrained", hspace=0, wspace=0)
        edges = [0.0, *(edge for _, *span in self.panels for edge in span), _HEIGHT]
        heights = [low - high for high, low in pairwise(edges)]
        cells = self.figure.add_gridspec(
            len(heights), 3, height_ratios=heights, width_ratios=[_MARGIN, _BODY, _MARGIN]
        )
        ground = matplotlib.rcParams["figure.facecolor"]
        for at, (panel, _, _) in enumerate(self.panels):
            panel.draw(self.figure.add_subfigure(cells[2 * at + 1, 1], facecolor=ground))

    def need(self, height: float) -> bool:
        """Make room, and say whether that took a new page."""
        full = self.top + height > _HEIGHT - _MARGIN and self.top > _MARGIN
        if full:
            self.close_page()
        return full

    def put(
        self, text: str, style: _Type, left: float, down: float = 0, align: Any = "left"
    ) -> None:
        self.figure.text(
            (_MARGIN + left) / _WIDTH,
            1 - (self.top + down + style.size) / _HEIGHT,
            text,
            ha=align,
            parse_math=False,
            size=style.size,
            weight=style.weight,
            color=style.color,
            family=style.family,
        )

    def paragraph(self, text: str, style: _Type, after: float = 5.0) -> None:
        for line in style.wrap(text, _BODY):
            self.need(style.leading)
            self.put(line, style, 0)
            self.top += style.leading
        self.top += after

    def heading(self, text: str) -> None:
        self.top += 10
        self.need(70)
        self.paragraph(text, _HEADING)

    def panel(self, panel: Panel) -> None:
        caption = _ASIDE.leading * len(_ASIDE.wrap(panel.caption, _BODY))
        height = min(_PANEL_UNIT * panel.height, 0.7 * _HEIGHT)
        self.top += 6
        self.need(height + caption + 3)
        self.panels.append((panel, self.top, self.top + height))
        self.top += height + 3
        self.paragraph(panel.caption, _ASIDE, after=8)

    def table(self, table: TextTable) -> None:
        self.heading(table.title)
        for widths in _column_groups(table):
            self._row(table, table.headers, widths, _HEADER)
            for row in table.rows:
                self._row(table, row, widths, _CELL)
            self.top += 8
        if table.note:
            self.paragraph(table.note, _ASIDE)

    def _row(
        self, table: TextTable, row: list[str], widths: dict[int, float], style: _Type
    ) -> None:
        cells = {at: style.wrap(row[at], width) for at, width in widths.items()}
        height = style.leading * max(map(len, cells.values())) + 3
        if self.need(height) and style is not _HEADER:
            self._row(table, table.headers, widths, _HEADER)
        left = 0.0
        for at, width in widths.items():
            edge, align = (left + width, "right") if table.numeric[at] else (left, "left")
            for count, line in enumerate(cells[at]):
                self.put(line, style, edge, count * style.leading + 1, align)
            left += width + _GUTTER
        self.top += height
        ends = [_MARGIN / _WIDTH, (_MARGIN + left - _GUTTER) / _WIDTH]
        weight = 0.8 if style is _HEADER else 0.25
        rule = Line2D(ends, [1 - self.top / _HEIGHT] * 2, lw=weight, ls="-", color="#888888")
        self.figure.add_artist(rule)


def _column_groups(table: TextTable) -> Iterator[dict[int, float]]:
    """The width of each column. Those that do not fit go on below, beside the first again."""
    wanted = [
        max(_HEADER.width(name), *map(_CELL.width, column))
        for name, *column in zip(table.headers, *table.rows, strict=True)
    ]
    least = [min(width, 0.28 * _BODY) for width in wanted]
    groups = [[0]]
    for at in range(1, len(wanted)):
        if sum(least[each] + _GUTTER for each in groups[-1]) + least[at] > _BODY:
            groups.append([0])
        groups[-1].append(at)
    for group in groups:
        spare = _BODY + _GUTTER - sum(least[at] + _GUTTER for at in group)
        short = sum(wanted[at] - least[at] for at in group)
        share = 1.0 if short <= spare else spare / short
        yield {at: least[at] + share * (wanted[at] - least[at]) for at in group}


def write_pdf(report: Report, file: BinaryIO) -> None:
    """Set the whole report."""
    facts = {"Title": printable(report.title), "Creator": "optsmooth", "CreationDate": None}
    with report_style(8.0), PdfPages(file, metadata=facts) as document:
        pages = _Pages(document)
        pages.paragraph(report.title, _TITLE, after=8)
        for finding in report.findings:
            pages.paragraph(finding, _TEXT)
        for warning in report.warnings:
            pages.paragraph(f"Warning. {warning}", _WARNING)
        for panel in report.panels:
            pages.panel(panel)
        for table in text_tables(report):
            pages.table(table)
        if report.call:
            pages.heading("To reproduce")
            pages.paragraph(report.call, _CODE, after=12)
        pages.paragraph(colophon(), _ASIDE)
        pages.close_page()
    if pages.missing:
        warn(
            f"No installed font has the letters {''.join(sorted(pages.missing))[:20]!r}, so the "
            "PDF shows boxes for them. Install a font that has them, or write the report as HTML."
        )
