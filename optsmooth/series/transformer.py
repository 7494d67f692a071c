"""What the smoother and the adjusters share as scikit-learn-style transformers."""

from __future__ import annotations

import datetime
import inspect
from typing import Any, Self

import numpy as np
import pandas as pd

from optsmooth.errors import InputError


class Transformer:
    """Settings in the constructor, data in ``fit``, and the last results in ``results_``.

    A subclass stores each constructor argument unchanged under its own name, and its ``fit``
    sets ``results_`` to an object with a ``transform`` method.
    """

    results_: Any

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        parameters = list(inspect.signature(cls.__init__).parameters.values())[1:]
        return {parameter.name: parameter.default for parameter in parameters}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        return {name: getattr(self, name) for name in self._defaults()}

    def set_params(self, **settings: Any) -> Self:
        """Change settings by name, and return the transformer."""
        known = self._defaults()
        for name in settings:
            if name not in known:
                raise InputError(
                    f"{type(self).__name__} has no setting {name!r}. It has {', '.join(known)}."
                )
        for name, value in settings.items():
            setattr(self, name, value)
        return self

    def _fitted(self) -> Any:
        if not hasattr(self, "results_"):
            raise InputError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self.results_

    def __repr__(self) -> str:
        changed = (
            f"{name}={_as_code(getattr(self, name))}"
            for name, default in self._defaults().items()
            if repr(getattr(self, name)) != repr(default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(one_d_array=True, allow_nan=True),
        )


def shaped_like(data: Any, result: Any) -> Any:
    """A result as a table of one column, if the data came as one, as they do in a pipeline."""
    if isinstance(data, pd.DataFrame):
        return result.to_frame().set_axis(data.columns, axis=1)
    return result[:, None] if isinstance(data, np.ndarray) and data.ndim == 2 else result


def _as_code(value: Any) -> str:
    """A setting as Python source that needs no import."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and np.isinf(value):
        return f'float("{value}")'
    if isinstance(value, datetime.date | pd.Period):
        return repr(str(value))
    if isinstance(value, pd.DataFrame) and "kind" in value:
        value = list(zip(value["date"], value["kind"], strict=True))
    if isinstance(value, pd.Index):
        value = list(value)
    if isinstance(value, tuple | list):
        items = ", ".join(map(_as_code, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    return repr(value)
