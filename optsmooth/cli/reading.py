"""The command's input: a dataset, a file, or standard input."""

from __future__ import annotations

import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from optsmooth import datasets
from optsmooth.cli.options import READING
from optsmooth.errors import InputError
from optsmooth.files import read_frame, read_series


def read_input(arguments: Namespace, many: bool, saved: Any = None) -> Any:
    """One series or a frame of ``many``. What a file leaves open, a ``saved`` fit may settle."""
    given = {name: each for name in READING if (each := getattr(arguments, name)) is not None}
    if saved is None:
        return _read(arguments, many, given)
    sample = (next(iter(saved.values())) if many else saved)._adjustment.sample
    # A bare offset is left out, since later times may show that the clocks change.
    if (zone := getattr(sample.data.index, "tz", None)) and zone.utcoffset(None) is None:
        given = {"timezone": zone} | given
    names = {"column": None if many else sample.data.name, "date": sample.data.index.name}
    hints = [
        (key, str(name)) for key, name in names.items() if name is not None and key not in given
    ]
    errors, read = [], partial(_read, arguments, many)
    for count in range(len(hints) + 1):
        for some in combinations(hints, count):
            options = given | dict(some)
            try:
                return read(options)
            except InputError as error:
                # A pipe cannot be read twice.
                if arguments.input == "-":
                    raise
                errors.append(error)
            if (found := _in_fitting_order(read, options, sample)) is not None:
                return found
    raise errors[0]


def _in_fitting_order(
    read: Callable[[dict[str, Any]], Any], options: dict[str, Any], sample: Any
) -> Any:
    """The data, if just one order of day and month fits the sample."""
    if "dayfirst" in options or not sample.grid.dated:
        return None
    try:
        both = [read(options | {"dayfirst": each}) for each in (True, False)]
    except InputError:
        return None
    fitting = [each for each in both if _carries_on(sample, each.index)]
    return fitting[0] if len(fitting) == 1 else None


def _carries_on(sample: Any, dates: pd.Index) -> bool:
    """Whether the dates take the steps that follow the sample, each its own, and skip few."""
    try:
        steps = np.unique(sample.grid.locate(dates.unique()))
    except InputError:
        return False
    later = steps[steps > sample.last_step]
    span = later.max(initial=sample.last_step) - sample.last_step
    return bool(steps.size == dates.nunique() and 0 < span < 2 * later.size)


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
