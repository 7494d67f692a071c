"""The command's files: checked before the work, and written whole or not at all."""

from __future__ import annotations

import io
import os
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from optsmooth.cli.interrupt import cleaning_up
from optsmooth.errors import InputError
from optsmooth.series.atomic import open_atomic

_PLOTS = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "webp")
# A name with no ending may be a device or a pipe.
_TABLES = (".csv", ".tsv", ".txt", "")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_targets(source: str, targets: dict[str, str], loaded: str | None = None) -> None:
    """Refuse an output that is an input or another output, or that cannot be written.

    Only a saved model may take the place of the one that is ``loaded``.
    """
    taken: dict[Any, str] = {}
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
        taken[status.st_dev, status.st_ino] = "the input"
    for option, name in targets.items():
        path = Path(name).expanduser()
        if option == "plot" and path.suffix[1:].lower() not in _PLOTS:
            raise InputError(f"--plot needs a name that ends in .png, .svg or .pdf, not {name!r}.")
        if option in ("output", "table") and path.suffix.lower() not in _TABLES:
            raise InputError(
                f"--{option} is written as CSV, so its name must end in .csv, .tsv or .txt, unlike "
                f"{name!r}."
            )
        if option == "save" and name == "-":
            raise InputError("--save needs the name of a file.")
        if name != "-" and (path.is_dir() or not path.parent.is_dir()):
            raise InputError(f"--{option} {name} is a folder, or is in one that does not exist.")
        key = (path.stat().st_dev, path.stat().st_ino) if path.is_file() else os.path.realpath(path)
        if key in taken and (path.is_file() or not path.exists()):
            raise InputError(
                f"--{option} {name} would overwrite {taken[key]}. Choose another name."
            )
        if option != "save" and loaded is not None and _same_file(path, loaded):
            raise InputError(
                f"--{option} {name} would overwrite that of --load. Choose another name."
            )
        taken[key] = f"that of --{option}"


def _same_file(path: Path, other: str) -> bool:
    with suppress(OSError):
        return path.samefile(Path(other).expanduser())
    return False


def _as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    risky = isinstance(cell, str) and (
        cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    )
    return f"'{cell}" if risky else cell


def as_csv(table: pd.DataFrame, name: str) -> bytes:
    """A table with its index, separated by tabs if the file's ``name`` asks for that."""
    table = table.reset_index(allow_duplicates=True)
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(at, table.iloc[:, at].astype(object).map(_as_text))
    header = [_as_text(str(column)) for column in table.columns]
    separator = "\t" if name.lower().endswith(".tsv") else ","
    return str(
        table.to_csv(index=False, header=header, sep=separator, lineterminator="\n")
    ).encode()


def as_picture(results: Any, name: str) -> bytes:
    """The results' plot, in the format of the file's ``name``."""
    from optsmooth.plotting.canvas import new_figure
    from optsmooth.plotting.report.figures import report_style

    with report_style(10):
        if hasattr(results, "adjusted"):
            figure = results.plot(figure=new_figure(height=1.6, managed=False))
        else:
            figure = results.plot(new_figure(managed=False).add_subplot())
        figure.savefig(out := io.BytesIO(), format=Path(name).suffix[1:].lower())
    return out.getvalue()


def write_all(contents: dict[str, bytes]) -> None:
    """No file is replaced until all have been written. The name - is standard output."""
    with cleaning_up(), ExitStack() as stack:
        for name, content in contents.items():
            if name != "-":
                file = stack.enter_context(open_atomic(name))
                file.write(content)
                file.flush()
    if "-" in contents:
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(contents["-"])
        else:
            sys.stdout.write(contents["-"].decode())
        sys.stdout.flush()
