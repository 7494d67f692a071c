"""The exceptions and warnings that optsmooth raises."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any


class OptsmoothError(Exception):
    """The root of every error that optsmooth raises."""


class InputError(OptsmoothError, ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class MissingFileError(InputError, FileNotFoundError):
    """There is no file at the path."""


class InfeasibleError(OptsmoothError):
    """No point satisfies the constraints.

    Attributes
    ----------
    certificate : numpy.ndarray or None
        Multipliers that combine the constraints into a contradiction: one for each inequality
        (never negative), then one for each equality.
    rows : tuple of int
        The positions in ``certificate`` of the constraints that conflict.
    """

    def __init__(self, message: str, certificate: Any = None, rows: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.certificate = certificate
        self.rows = tuple(int(row) for row in rows)


class UnboundedError(OptsmoothError):
    """The objective decreases without limit.

    Attributes
    ----------
    direction : numpy.ndarray or None
        A feasible direction along which it does so.
    """

    def __init__(self, message: str, direction: Any = None) -> None:
        super().__init__(message)
        self.direction = direction


class ConvergenceError(OptsmoothError):
    """A solver stopped before it could prove its answer.

    Attributes
    ----------
    best : Solution or None
        The best point found, with its ``gap``.
    """

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class OptsmoothWarning(UserWarning):
    """The root of every warning that optsmooth gives."""


@contextmanager
def ignoring(category: type[Warning], start: str = "") -> Iterator[None]:
    """Hide another library's warnings of this kind, whose message matches ``start``.

    ``warnings.catch_warnings`` puts back all the filters as they were, which in threads can leave
    another's temporary filter there for good. This takes out only the one that it put in.
    """
    filters: Any = warnings.filters
    entry = ("ignore", re.compile(start), category, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        # Another thread may have replaced the list with a copy meanwhile.
        current: Any = warnings.filters
        for each in [filters] if current is filters else [filters, current]:
            with suppress(ValueError):
                each.remove(entry)


def warn(text: str) -> None:
    """Give a warning that points at the nearest line outside this package, however far up."""
    # contextlib stands between a decorated method and its caller.
    frame, level, inside = inspect.currentframe(), 1, ("optsmooth", "contextlib")
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, OptsmoothWarning, stacklevel=level)
