"""From results to a file or a notebook."""

from __future__ import annotations

import io
import os
from abc import ABC, abstractmethod
from pathlib import Path

from optsmooth.errors import InputError
from optsmooth.plotting.report.content import Report
from optsmooth.plotting.report.page import as_fragment, as_page
from optsmooth.series.atomic import open_atomic

_FORMATS = {".html": "html", ".htm": "html", ".pdf": "pdf"}


def report_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for.

    Examples
    --------
    >>> report_format("Sales.PDF")
    'pdf'
    """
    named = isinstance(path, str | os.PathLike)
    if not named or Path(path).suffix.lower() not in _FORMATS:
        shown = os.fspath(path) if named else path
        raise InputError(f"A report needs a file name that ends in .html or .pdf, not {shown!r}.")
    return _FORMATS[Path(path).suffix.lower()]


def render_report(report: Report, kind: str) -> bytes:
    """A report in the format that :func:`report_format` gave."""
    if kind != "pdf":
        return as_page(report).encode()
    from optsmooth.plotting.report.pdf import write_pdf

    write_pdf(report, file := io.BytesIO())
    return file.getvalue()


class Reportable(ABC):
    """Results that can describe themselves, in a file or in a notebook."""

    __slots__ = ()

    @abstractmethod
    def _describe(self) -> Report:
        """What the report says."""

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the findings, figures and tables, and the call that reproduces them.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.html``, for one page that needs no network, or in ``.pdf``. A
            file of that name is replaced only once the report is complete.

        Returns
        -------
        pathlib.Path
            The file written.
        """
        kind = report_format(path)
        with open_atomic(path) as file:
            file.write(render_report(self._describe(), kind))
        return Path(path).expanduser()

    def _repr_html_(self) -> str:
        return as_fragment(self._describe())
