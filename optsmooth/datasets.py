"""Small real series that ship with the package."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from optsmooth.errors import InputError

__all__ = ["available", "load"]

_FREQUENCIES = {
    "airline": "MS",
    "co2": "W-SAT",
    "electricity": "30min",
    "nile": "YS",
    "stack_loss": None,
    "uk_driver_deaths": "MS",
    "uk_gas": "QS",
    "uk_lung_deaths": "MS",
    "us_births": "D",
}


def available() -> list[str]:
    """The names that :func:`load` takes.

    Examples
    --------
    >>> "nile" in available()
    True
    """
    return list(_FREQUENCIES)


def load(name: str) -> pd.Series | pd.DataFrame:
    """A bundled dataset: a dated Series, or a DataFrame for ``"stack_loss"``.

    Examples
    --------
    >>> flow = load("nile")
    >>> len(flow), float(flow["1871-01-01"])
    (100, 1120.0)
    """
    if not isinstance(name, str) or name not in _FREQUENCIES:
        raise InputError(f"There is no dataset {name!r}. Choose from {', '.join(available())}.")
    table = pd.read_csv(_folder() / f"{name}.csv")
    if _FREQUENCIES[name] is None:
        return table.astype(float)
    index = pd.DatetimeIndex(table.pop("date"), freq=_FREQUENCIES[name])
    return table.iloc[:, 0].astype(float).set_axis(index)


def _folder() -> Path:
    """A wheel has the files inside the package, and a checkout has them beside it."""
    package = Path(__file__).parent
    installed = package / "_datasets"
    return installed if installed.is_dir() else package.parent / "datasets"
