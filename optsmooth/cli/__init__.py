"""The ``optsmooth`` command. Nothing heavy is imported here, ahead of ``interrupt``."""

from __future__ import annotations

import gc
from collections.abc import Sequence

from optsmooth.cli.interrupt import exit_on_interrupt

__all__ = ["command", "main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    from optsmooth.cli.run import run

    return run(argv)


def command() -> int:
    """:func:`main`, in a process of its own."""
    exit_on_interrupt()
    # Collecting garbage among the objects of pandas and numba would be a quarter of a short run.
    gc.set_threshold(500_000)
    try:
        return main()
    finally:
        gc.freeze()
