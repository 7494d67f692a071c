"""Dates of one pattern, such as 31.01.2020 09:30, read for a whole column at once."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from optsmooth.series.dates.column import combine
from optsmooth.series.dates.words import MONTH_NUMBERS

# Where the year, the month and the day stand among a date's numbers.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
_OFFSET = re.compile(rb"(.*:\d\d(?:\.\d+)?)(?:z|([-+])(\d\d):?(\d\d))")
_HALF_DAY = re.compile(rb"(.*\d) ?([ap])m")
# The seconds in an hour, a minute and a second, and the count that each stays below.
_CLOCK = ((3600, 24), (60, 60), (1, 60))
_NO_OFFSET = np.iinfo(np.int16).min
# Each way of placing the digits is read on its own, so there may not be many.
_MOST_SHAPES = 200


class Parts(NamedTuple):
    """One text, in which each of ``spans`` is a number. A month's name has become its number."""

    marks: tuple[bytes, ...]
    spans: list[tuple[int, int]]
    month: int | None
    half_day: bytes | None
    offset: re.Match[bytes] | None

    @classmethod
    def of(cls, text: bytes) -> Parts:
        text, month = text.lower(), None
        if offset := _OFFSET.fullmatch(text):
            text = offset[1]
        if half_day := _HALF_DAY.fullmatch(text):
            text = half_day[1]
        if (word := re.search(rb"[a-z]{3,}", text)) and word[0].decode() in MONTH_NUMBERS:
            month, text = (
                MONTH_NUMBERS[word[0].decode()],
                text.replace(word[0], b"#" * len(word[0])),
            )
        spans = [found.span() for found in re.finditer(rb"\d+|#+", text)]
        marks = tuple(mark.strip() for mark in re.split(rb"\d+|#+", text))
        return cls(marks, spans, month, half_day[2] if half_day else None, offset)


@dataclass(frozen=True)
class Pattern:
    """The order of a date's numbers, and the marks that stand around them.

    If it has a ``tick``, a date is a single number: so many microseconds each, since 1970.
    """

    order: tuple[int, int, int]
    marks: tuple[bytes, ...]
    tick: int = 0

    @classmethod
    def giving(cls, texts: np.ndarray, dates: pd.Index) -> Pattern | None:
        """The pattern under which a sample of texts gives the dates that it is known to hold."""
        if not isinstance(dates, pd.DatetimeIndex):
            return None
        shapes = {re.sub(rb"\d", b"0", text.tobytes().rstrip(b"\0")) for text in texts}
        marks = max((Parts.of(shape).marks for shape in sorted(shapes)), key=len)
        instants = dates.tz_convert(None) if dates.tz else dates
        counts = [cls(_ORDERS[0], marks, tick) for tick in (10**6, 10**3, 1)]
        for pattern in [cls(order, marks) for order in _ORDERS] + counts:
            if (found := pattern.read(texts)) is not None:
                offsets = np.where(has_offset(found[1]), found[1], 0).astype("m8[m]")
                if np.array_equal(found[0] - offsets, instants):
                    return pattern
        return None

    def read(self, texts: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The local times and the offsets in minutes of a matrix of bytes, if all rows fit."""
        times, offsets = np.empty(len(texts), "M8[us]"), np.empty(len(texts), np.int16)
        rows, columns = np.arange(len(texts)), np.ascontiguousarray(texts.T)
        for _ in range(_MOST_SHAPES):
            # Alike are the texts with a digit where the first has one, and its bytes elsewhere.
            first = columns[:, :1]
            is_digit = first - ord("0") < 10
            digits = columns - np.where(is_digit, np.uint8(ord("0")), first)
            alike = (digits <= np.uint8(9) * is_digit).all(axis=0)
            digits = digits if alike.all() else digits.compress(alike, axis=1)
            found = self._read_alike(first.tobytes(), digits)
            if found is None:
                return None
            places = rows[alike] if len(found[0]) < len(times) else slice(None)
            times[places], offsets[places] = found
            if alike.all():
                return times, offsets
            rows, columns = rows[~alike], columns.compress(~alike, axis=1)
        return None

    def _read_alike(
        self, text: bytes, digits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | int] | None:
        """Texts that differ from ``text`` only in their ``digits``, which have a row a place."""
        parts = Parts.of(text.rstrip(b"\0"))

        def number(start: int, stop: int) -> np.ndarray:
            # The narrowest type is the quickest.
            total = digits[start].astype(np.int16 if stop - start <= 4 else np.int64)
            for place in digits[start + 1 : stop]:
                total *= 10
                total += place
            return total

        *marks, ending = parts.marks
        if ending or tuple(marks) != self.marks[: len(marks)]:
            return None
        if len(parts.spans) not in ((1,) if self.tick else range(3, 8)):
            return None
        if self.tick:
            ticks = number(*parts.spans[0]).astype(np.int64) * self.tick
            plausible = ticks.min() > 1e14 and ticks.max() < 4e15 and parts.spans[0][1] < 18
            return (ticks.view("M8[us]"), _NO_OFFSET) if plausible else None
        year, month, day = (number(*parts.spans[at]) for at in self.order)
        if parts.month is not None:
            month[:] = parts.month
        if year.min() < 1000 or year.max() > 2999 or month.max() > 12:
            return None
        days, seconds = combine(year, month, day), np.zeros(len(year), np.int32)
        if np.isnat(days).any():
            return None
        for span, (length, limit) in zip(parts.spans[3:], _CLOCK, strict=False):
            count = number(*span)
            if count.max() >= (13 if parts.half_day and limit == 24 else limit):
                return None
            if parts.half_day and limit == 24:
                count = count % 12 + 12 * (parts.half_day == b"p")
            seconds += length * count.astype(np.int32)
        # Plain integers are several times quicker than numpy's dates.
        ticks = (days.view(np.int64) * 86_400 + seconds) * 10**6
        for start, stop in parts.spans[6:]:
            stop = min(stop, start + 6)
            ticks += number(start, stop).astype(np.int64) * 10 ** (6 - (stop - start))
        times = ticks.view("M8[us]")
        if parts.offset is None:
            return times, _NO_OFFSET
        minutes = 60 * number(*parts.offset.span(3)) + number(*parts.offset.span(4))
        return times, -minutes if parts.offset[2] == b"-" else minutes


def has_offset(offsets: np.ndarray) -> np.ndarray:
    """Which of the times that a pattern read came with an offset from UTC."""
    return offsets != _NO_OFFSET
