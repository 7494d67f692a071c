"""A report as HTML: no scripts, and nothing that is fetched."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterator

from optsmooth.plotting.report.content import (
    Panel,
    Report,
    TextTable,
    colophon,
    printable,
    text_tables,
)
from optsmooth.plotting.report.figures import as_svg

_NOTEBOOK_ROWS = 20
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Every rule is scoped and no colour is opaque, so that a notebook keeps its own theme.
_STYLE = """
.optsmooth{max-width:54rem;line-height:1.5;overflow-wrap:anywhere}
.optsmooth h1{font-size:1.7em;line-height:1.2;margin:0 0 .7em}
.optsmooth h2{font-size:1.15em;margin:1.8em 0 .5em}
.optsmooth p{margin:.5em 0}
.optsmooth .caution{border-left:4px solid #c77700;background:#c777001a;padding:.3em 1em;
margin:1em 0}
.optsmooth figure{margin:1.8em 0}
.optsmooth img{display:block;width:100%;height:auto}
.optsmooth figcaption,.optsmooth .aside{font-size:.9em;opacity:.75}
.optsmooth .scroll{overflow-x:auto}
.optsmooth table{border-collapse:collapse;font-size:.9em;font-variant-numeric:tabular-nums;margin:0}
.optsmooth th,.optsmooth td{padding:.3em .7em;text-align:left;vertical-align:top;
white-space:nowrap;border-bottom:1px solid #8884}
.optsmooth th{border-bottom:2px solid #8888}
.optsmooth .number{text-align:right}
.optsmooth .prose{white-space:normal;min-width:11em;overflow-wrap:anywhere}
.optsmooth pre{background:#8882;padding:.8em 1em;font-size:.85em;white-space:pre-wrap}
.optsmooth summary{cursor:pointer;font-weight:600;margin:.4em 0}
"""
_PAGE_STYLE = """
body{margin:0;padding:2.5rem 1rem;color:#1c1f23;background:#fff;
font-family:system-ui,-apple-system,"Segoe UI",Roboto,sans-serif}
main{margin:auto}
@media (max-width:600px){body{padding-top:1.2rem}.optsmooth h1{font-size:1.35em}
.optsmooth th,.optsmooth td{padding:.3em .4em}
.optsmooth .stack tr{display:flex;flex-wrap:wrap;border-bottom:1px solid #8884;padding:.4em 0}
.optsmooth .stack thead{display:none}
.optsmooth .stack td{border:0;padding:0 1em 0 0;min-width:0}
.optsmooth .stack td:first-child{font-weight:600}
.optsmooth .stack td:first-child,.optsmooth .stack .prose{width:100%}
.optsmooth .stack td+td:not(.prose)::before{content:attr(data-label) " ";opacity:.65}}
@media print{body{padding:0}figure,tr{break-inside:avoid}h2{break-after:avoid}}
"""
# A column with a cell longer than this wraps.
_PROSE = 28


def _escape(text: object) -> str:
    return html.escape(printable(text))


def _source(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _figure(panel: Panel, *, responsive: bool) -> str:
    caption = _escape(panel.caption)
    image = f'<img src="{_source(as_svg(panel, 9.0))}" alt="{caption}">'
    if responsive:
        # Shrunk to a phone's width, the wide figure's labels could not be read.
        narrow = _source(as_svg(panel, 4.4, squeeze=0.8, font_size=9.0))
        image = f'<picture><source media="(max-width:600px)" srcset="{narrow}">{image}</picture>'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def _table(table: TextTable) -> str:
    prose = [max(map(len, column)) > _PROSE for column in zip(*table.rows, strict=True)]
    kinds = [
        ' class="prose"' if long else ' class="number"' * numeric
        for long, numeric in zip(prose, table.numeric, strict=True)
    ]
    names = [_escape(name) for name in table.headers]
    head = "".join(f"<th{kind}>{name}</th>" for kind, name in zip(kinds, names, strict=True))
    # On a phone, rows that end in a sentence become blocks, and each value needs its own label.
    stack = prose[-1] and len(prose) > 2
    if stack:
        kinds = [f'{kind} data-label="{name}"' for kind, name in zip(kinds, names, strict=True)]
    body = "\n".join(
        "<tr>"
        + "".join(f"<td{kind}>{_escape(cell)}</td>" for kind, cell in zip(kinds, row, strict=True))
        + "</tr>"
        for row in table.rows
    )
    opening = '<table class="stack">' if stack else "<table>"
    note = f'<p class="aside">{table.note}</p>' if table.note else ""
    return (
        f'<div class="scroll">{opening}<thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>{note}"
    )


def _opening(report: Report) -> Iterator[str]:
    yield from (f"<p>{_escape(finding)}</p>" for finding in report.findings)
    if report.warnings:
        yield '<div class="caution" role="note">'
        yield from (f"<p><b>Warning.</b> {_escape(warning)}</p>" for warning in report.warnings)
        yield "</div>"


def as_page(report: Report) -> str:
    """The whole report as one document."""
    title = _escape(report.title)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<title>{title}</title>\n<link rel="icon" href="data:,">',
        f"<style>{_STYLE}{_PAGE_STYLE}</style>\n</head>",
        f'<body>\n<main class="optsmooth">\n<h1>{title}</h1>',
        *_opening(report),
        *(_figure(panel, responsive=True) for panel in report.panels),
        *(f"<h2>{_escape(table.title)}</h2>\n{_table(table)}" for table in text_tables(report)),
    ]
    if report.call:
        parts.append(f"<h2>To reproduce</h2>\n<pre><code>{_escape(report.call)}</code></pre>")
    parts.append(f'<p class="aside">{colophon()}</p>\n</main>\n</body>\n</html>\n')
    return "\n".join(parts)


def as_fragment(report: Report) -> str:
    """The findings, the first figure and the folded tables, for a notebook."""
    parts = [
        f"<style>{_STYLE}</style>",
        # These classes keep MathJax from reading text between dollar signs as mathematics.
        '<div class="optsmooth tex2jax_ignore mathjax_ignore">',
        f"<h3>{_escape(report.title)}</h3>",
        *_opening(report),
        *(_figure(panel, responsive=False) for panel in report.panels[:1]),
        *(
            f"<details><summary>{_escape(table.title)}</summary>{_table(table)}</details>"
            for table in text_tables(report, _NOTEBOOK_ROWS)
        ),
        "</div>",
    ]
    return "\n".join(parts)
