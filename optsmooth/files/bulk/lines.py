"""Large text files: the layout comes from a sample of the lines, and pandas parses the body.

Whatever the body holds that the sample did not lead us to expect raises :class:`IrregularError`.
The file is then read cell by cell, which either copes or names the row at fault.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.bulk.blocks import Dialect, IrregularError
from optsmooth.files.bulk.stamps import Pattern, has_offset
from optsmooth.files.cells import Cells, Options, check_cells
from optsmooth.files.formats.delimited import split_text
from optsmooth.files.formats.encoding import decode
from optsmooth.files.layout.columns import survey
from optsmooth.files.layout.fields import Field, Role
from optsmooth.files.layout.selection import Request, distinct_names
from optsmooth.files.layout.table import Table, as_labels, read_table
from optsmooth.files.layout.timeline import find_timeline
from optsmooth.series.dates.zones import with_offsets

LEAST_BYTES = 1 << 19
# Small enough that the work on one block takes little memory, and large enough that pandas' own
# cost for each call and each column does not show.
_BLOCK_BYTES, _BLOCK_LINES = 1 << 20, 2000
# The lines of the sample: enough at each end to pass titles and footers, and some from between.
_HEAD, _MIDDLE, _TAIL = 110, 40, 60
_NUMERIC = (Role.VALUE, Role.MINOR)
_NO_LABELS = (*_NUMERIC, Role.ROW_NUMBER)


def read_bulk(stream: IO[bytes], request: Request, options: Options) -> Table:
    """The table of a large file. Columns that were not requested are parsed only if used."""
    if stream.seek(0, io.SEEK_END) < LEAST_BYTES:
        raise IrregularError
    stream.seek(0)
    if b"\0" in stream.read(100):
        stream.seek(0)
        stream = io.BytesIO(decode(stream.read(), options.encoding, []).encode())
        options = replace(options, encoding="utf-8")
    starts, lines = _sample(stream)
    try:
        grid = split_text(b"".join(lines), options)
        sample = read_table(grid, trial := options.fresh())
        assert sample.origin is not None
        rows = sample.origin.rows
        unbroken = len(grid.cells) == len(lines) and len(rows) == rows[-1] - rows[0] + 1
        whole = rows[0] < _HEAD and rows[-1] >= len(lines) - _TAIL
        if sample.ragged or trial.notes or not (unbroken and whole):
            raise IrregularError
        wanted = _wanted(sample, request)
    except InputError:
        raise IrregularError from None
    span = starts[rows[0]], starts[rows[-1]] + len(lines[rows[-1]])
    return _Body(stream, span, grid, sample, options).table(wanted)


def _sample(stream: IO[bytes]) -> tuple[list[int], list[bytes]]:
    """Lines from the head, the middle and the tail, and the byte at which each starts."""
    size, lines = stream.seek(0, io.SEEK_END), {}

    def take(offset: int, count: int) -> None:
        stream.seek(offset)
        if offset:
            stream.readline()
        for _ in range(count):
            start = stream.tell()
            if line := stream.readline():
                lines[start] = line

    take(0, _HEAD)
    head = stream.tell()
    tail = size - 2 * _TAIL * max(map(len, lines.values()))
    if tail < head:
        raise IrregularError
    for offset in np.linspace(head, tail, _MIDDLE, endpoint=False):
        take(int(offset), 1)
    stream.seek(tail)
    take(size - sum(map(len, stream.readlines()[-_TAIL - 1 :])), _TAIL)
    return sorted(lines), [lines[start] for start in sorted(lines)]


def _wanted(sample: Table, request: Request) -> list[Field]:
    """The columns that the request is likely to use."""
    with suppress(InputError):
        keys = request.keys(sample.fields)
        if sample.index.is_unique or keys:
            names = distinct_names([field for field in sample.fields if field not in keys])
            values = request.values(names, sample.fields)
            # Labels and empty columns are needed to tell whether anything is being left out.
            others = [f for f in names if f.role in (Role.LABEL, Role.UNREAD) or f.is_empty]
            return [*dict.fromkeys([*keys, *values, *([] if request.by_name else others)])]
        return [field for field in sample.fields if field.role is not Role.ROW_NUMBER]
    return []


class _Body:
    """The lines of a file that hold its table, and the columns read from them so far."""

    def __init__(
        self, stream: IO[bytes], span: tuple[int, int], grid: Cells, sample: Table, options: Options
    ) -> None:
        assert sample.origin is not None
        self.stream, self.span, self.options = stream, span, options
        self.grid, self.sample, self.origin = grid, sample, sample.origin
        self.numbers: dict[int, np.ndarray] = {}
        self.labels: dict[int, np.ndarray] = {}

    def table(self, wanted: list[Field]) -> Table:
        self.height = sum(
            np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            for block in self._blocks()
        )
        check_cells(self.height * self.grid.cells.shape[1])
        index = self._read_index(wanted)
        fields = [
            replace(
                field,
                is_empty=field.is_empty and self._is_empty(field),
                numbers=partial(self._numbers, field),
                rough=partial(self._numbers, field),
                labels=partial(self._labels, field),
            )
            for field in self.sample.fields
        ]
        return Table(index.rename(self.sample.index.name), fields)

    def _is_empty(self, field: Field) -> bool:
        """Whether a column that is empty in the sample is so throughout, as far as it was read."""
        if field.at in self.numbers:
            return bool(np.isnan(self.numbers[field.at]).all())
        if field.at in self.labels and (self.labels[field.at] != "").any():
            raise IrregularError
        return True

    def _numbers(self, field: Field) -> np.ndarray:
        if field.at not in self.numbers:
            # Whoever needs one more column is about to look at them all.
            more = [each.at for each in self.sample.fields if each.role in _NUMERIC] + [field.at]
            list(self._read(sorted(set(more) - set(self.numbers)), [], []))
        return self.numbers[field.at]

    def _labels(self, field: Field) -> np.ndarray:
        if field.at not in self.labels:
            more = [each.at for each in self.sample.fields if each.role not in _NO_LABELS]
            list(self._read([], sorted({*more, field.at} - set(self.labels)), []))
        return self.labels[field.at]

    def _read_index(self, wanted: list[Field]) -> pd.Index:
        """The index, in one pass with the wanted columns."""
        numbers = [field.at for field in wanted if field.role in _NUMERIC]
        labels = [field.at for field in wanted if field.role not in _NUMERIC]
        columns, known = self.origin.time_columns, self.sample.index
        if known.dtype.kind in "if":
            list(self._read(numbers + columns, labels, []))
            if not columns:
                return pd.RangeIndex(self.height)
            index = pd.Index(self.numbers[columns[0]])
            return index.astype(np.int64) if (index % 1 == 0).all() else index
        cells = self.grid.cells[self.origin.rows][:, columns]
        pattern = Pattern.giving(_joined(list(map(_as_bytes, cells.T))), known)
        if pattern is not None:
            with suppress(_UnlikeSampleError):
                return self._stamps(pattern, self._read(numbers, labels, columns))
        list(self._read(numbers, labels + columns, []))
        return self._written_dates()

    def _stamps(
        self, pattern: Pattern, blocks: Iterator[tuple[slice, list[np.ndarray]]]
    ) -> pd.Index:
        times, offsets = np.empty(self.height, "M8[us]"), np.empty(self.height, np.int16)
        for rows, texts in blocks:
            if (found := pattern.read(_joined(texts))) is None:
                raise _UnlikeSampleError
            times[rows], offsets[rows] = found
        zoned = has_offset(offsets)
        if zoned.any() != zoned.all():
            raise IrregularError
        if zoned.all():
            return with_offsets(times, offsets, self.options.notes)
        return pd.DatetimeIndex(times, copy=False)

    def _written_dates(self) -> pd.Index:
        """Dates in words or in an unusual form, from a grid of their columns alone."""
        columns, top = self.origin.time_columns, self.origin.rows[0]
        places = sorted(columns)
        cells = np.column_stack([self.labels[at] for at in places])
        cells = np.vstack([self.grid.cells[:top, places], cells])
        grid = replace(self.grid, cells=cells, lines=np.arange(1, len(cells) + 1))
        named = self.options.date is not None or len(columns) == 1
        options = replace(self.options, date=[*map(places.index, columns)] if named else None)
        with suppress(InputError):
            timeline = find_timeline(grid, survey(grid), options)
            if timeline is not None and len(timeline.columns) == len(columns):
                grain = timeline.dates.grain[top:]
                if grain.min() == grain.max() > 0:
                    return timeline.dates.resolve(np.arange(top, len(cells)))
        raise IrregularError

    def _blocks(self) -> Iterator[bytes]:
        """The body in blocks of whole lines."""
        at, stop = self.span
        size = max(
            _BLOCK_BYTES,
            _BLOCK_LINES * sum(len(cell) + 1 for cell in self.grid.cells[self.origin.rows[0]]),
        )
        while at < stop:
            self.stream.seek(min(at + size, stop - 1))
            self.stream.readline()
            length = self.stream.tell() - at
            self.stream.seek(at)
            block = self.stream.read(length)
            if not block:
                raise IrregularError  # The file has been cut short since it was sampled.
            at += length
            yield block if block.endswith(b"\n") else block + b"\n"

    def _read(
        self, numbers: list[int], labels: list[int], raw: list[int]
    ) -> Iterator[tuple[slice, list[np.ndarray]]]:
        """Keep some columns as numbers and some as labels, and yield the bytes of the ``raw``."""
        dialect = Dialect.of(self.grid, self.origin, numbers, self.options)
        values = np.empty((len(numbers), self.height))
        texts = np.empty((len(labels), self.height), dtype=object)
        rows = slice(0, 0)
        for block in self._blocks():
            if not block.isascii():
                block = decode(block, self.options.encoding, self.options.notes).encode()
            parsed = dialect.parse(block, labels, raw)
            rows = slice(rows.stop, rows.stop + parsed.values.shape[1])
            values[:, rows] = parsed.values
            for at, cells in enumerate(parsed.labels):
                texts[at, rows] = as_labels(cells)
            yield rows, parsed.raw
        if rows.stop != self.height:
            raise IrregularError
        self.numbers |= zip(dialect.numbers, values, strict=True)
        self.labels |= zip(labels, texts, strict=True)


class _UnlikeSampleError(Exception):
    """Some dates are not written as those of the sample are."""


def _as_bytes(cells: np.ndarray) -> np.ndarray:
    """A row of bytes for each cell."""
    return np.array([cell.encode() for cell in cells])[:, None].view(np.uint8)


def _joined(columns: list[np.ndarray]) -> np.ndarray:
    """Matrices of bytes side by side, with a space between them."""
    if len(columns) == 1:
        return columns[0]
    space = np.full((len(columns[0]), 1), ord(" "), np.uint8)
    return np.hstack([part for each in columns for part in (space, each)][1:])
