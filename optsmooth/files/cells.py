"""What every stage of reading shares: the cells of a file, the caller's options and the limits."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.series.dates.serials import EPOCH

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000


class NoTableError(InputError):
    """The cells hold no series at all, as on a workbook's sheet of notes."""


@dataclass(frozen=True)
class Options:
    """The keywords of :func:`read_frame` that settle what a file leaves open."""

    date: Any = None
    dayfirst: bool | None = None
    sheet: str | int | None = None
    date_format: str | None = None
    timezone: Any = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    missing: Any = None
    # Warnings wait here, so that a reading which is tried and given up leaves none behind.
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if (mark := self.separator) is not None and (len(mark) != 1 or mark in '"\r\n'):
            raise InputError(f"separator must be one character, such as a comma, not {mark!r}.")

    @property
    def marks(self) -> list[str]:
        """The caller's marks for a missing value, as text."""
        many = isinstance(self.missing, list | tuple | set)
        return [
            str(each) for each in (self.missing if many else [self.missing]) if each is not None
        ]

    def fresh(self) -> Options:
        """The same options with no notes."""
        return replace(self, notes=[])


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a text file or a sheet.

    Attributes
    ----------
    cells : numpy.ndarray
        A matrix of objects: text, or a float where a workbook stores a number. Blank is ``""``.
    lines : numpy.ndarray
        The number of each row in the file, for messages.
    separator : str or None
        What separates the fields of a text file.
    unit : str
        What ``lines`` counts: rows, or columns once the grid is turned on its side.
    epoch : str
        The day from which a spreadsheet's serial dates are counted.
    """

    cells: np.ndarray
    lines: np.ndarray
    separator: str | None = None
    unit: str = "row"
    epoch: str = EPOCH

    def where(self, row: int) -> str:
        """The place of a row, for a message."""
        return f"{self.unit} {self.lines[row]}"


def check_bytes(size: int, what: str = "The file") -> None:
    """Refuse more data than the stated limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{what} is larger than the limit of {MAX_BYTES // 10**6} MB. Split it, or load it "
            "with pandas or Dask and use the .optsmooth accessor."
        )


def check_cells(count: int) -> None:
    """Refuse a larger table than the stated limit."""
    if count > MAX_CELLS:
        raise InputError(
            f"The table is larger than the limit of {MAX_CELLS:,} cells, empty ones included. "
            "Split it, or load it with pandas or Dask and use the .optsmooth accessor."
        )
