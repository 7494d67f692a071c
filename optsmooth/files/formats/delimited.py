"""From delimited text to cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells, NoTableError, Options, check_cells
from optsmooth.files.formats.encoding import decode
from optsmooth.files.numbers import is_number
from optsmooth.series.dates.labels import is_date, read_clock, split_clock
from optsmooth.series.dates.text import quote
from optsmooth.series.dates.words import TIME_ROLES, roles

# In a tie the earlier one wins, since a comma is also found inside numbers and names.
_SEPARATORS = "\t;|,"
_SAMPLE = 100_000


def split_text(content: bytes, options: Options) -> Cells:
    """The cells of a text, under the given separator or the one that fits it best."""
    text, separator = decode(content, options.encoding, options.notes), options.separator
    text = text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise NoTableError("The file is empty.")
    if re.match(r'\s*(<(!doctype|html|\?xml|table)|\{\s*"|\[\s*[\[{])', text[:200], re.IGNORECASE):
        raise InputError("The file holds HTML, XML or JSON, not a table. Export it as CSV.")
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or stated[1], text[stated.end() :]
    check_cells(text.count("\n"))
    lines = _sample_lines(text)
    separator = separator or _choose_separator(lines, options.decimal)
    if (mended := _mended(text, lines, separator)) is not text:
        text, lines = mended, _sample_lines(mended)
    width = max(len(_fields(line, separator)) for line in lines)
    cells = _parse(text, separator, max(width, 1))
    grid = Cells(cells, np.arange(1, len(cells) + 1), separator)
    if separator == " ":
        _check_alignment(grid)
        _align_header(cells)
    elif len(cells) < text.count("\n"):
        _check_quotes(grid)
    return grid


def _sample_lines(text: str) -> list[str]:
    """Whole lines from the start and the end."""
    head = text[: text.find("\n", _SAMPLE) + 1 or None].split("\n")
    tail = text[-_SAMPLE:].split("\n")[1:] if len(head) > 100 else []
    return head[:100] + tail[-60:]


def _mended(text: str, lines: list[str], separator: str) -> str:
    """The text without what would be split into false cells. Each line keeps its place."""
    for other in set(";,") - {separator}:
        # A spreadsheet that expected another separator pads each line with it on saving.
        if 2 * sum(line.endswith(other) for line in lines) > len(lines):
            text = re.sub(rf"(?m){other}+$", "", text)
    if separator != " " or not any(line.startswith("#") for line in lines):
        return text
    rows = [line for line in lines if line.strip() and not line.startswith("#")]
    width = len(_fields(rows[-1], " ")) if rows else 0

    def header_only(comments: re.Match[str]) -> str:
        *above, last = comments[0].splitlines()
        words = _fields(last.lstrip("#"), " ")
        if not above and len(words) == width - 1:
            words = ["#", *words]
        # The last of many comments may have as many words as there are columns by chance.
        heads = len(words) == width and (not above or roles(words[0]) & {*TIME_ROLES, "axis"})
        heads = heads and comments.start() < first_row and rows[0].lstrip()[:1].isdigit()
        return "\n" * len(above) + (" ".join(words) if heads else "") + "\n"

    first_row = text.find(rows[0]) if rows else -1
    return re.sub(r"(?m)(^#.*\n?)+", header_only, text)


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _choose_separator(lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most whole dates and numbers."""
    lines = [line[:2000] for line in lines if re.search(r"\d", line) and line[:2] != "# "]
    lines = lines[:: len(lines) // 60 + 1]
    dates, scores = {}, {}
    for separator in _SEPARATORS + " ":
        rows = [row for line in lines if len(row := _fields(line, separator)) > 1]
        dates[separator] = sum(any(map(is_date, row)) for row in rows)
        scores[separator] = sum(is_date(cell) or is_number(cell) for row in rows for cell in row)
    best = max(_SEPARATORS, key=scores.__getitem__)
    whole = sum(map(_is_one_cell, lines))
    if scores[best] <= len(lines) / 2 and scores[best] < scores[" "] / 2:
        return " " if whole <= len(lines) / 2 else ";"
    if best == "," and dates[","] <= len(lines) / 2:
        if dates[" "] > len(lines) / 2:
            return " "
        if decimal == "," and whole > len(lines) / 2:
            return ";"
    return best if scores[best] else ","


def _is_one_cell(line: str) -> bool:
    clock = split_clock(line.strip())[1]
    return is_number(line) or (is_date(line) and (not clock or read_clock(clock) is not None))


def _parse(text: str, separator: str, width: int) -> np.ndarray:
    content, height = text.encode("utf-8", "replace"), text.count("\n") + 1
    while True:
        check_cells(height * width)
        try:
            # pandas wants a first row as wide as any other.
            table = pd.read_csv(
                io.BytesIO(separator.join("x" * width).encode() + b"\n" + content),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=separator != "\t",
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            if wider := re.search(r"saw (\d+)", str(error)):
                width = max(int(wider[1]), width + width // 2)
                continue
            row = re.search(r"string starting at row (\d+)", str(error))
            cause = f"a quotation mark in row {row[1]} is never closed" if row else str(error)
            raise InputError(f"The file cannot be split into cells: {cause}. Mend it.") from None
        return table.to_numpy(dtype=object)[1:]


def _check_alignment(grid: Cells) -> None:
    """Between spaces an empty cell leaves no trace, and the cells after it would move left."""
    rows = np.flatnonzero([cell[:1].isdigit() for cell in grid.cells[:, 0]])
    counts = np.array([sum(map(_holds_data, row)) for row in grid.cells[rows[:-1]]])
    if len(set(counts)) > 1:
        usual = Counter(counts).most_common(1)[0][0]
        short = (counts < usual) & (counts > 1)
        if short.any():
            raise InputError(
                f"The columns are separated by spaces, and {grid.where(rows[short.argmax()])} has "
                "fewer cells than the others. Write NA in its empty cells."
            )


def _align_header(cells: np.ndarray) -> None:
    """Between spaces, dates may have no header, or one for both the day and the time."""
    row = next((row for row, cell in enumerate(cells[:100, 0]) if is_date(cell)), 0)
    header, first = (list(filter(None, cells[at])) for at in (row - 1, row))
    if not row or len(first) < 2 or not is_number(first[-1]):
        return
    dates = 2 if read_clock(first[1]) else 1
    named = int(bool(header and roles(header[0]) & TIME_ROLES) or len(header) > len(first) - dates)
    if len(header) - named == len(first) - dates:
        cells[row - 1, : len(first)] = [*header[:named], *[""] * (dates - named), *header[named:]]


def _holds_data(cell: str) -> bool:
    return bool(cell) and not (len(cell) == 1 and cell.isalpha())


def _check_quotes(grid: Cells) -> None:
    """Two stray quotation marks turn all the rows between them into one cell."""
    for (row, _), cell in np.ndenumerate(grid.cells):
        if "\n" in cell:
            fields = cell.split("\n")[1].split(grid.separator)
            if len(fields) > 1 and any(map(is_date, fields)):
                raise InputError(
                    f"A quotation mark in {grid.where(row)} is not closed there, and takes in the "
                    f"rows after it: {quote(cell)}. Close or remove it."
                )
