"""The labels that tell apart the series of a long table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from optsmooth.series.dates.text import fold

Name = TypeVar("Name")
# Numbers count as codes if there are at most this many for each row of the fullest date.
_CODES_PER_ROW = 2


def group_numbers(vectors: Sequence[Any]) -> np.ndarray:
    """A number for each distinct row, from 0 up in order of appearance."""
    groups = np.zeros(len(vectors[0]), dtype=np.int64)
    for vector in vectors:
        codes, distinct = pd.factorize(vector, use_na_sentinel=False)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    return groups


def repeats(known: Sequence[Any]) -> np.ndarray:
    """Whether each row agrees with an earlier one in all the ``known`` vectors."""
    return np.asarray(pd.Index(group_numbers(known)).duplicated())


def respelt_label(dates: pd.Index, labels: np.ndarray) -> tuple[str, str] | None:
    """Two labels that differ only in case, accents or a final stop, and never share a date."""
    codes, distinct = pd.factorize(labels)
    first: dict[str, int] = {}
    for code, label in enumerate(distinct):
        if isinstance(label, str):
            twin = first.setdefault(re.sub(r"[.,;:]+$", "", fold(label)), code)
            if twin != code and not dates[codes == code].isin(dates[codes == twin]).any():
                return distinct[twin], label
    return None


def _hashable(labels: Any) -> Any:
    try:
        pd.unique(labels)
    except TypeError:
        return pd.Index([str(label) for label in labels])
    return labels


def missing_keys(
    known: Sequence[Any], labels: Mapping[Name, Any], numbers: Mapping[Name, np.ndarray]
) -> list[Name]:
    """The columns that differ among rows which share the ``known`` vectors: the date and any keys.

    A label that adds nothing to the others, such as a name beside its code, is not listed.
    One of the ``numbers`` is listed if it is a code, such as a shop's: a few numbers that
    come round on each date, and that complete the keys.
    """
    groups = group_numbers(known)
    sizes = np.bincount(groups)
    most = min(_CODES_PER_ROW * sizes.max(), len(groups) // 2)
    codes = {
        name: values
        for name, values in numbers.items()
        if len(numbers) > 1 and not np.isnan(values).any() and len(pd.unique(values)) <= most
    }

    labels = {name: _hashable(each) for name, each in labels.items()}
    # A label that never comes round again, such as a receipt's number, names no series.
    labels = {name: each for name, each in labels.items() if len(pd.unique(each)) < len(groups)}

    def splitting(columns: Mapping[Name, Any]) -> tuple[list[Name], bool]:
        names, current = [], groups
        for name, column in columns.items():
            finer = group_numbers([current, column])
            if finer.max() > current.max():
                names.append(name)
                current = finer
        for name in names[:-1]:
            rest = [other for other in names if other != name]
            if group_numbers([groups, *map(columns.get, rest)]).max() == current.max():
                names = rest
        return names, current.max() + 1 == len(current)

    names, complete = splitting({**labels, **codes})
    # One date that was entered twice, with two values, does not make those values codes.
    return names if complete and np.median(sizes) > 1 else splitting(labels)[0]
