"""Ctrl-C ends the command at once, and without a traceback.

The package imports this module first. Most of the command's start-up is spent importing pandas,
before any function of ours is called.
"""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 128 + signal.SIGINT


def _exit(*_: object) -> None:
    # An exception would be printed, swallowed or renamed by whichever library it fell in.
    os._exit(INTERRUPTED)


def exit_on_interrupt() -> None:
    """Take over Ctrl-C, unless the process was told to ignore it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


@contextmanager
def cleaning_up() -> Iterator[None]:
    """Let Ctrl-C raise as usual, where there are files to remove or workers to stop."""
    if signal.getsignal(signal.SIGINT) is not _exit:
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, _exit)


def _is_the_command() -> bool:
    program = os.path.basename(sys.argv[0]) if sys.argv else ""
    if program == "-m":
        # Python is still looking for the module, whose name stands just before the arguments.
        return sys.orig_argv[-len(sys.argv)] in ("optsmooth", "-moptsmooth")
    return program in ("optsmooth", "optsmooth.exe")


if _is_the_command():
    exit_on_interrupt()
