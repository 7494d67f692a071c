"""Whether the point or the comma is a file's decimal mark."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from optsmooth.errors import InputError
from optsmooth.files.cells import Cells
from optsmooth.files.numbers import Numbers
from optsmooth.series.dates.text import quote


def marks_shown(columns: Collection[Numbers]) -> set[str]:
    """The decimal marks that some cell cannot do without."""
    return {mark for mark in ".," if any(column.needing(mark).any() for column in columns)}


def settle_mark(
    numbers: Numbers,
    grid: Cells,
    rows: np.ndarray,
    at: int,
    *,
    given: str | None,
    elsewhere: set[str],
    dotted: bool,
) -> str:
    """The decimal mark of one column, whose cells are ``grid.cells[rows, at]``.

    The column's own cells count first, then those ``elsewhere`` in the file, then the habits that
    go with its separator and with ``dotted`` dates.
    """

    def cell(where: np.ndarray) -> str:
        row = rows[where.argmax()]
        return f"{quote(grid.cells[row, at])} in {grid.where(row)}"

    if numbers.text.any():
        raise InputError(
            f"The value {cell(numbers.text)} is not a number. Correct it, or name it with "
            "missing= if it marks a missing value."
        )
    own = marks_shown([numbers])
    if given and own - {given}:
        other = (own - {given}).pop()
        raise InputError(f"{cell(numbers.needing(other))} is no number with decimal={given!r}.")
    if len(own) > 1:
        raise InputError(
            f"{cell(numbers.needing('.'))} has a decimal point, but {cell(numbers.needing(','))} "
            "has a decimal comma. Write the numbers of a column in one way."
        )
    unsure = numbers.differing()
    marks = {given} if given else own or (elsewhere if unsure.any() else {"."})
    if len(marks) != 1:
        written = "," if "," in grid.cells[rows[unsure.argmax()], at] else "."
        usual = {
            (",", "."): ".",
            (",", ","): None if dotted else ".",
            (";", ","): ",",
            (";", "."): "," if dotted else None,
        }
        mark = usual.get(
            (grid.separator or "", written), "." if written == "." and not dotted else None
        )
        if mark is None:
            raise InputError(
                f"The value {cell(unsure)} is ambiguous: its {written!r} could mark decimals or "
                'thousands. Give the decimal mark, with decimal="." or decimal=",".'
            )
        marks = {mark}
    return next(iter(marks))
