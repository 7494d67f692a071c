"""The classes that a file may hold. No other is ever built from one."""

from __future__ import annotations

import inspect
from functools import cache
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
RECORDS: dict[str, type] = {}


def stored(cls: Class) -> Class:
    """Make a class part of the file format, under its name and its constructor's parameters.

    Each parameter is an attribute too, perhaps private. Files hold these names, so changing one
    takes a new version of the format and a migration from the old.
    """
    known = RECORDS.setdefault(cls.__name__, cls)
    assert known.__module__ == cls.__module__, f"Two stored classes are named {cls.__name__}."
    RECORDS[cls.__name__] = cls
    return cls


@cache
def field_names(name: str) -> tuple[str, ...]:
    """The parameters of a stored class."""
    return tuple(inspect.signature(RECORDS[name]).parameters)


def fields_of(record: Any) -> dict[str, Any]:
    """The arguments from which a record's class builds it again."""
    return {
        name: getattr(record, name if hasattr(record, name) else f"_{name}")
        for name in field_names(type(record).__name__)
    }
