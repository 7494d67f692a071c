"""The command's input: a dataset, a file, or standard input."""

from __future__ import annotations

import os
import re
import sys
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from itertools import combinations
from typing import Any

import pandas as pd

from optsmooth import datasets
from optsmooth.cli.options import READING
from optsmooth.errors import InputError
from optsmooth.files import read_frame, read_series


def read_input(arguments: Namespace, many: bool, saved: Any = None) -> Any:
    """One series or a frame of ``many``. What a file leaves open, a ``saved`` fit may settle."""
    given = {name: each for name in READING if (each := getattr(arguments, name)) is not None}
    try:
        return _read(arguments, many, given)
    except InputError:
        # A pipe cannot be read twice.
        if saved is None or arguments.input == "-":
            raise
        hints = [each for each in _hints(saved).items() if each[0] not in given]
        for count in range(1, len(hints) + 1):
            for some in combinations(hints, count):
                with suppress(InputError):
                    return _read(arguments, many, given | dict(some))
        raise


def _hints(saved: Any) -> dict[str, Any]:
    """The reader's options that a saved fit knows."""
    many = isinstance(saved, Mapping)
    data = (next(iter(saved.values())) if many else saved)._adjustment.sample.data
    names = {"column": None if many else data.name, "date": data.index.name}
    hints: dict[str, Any] = {key: str(name) for key, name in names.items() if name is not None}
    return hints | ({"timezone": zone} if (zone := getattr(data.index, "tz", None)) else {})


def _read(arguments: Namespace, many: bool, options: dict[str, Any]) -> Any:
    name = arguments.input
    if name in datasets.available() and not os.path.isfile(name):
        frame, chosen = pd.DataFrame(datasets.load(name)), options.get("column")
        column = chosen or frame.columns[0]
        if column not in frame or (frame.shape[1] > 1 and not (many or chosen)):
            raise InputError(f"{name} has the columns {', '.join(frame)}. Choose one with column=.")
        return frame if many else frame[column]
    if name != "-" and not os.path.exists(os.path.expanduser(name)) and re.fullmatch(r"\w+", name):
        raise InputError(
            f"There is no file or dataset {name!r}. The datasets are "
            f"{', '.join(datasets.available())}."
        )
    source = getattr(sys.stdin, "buffer", sys.stdin) if name == "-" else name
    return (
        read_frame(source, by=arguments.by, **options) if many else read_series(source, **options)
    )
