"""The ``optsmooth`` command."""

from optsmooth.cli.run import command, main

__all__ = ["command", "main"]
