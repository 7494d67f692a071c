"""A line that shows how long work is getting on, if someone is there to see it."""

from __future__ import annotations

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

# Work that ends within this many seconds shows nothing. The line is then redrawn this often.
_PATIENCE, _REDRAW = 2.0, 0.25
_COMPILING = "compiling for first use (only once)"


@dataclass
class Status:
    """What the work is doing, and how many of its items are done."""

    stage: str = ""
    done: int = 0


_status: ContextVar[Status | None] = ContextVar("status", default=None)


def announce(stage: str) -> None:
    """Say what a fit is doing now. This costs next to nothing if nobody is watching."""
    if (status := _status.get()) is not None:
        status.stage = stage


@contextmanager
def quietly() -> Iterator[Status]:
    """Work within which nothing shows a line of its own."""
    token = _status.set(status := Status())
    try:
        yield status
    finally:
        _status.reset(token)


@contextmanager
def showing_fit(label: str) -> Iterator[None]:
    """Show the time and the stage of a long fit, unless it is a part of other work."""
    if _status.get() is not None or not _is_watched():
        yield
        return
    with quietly() as status, _compiling() as note:

        def draw(line: Any) -> None:
            line.set_postfix_str(note() or status.stage)

        layout = "{desc}: {elapsed}{postfix}"
        with _drawing(draw, _PATIENCE, desc=label, bar_format=layout, leave=False):
            yield


@contextmanager
def showing_count(total: int, progress: bool | str) -> Iterator[Status]:
    """Show a bar of how many series are ``done``: always, never, or with "auto" as for a fit."""
    hidden = progress is False or (progress == "auto" and (_status.get() or not _is_watched()))
    status = Status()
    if hidden:
        yield status
        return

    with _compiling() as note:

        def draw(bar: Any) -> None:
            bar.n = status.done
            bar.set_postfix_str(note())

        with _drawing(draw, 0 if progress is True else _PATIENCE, total=total, unit=" series"):
            yield status


@contextmanager
def _compiling() -> Iterator[Callable[[], str]]:
    """A function that says so while a kernel is being compiled, and is otherwise empty."""
    from numba.core.event import install_recorder

    with install_recorder("numba:compile") as events:

        def note() -> str:
            unfinished = sum(1 if event.is_start else -1 for _, event in list(events.buffer))
            return _COMPILING if unfinished else ""

        yield note


def _is_watched() -> bool:
    """Whether this is the foreground of a terminal or a notebook. Workers would share its line."""
    if threading.current_thread() is not threading.main_thread():
        return False
    if multiprocessing.parent_process() is not None or sys.stderr is None:
        return False
    return "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


@contextmanager
def _drawing(draw: Callable[[Any], None], delay: float, **style: Any) -> Iterator[None]:
    """Draw from a thread, so that the clock runs on through a long step of the work."""
    over, start = threading.Event(), time.time()

    def keep_drawing() -> None:
        if delay and over.wait(delay):
            return
        from tqdm import tqdm

        with tqdm(**style) as line:
            line.start_t = start
            draw(line)
            while not over.wait(_REDRAW):
                draw(line)
            draw(line)

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
