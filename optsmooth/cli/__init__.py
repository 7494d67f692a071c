"""The ``optsmooth`` command."""

from optsmooth.cli.run import main

__all__ = ["main"]
