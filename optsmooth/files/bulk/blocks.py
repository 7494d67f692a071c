"""A block of a large file's lines through pandas, with the checks that pandas does not make."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells, Options
from optsmooth.files.layout.table import Origin
from optsmooth.files.numbers import is_missing, read_numbers

# Before 3.1, pandas' quick parser is exact only up to this many digits, and with no exponent.
_EXACT_DIGITS = 15
_EXACTLY = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
_LONGEST_FIELD = 48


class IrregularError(Exception):
    """The file cannot be read in bulk."""


class Block(NamedTuple):
    """The columns of some lines. Each row of ``values`` is a column of numbers."""

    values: np.ndarray
    labels: list[np.ndarray]
    raw: list[np.ndarray]


@dataclass(frozen=True, eq=False)
class Dialect:
    """How the sample of a file writes its lines, and the ``numbers`` in those columns.

    ``mark`` is ``None`` if the sample has only whole numbers, which leave the decimal mark open.
    """

    sample: np.ndarray
    separator: str
    numbers: list[int]
    mark: str | None
    thousands: str | None
    missing: list[str]
    long_numbers: bool

    @classmethod
    def of(cls, grid: Cells, origin: Origin, numbers: list[int], options: Options) -> Dialect:
        """The dialect of the rows at ``origin``."""
        assert grid.separator is not None
        try:
            marks = {mark for at in numbers if (mark := origin.mark(at))}
        except InputError:
            raise IrregularError from None
        if len(marks) > 1 or not grid.separator.isascii():
            raise IrregularError
        mark = marks.pop() if marks else "." if grid.separator == "," else None
        sample = grid.cells[origin.rows]
        cells = set(sample[:, numbers].ravel())
        missing = {"", *options.marks}
        missing |= {cell for cell in cells if not cell[-1:].isdigit() and is_missing(cell)}
        text, other = "\n".join(cells - missing), "." if mark == "," else ","
        thousands = other if mark and other in text else None
        long = re.search(rf"[\d.,]{{{_EXACT_DIGITS + 2}}}|\d[eE]", text) is not None
        return cls(sample, grid.separator, sorted(numbers), mark, thousands, sorted(missing), long)

    def parse(self, block: bytes, labels: list[int], raw: list[int]) -> Block:
        """The numbers, the columns of ``labels``, and the bytes of the ``raw`` columns."""
        starts, stops = self._fields(block)
        if self.thousands:
            bounds = starts[:, self.numbers].ravel(), stops[:, self.numbers].ravel()
            _check_thousands(_bytes_between(block, *bounds), self.thousands)
        texts = [_bytes_between(block, starts[:, at], stops[:, at]) for at in raw]
        if not self.numbers and not labels:
            return Block(np.empty((0, len(starts))), [], texts)
        # Skipping spaces slows pandas by a third, so it is asked for only if there are any.
        padded = (np.frombuffer(block, np.uint8).take(starts) == ord(" ")).any()
        try:
            frame = pd.read_csv(
                io.BytesIO(block),
                sep=r"\s+" if self.separator == " " else self.separator,
                header=None,
                usecols=self.numbers + labels,
                converters=dict.fromkeys(labels, str),
                na_values=dict.fromkeys(self.numbers, self.missing) if labels else self.missing,
                keep_default_na=False,
                decimal=self.mark or ".",
                thousands=self.thousands,
                skip_blank_lines=False,
                skipinitialspace=bool(padded) and self.separator != "\t",
                low_memory=False,
                **(_EXACTLY if self.long_numbers else {}),
            )
        except ValueError:
            raise IrregularError from None
        cells = [frame.pop(at).to_numpy(dtype=object) for at in labels]
        for at, dtype in frame.dtypes.items():
            if dtype.kind not in "iuf":
                frame[at] = self._from_text(frame[at], at)
        values = frame.to_numpy(dtype=float).T
        if len(frame) != len(starts) or (self.mark is None and np.nan_to_num(values % 1).any()):
            raise IrregularError
        return Block(values, cells, texts)

    def _from_text(self, column: pd.Series, at: int) -> np.ndarray:
        # With the sample's cells among them, all blocks must share any unit that follows them.
        cells = np.append(self.sample[:, at], column.fillna("").astype(str).to_numpy(object))
        numbers = read_numbers(cells, self.missing[1:])
        values = numbers.readings[self.mark or "."]
        if numbers.text.any() or numbers.bound or np.isnan(values[numbers.present]).any():
            raise IrregularError
        if self.mark is None and numbers.differing().any():
            raise IrregularError
        return values[len(self.sample) :]

    def _fields(self, block: bytes) -> tuple[np.ndarray, np.ndarray]:
        """Where each field of each line starts and stops. pandas passes over surplus ones."""
        content, width = np.frombuffer(block, np.uint8), self.sample.shape[1]
        newlines = content == ord("\n")
        ends = content <= ord(" ") if self.separator == " " else content == ord(self.separator)
        ends |= newlines
        if b'"' in block:
            ends &= ~np.logical_xor.accumulate(content == ord('"'))
        if self.separator == " ":
            edges = np.flatnonzero(np.diff(ends, prepend=True))
            starts, stops, breaks = edges[::2], edges[1::2], np.flatnonzero(newlines)
            even = np.array_equal(np.searchsorted(breaks, starts), np.arange(len(starts)) // width)
        else:
            stops = np.flatnonzero(ends)
            starts = np.zeros_like(stops)
            np.add(stops[:-1], 1, out=starts[1:])
            even = newlines[stops[width - 1 :: width]].all()
        if not even or len(stops) != width * np.count_nonzero(newlines) or b"\0" in block:
            raise IrregularError
        return starts.reshape(-1, width), stops.reshape(-1, width)


def _check_thousands(texts: np.ndarray, mark: str) -> None:
    """pandas drops a thousands mark wherever it stands, and would read 1.5 as 15."""
    places = np.zeros((texts.shape[1] + 8, len(texts)), np.uint8)
    places[4:-4] = texts.T
    is_digit = places - ord("0") < 10
    for at in range(4, len(places) - 4):
        if (marked := places[at] == ord(mark)).any():
            lone_zero = (places[at - 1] == ord("0")) & ~is_digit[at - 2]
            before = is_digit[at - 1] & ~is_digit[at - 4 : at].all(axis=0) & ~lone_zero
            after = is_digit[at + 1 : at + 4].all(axis=0) & ~is_digit[at + 4]
            if (marked & ~(before & after)).any():
                raise IrregularError


def _bytes_between(block: bytes, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """A row of bytes for each field, without its quotation marks, and padded with zeros."""
    content = np.frombuffer(block, np.uint8)
    if b"\r" in block:
        stops = stops - (content[stops - 1] == ord("\r"))
    if b'"' in block:
        quoted = (content[starts] == ord('"')) & (content[stops - 1] == ord('"'))
        starts, stops = starts + quoted, stops - quoted
    lengths = stops - starts
    width = max(lengths.max(), 1)
    if width > _LONGEST_FIELD:
        raise IrregularError
    # Each item is the bytes from one position on.
    windows = np.ndarray(len(block), f"V{width}", block + bytes(width), strides=(1,))
    texts = windows[starts][:, None].view(np.uint8)
    if lengths.min() < width:
        texts *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
    return texts
