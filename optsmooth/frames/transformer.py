"""What the smoother and the adjusters share as scikit-learn-style transformers."""

from __future__ import annotations

import copy
import datetime
import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.frames import ResultSet
from optsmooth.frames.batch import Tie
from optsmooth.frames.feature_names import Features, container
from optsmooth.frames.frame_input import FrameInput, is_table
from optsmooth.frames.polars_results import PolarsResults, in_polars
from optsmooth.frames.results import results_of
from optsmooth.series.polars import is_polars, labelled, to_polars


class Transformer(ABC):
    """Settings in the constructor, data in ``fit``, and the last results in ``results_``.

    A subclass stores each constructor argument unchanged under its own name. It fits one series,
    to results that have a ``transform`` method, and this class extends that to frames.
    """

    results_: Any
    _layout: dict[str, Any]
    # The attribute of the results that is the transformed series.
    _OUTPUT: ClassVar[str]
    fit: Callable[..., Any]

    @abstractmethod
    def _fit_series(self, data: Any, **extras: Any) -> Any:
        """The results of one series."""

    def _suffixes(self) -> Sequence[Any]:
        """What tells apart the columns that one series gives, if it gives several."""
        return ()

    def _take_tie(self, options: dict[str, Any]) -> Tie | None:
        """Remove from a frame's options those that tie its series together, and give their tie."""
        return None

    @classmethod
    @cache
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

    def set_output(self, *, transform: str | None = None) -> Self:
        """Have the transforms give ``"pandas"`` or ``"polars"`` frames, or the data's own form.

        As in scikit-learn, the last is ``"default"``, and ``None`` changes nothing.
        """
        if transform not in (None, "default", "pandas", "polars"):
            raise InputError(
                f'transform must be "default", "pandas", "polars" or None, not {transform!r}.'
            )
        if transform is not None:
            # scikit-learn's clone copies the attribute of this name.
            self._sklearn_output_config = {"transform": transform}
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the columns that a transform gives, which are those that were fitted."""
        self._fitted()
        return self._features.names_out(self._suffixes(), input_features)

    @property
    def n_features_in_(self) -> int:
        """The number of columns in the fitted data."""
        return len(self._features.labels)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the fitted columns, if they are all text."""
        if not self._features.named:
            raise AttributeError("The fitted data had no names.")
        return np.array(self._features.labels, dtype=object)

    def _fit(self, data: Any, options: dict[str, Any], **extras: Any) -> Any:
        """What ``fit`` does and returns."""
        if is_table(data, options):
            self._fit_table(data, options, extras)
        else:
            self.results_ = self._fit_series(data, **_in_pandas(extras))
            self._features, self._layout = Features.of_series(data), {}
        # scikit-learn's unions put whatever fit returns in the transformer's place.
        caller = sys._getframe(2).f_globals.get("__name__", "")
        return self if caller.startswith("sklearn.") else self.results_

    def _fit_table(self, data: Any, options: dict[str, Any], extras: dict[str, Any]) -> FrameInput:
        options = dict(options)
        tie = self._take_tie(options)
        table, blank = FrameInput(data, options, _in_pandas(extras)), copy.copy(self)
        # Earlier results need not travel to the workers.
        vars(blank).pop("results_", None)
        results = table.fit(blank, tie)
        self.results_ = in_polars(results, data.collect_schema()) if is_polars(data) else results
        self._features = table.features
        self._layout = {key: table.options.get(key) for key in ("by", "date", "columns")}
        return table

    def _fit_transform(self, data: Any, options: dict[str, Any], **extras: Any) -> Any:
        if not is_table(data, options):
            return self._formed(data, getattr(self.fit(data, **extras), self._OUTPUT))
        table = self._fit_table(data, options, extras)
        return self._formed(data, table.replaced(self._fitted(), self._OUTPUT), table)

    def _apply(self, method: str, data: Any, **extras: Any) -> Any:
        """A method of the results, on each series of the data."""
        results, extras = self._fitted(), _in_pandas(extras)
        many = isinstance(results, ResultSet)
        if is_table(data, {}) or (many and isinstance(data, pd.DataFrame)):
            table = FrameInput(data, getattr(self, "_layout", {}), extras)
            return self._formed(data, table.applied(results, method), table)
        if many:
            results = results_of(results, Features.of_series(data).labels[0])
            if isinstance(results, Exception):
                raise results
        return self._formed(data, getattr(results, method)(data, **extras))

    def _formed(self, data: Any, result: Any, table: FrameInput | None = None) -> Any:
        """A transform in the form of the data, or in the one that ``set_output`` asks for."""
        kind = container(getattr(self, "_sklearn_output_config", {}).get("transform"), data)
        kind = "polars" if kind == "default" and is_polars(data) else kind
        result = _shaped_like(data, result)
        if kind == "default":
            return result
        features = Features.of_series(data) if table is None else table.features
        frame = pd.DataFrame(result).set_axis(features.names_out(self._suffixes()), axis=1)
        if kind == "pandas":
            return frame
        return to_polars(frame, table.passed_through() if table else ())

    def _fitted(self) -> Any:
        """The last results, in pandas."""
        if not hasattr(self, "results_"):
            raise InputError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        results = self.results_
        return results._results if isinstance(results, PolarsResults) else results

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


def _in_pandas(extras: dict[str, Any]) -> dict[str, Any]:
    return {name: labelled(each) for name, each in extras.items()}


def _shaped_like(data: Any, result: Any) -> Any:
    """A result as a table of one column, if the data came as one, as they do in a pipeline."""
    if result.ndim == 2:
        return result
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
