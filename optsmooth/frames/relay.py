"""Warnings about each of many series: kept wherever it is fitted, and given by the caller."""

from __future__ import annotations

import os
import platform
import threading
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from optsmooth.errors import OptsmoothWarning, warn
from optsmooth.series.dates.text import listing

Place = tuple[str, int, int]


def here() -> Place:
    """The machine, the process and the thread."""
    return platform.node(), os.getpid(), threading.get_ident()


class _Keeper:
    """Python's warning filters belong to the process, so its threads must share one change."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()
        self._notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)

    @contextmanager
    def keeping(self, notes: list[str]) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._divert()
            self._users += 1
        token = self._notes.set(notes)
        try:
            yield
        finally:
            self._notes.reset(token)
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()

    def _divert(self) -> None:
        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", OptsmoothWarning)
        show = warnings.showwarning

        def keep(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            notes = self._notes.get()
            if notes is not None and issubclass(category, OptsmoothWarning):
                notes.append(str(message))
            else:
                show(message, category, *place, **more)

        warnings.showwarning = keep


_keeper = _Keeper()


@contextmanager
def kept_warnings(caller: Place) -> Iterator[list[str]]:
    """A list that takes the text of our warnings, in place of their being shown.

    In another thread of the ``caller``'s process it stays empty. Warnings reach the caller from
    there unaided, and the filters are the caller's own, which it may be changing.
    """
    notes: list[str] = []
    place = here()
    if place != caller and place[:2] == caller[:2]:
        yield notes
        return
    with _keeper.keeping(notes):
        yield notes


def give_warnings(series: Mapping[str, Sequence[Hashable]]) -> None:
    """Give each text once, with the names of the series that it is about."""
    for text, names in series.items():
        warn(f"{text} (Series {listing(names, 5)}.)")
