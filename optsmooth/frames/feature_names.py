"""The names of a transformer's columns, and the kind of table that scikit-learn asks of it."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.series.polars import is_polars


@dataclass(frozen=True)
class Features:
    """The labels of the data's columns, and the positions of those that hold the ``values``."""

    labels: tuple[Any, ...]
    values: frozenset[int] = frozenset({0})

    @classmethod
    def of_series(cls, data: Any) -> Features:
        """Those of a single series, in any form."""
        if isinstance(data, pd.DataFrame):
            return cls(tuple(data.columns))
        return cls((data.name if isinstance(data, pd.Series) else None,))

    @property
    def named(self) -> bool:
        """Whether the labels count as names, which in scikit-learn only text does."""
        return all(isinstance(label, str) for label in self.labels)

    def names_out(self, suffixes: Sequence[Any], given: Any = None) -> np.ndarray:
        """The output's names. With ``suffixes``, a column of values gives one for each."""
        names = self.labels if self.named else [f"x{at}" for at in range(len(self.labels))]
        if given is not None:
            if len(given) != len(names) or (self.named and list(given) != list(names)):
                raise InputError(f"input_features must be the fitted columns, {list(names)}.")
            names = given
        found: list[str] = []
        for at, name in enumerate(names):
            several = suffixes and at in self.values
            found += [f"{name}_{each}" for each in suffixes] if several else [name]
        return np.array(found, dtype=object)


def container(chosen: str | None, data: Any) -> str:
    """The kind of output, as in ``set_output``: the ``chosen`` one, or scikit-learn's setting.

    That setting is for tables, so a Series or a vector keeps its form under it.
    """
    if chosen is not None:
        return chosen
    if "sklearn" not in sys.modules or not (is_polars(data) or getattr(data, "ndim", 1) == 2):
        return "default"
    from sklearn import get_config

    return str(get_config()["transform_output"])
