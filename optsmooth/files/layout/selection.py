"""The columns that a caller asks for, by name or by position."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from optsmooth.errors import InputError
from optsmooth.files.layout.fields import Field, Role
from optsmooth.series.dates.text import fold, listing

# The columns that a person would count as values, whether or not they can be read.
COUNTED = (Role.VALUE, Role.MINOR, Role.UNREAD)


@dataclass(frozen=True)
class Request:
    """The reader's ``column`` and ``by``, and whether it must end with a ``single`` series."""

    column: Any
    by: Any
    single: bool

    @property
    def by_name(self) -> bool:
        """Whether the columns are chosen by name, so that the others are of no concern."""
        wanted = as_list(self.column)
        return bool(wanted) and not any(str(each).lstrip("-").isdecimal() for each in wanted)

    def keys(self, fields: list[Field]) -> list[Field]:
        """The columns of ``by``. A position counts all those beside the dates."""
        names = {field: field.name for field in fields}
        return [_pick(fields, each, "by", names) for each in as_list(self.by)]

    def values(self, names: dict[Field, str], fields: list[Field]) -> list[Field]:
        """The value columns to read: from those in ``names``, or any of ``fields`` if named."""
        counted = {field: name for field, name in names.items() if field.role in COUNTED}
        if self.column is not None:
            return [_pick(fields, each, "column", counted) for each in as_list(self.column)]
        if not self.single:
            return [field for field in counted if field.role is not Role.UNREAD]
        values = [field for field in counted if field.role is Role.VALUE and not field.is_empty]
        if len(values) != 1:
            raise InputError(
                f"The file has {len(counted)} value columns: {listing(counted.values())}. Choose "
                "one with column=, by its name or position."
            )
        return values


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def distinct_names(fields: list[Field]) -> dict[Field, str]:
    """A name for each column, in the file's order. The plainest go to the columns of numbers."""
    names: dict[Field, str] = {}
    counts: dict[str, int] = {}
    taken = set()
    for field in sorted(
        fields, key=lambda field: field.role not in (Role.VALUE, Role.DECIMAL_YEAR)
    ):
        name = stem = field.name or "value"
        while name in taken:
            counts[stem] = counts.get(stem, 1) + 1
            name = f"{stem} {counts[stem]}"
        names[field] = name
        taken.add(name)
    return {field: names[field] for field in fields}


def position(names: list[str], wanted: Any) -> int | None:
    """Where a name stands, or else the position that ``wanted`` gives."""
    for same in (str, fold):
        found = [at for at, name in enumerate(names) if same(name) == same(str(wanted))]
        if found and (isinstance(wanted, str) or not -len(names) <= wanted < len(names)):
            return found[0]
    if str(wanted).removeprefix("-").isdecimal() and -len(names) <= int(wanted) < len(names):
        return int(wanted) % len(names)
    return None


def _pick(fields: list[Field], wanted: Any, option: str, names: dict[Field, str]) -> Field:
    if isinstance(wanted, str | int | np.integer) and not isinstance(wanted, bool):
        if (at := position(list(names.values()), wanted)) is not None:
            return list(names)[at]
        text = fold(str(wanted))
        # As among equal names, the first wins among equal cells of the last header row.
        for field, name in distinct_names(fields).items():
            if text in map(fold, (name, *field.headers[:1])):
                return field
        found = [field for field in names if text in map(fold, field.headers)]
        if len(found) == 1 and isinstance(wanted, str):
            return found[0]
        if len(found) > 1:
            shown = listing(names[field] for field in found)
            raise InputError(f"{option}={wanted!r} stands above several columns: {shown}.")
    raise InputError(f"{option}={wanted!r} names no column. Choose from {listing(names.values())}.")
