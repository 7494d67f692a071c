"""``--load``: a file that has grown, adjusted with a saved model."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, warn
from optsmooth.frames import Batch, ResultSet
from optsmooth.loading import load
from optsmooth.projection.arrays import IntArray
from optsmooth.reconciliation.options import split_sums
from optsmooth.seasonal import SeasonalResults
from optsmooth.seasonal.fitted.later.clocks import on_later_clock
from optsmooth.seasonal.fitted.later.labels import in_own_labels, joined, moments, observe_beside
from optsmooth.seasonal.results.sums import SumRules, Sums
from optsmooth.seasonal.settings import check_events, check_spans
from optsmooth.series.dates.text import listing
from optsmooth.series.observations import Observations
from optsmooth.series.sample import Sample

# Values that agree to this share differ only by the digits with which a file was written.
_SAME = 1e-12
# How many dates or series a warning can name and still be read.
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Update:
    """The ``results`` after a file's ``data``, and how many of their rows were ``published``."""

    results: SeasonalResults
    data: Observations
    published: int

    def column(self, name: str) -> pd.Series:
        """One of the results' series, on the file's rows."""
        adjustment = self.results._adjustment
        rows = _rows_of(self.results, self.data)
        return self.data.wrap(np.where(rows < 0, np.nan, adjustment.series[name][rows]))

    @property
    def adjusted(self) -> pd.Series:
        """The adjusted series, on the file's rows."""
        return self.column("adjusted")


@dataclass(frozen=True)
class Updater:
    """Brings saved results up to date. The ``adjuster`` fits a series that has none.

    The ``settings`` and the ``named`` events of the command change saved ones only in a refit.
    """

    adjuster: Any
    settings: dict[str, Any]
    named: list[tuple[str, str]]
    refit: bool

    @classmethod
    def of(
        cls, saved: list[SeasonalResults], settings: dict[str, Any], named: list[Any], refit: bool
    ) -> Updater:
        """The updater of these results, or an error if it would have to pass over a flag."""
        first = saved[0]._adjuster
        updater = cls(first._afresh(each._adjuster for each in saved), settings, named, refit)
        own = first.get_params()
        for name, value in updater._changes(first).items():
            _require_same(name, value, own.get(name), refit)
        spans = _meaning(check_spans(settings.get("exclude", own.get("exclude"))))
        if any(_meaning(each) not in (spans, *spans) for each in check_spans(own.get("exclude"))):
            warn(f"exclude= takes the place of the saved spans, which were {own['exclude']!r}.")
        return replace(updater, adjuster=updater._changed(updater.adjuster))

    def _changes(self, adjuster: Any) -> dict[str, Any]:
        """The settings, with the events that were named earlier, unless a date is named anew."""
        if not self.named and "events" not in self.settings:
            return self.settings
        saved = adjuster.get_params().get("events", "auto")
        own_kinds, own_named = check_events(saved)
        kinds = check_events(self.settings.get("events", saved))[0]
        dates = {date for date, _ in self.named}
        named = [each for each in own_named if str(each[0]) not in dates] + self.named
        is_same = kinds == own_kinds and {*map(repr, named)} == {*map(repr, own_named)}
        return self.settings | {"events": saved if is_same else [*(kinds or [False]), *named]}

    def _changed(self, adjuster: Any) -> Any:
        return type(adjuster)(**adjuster.get_params()).set_params(**self._changes(adjuster))

    def _checked(self) -> None:
        self.adjuster._checked()

    def fit(self, series: pd.Series, saved: SeasonalResults | None = None) -> Update:
        """The saved results with the series' later rows. Any change in the others is told."""
        if saved is None:
            warn("A series with no saved model is fitted afresh.")
            results = self.adjuster.fit(series)
            return Update(results, results._adjustment.sample.data, 0)
        data = observe_beside(saved._adjustment.sample, series)
        on_clock = on_later_clock(saved._adjustment, data.index)
        saved = SeasonalResults(on_clock, saved._adjuster, saved._sums)
        sample = saved._adjustment.sample
        if sample.exog is not None:
            raise InputError(
                "The saved model has regressors, which the command cannot read. In Python, pass "
                "their new values to results.append as exog."
            )
        data, published = in_own_labels(sample, data), sample.published
        own, times = moments(sample, sample.data.index), moments(sample, data.index)
        old = int(np.searchsorted(times, own[published - 1], side="right"))
        self._tell_changes(saved, _part(data, slice(old)))
        if self.refit:
            # Saved rows outside the file's span stay in the fit.
            before, after = np.searchsorted(own, [times[0], times[-1] + 1]).tolist()
            whole = joined(sample, before, replace(data, original=None))
            if after < published:
                whole = pd.concat([whole, saved._adjustment.timeline("observed").iloc[after:]])
            return Update(self._changed(saved._adjuster).fit(whole), data, 0)
        new = data.timeline(data.values).iloc[old:]
        if new.isna().all():
            return Update(saved, data, published)
        longer = saved.append(new)
        _tell_skips(longer._adjustment.sample, published)
        return Update(longer, data, published)

    def _tell_changes(self, saved: SeasonalResults, old: Observations) -> None:
        """Warn of the rows, up to the last published, that are not as they were saved."""
        if not old.values.size:
            return
        sample, rows = saved._adjustment.sample, _rows_of(saved, old)
        before = np.where(rows < 0, np.nan, sample.data.values[rows])
        changed = ~np.isclose(old.values, before, rtol=_SAME, atol=0, equal_nan=True)
        changes = [
            f"{old.where(at)} ({_shown(before[at])} to {_shown(old.values[at])})"
            for at in np.flatnonzero(changed).tolist()
        ]
        if (found := rows[rows >= 0]).size:
            gone = np.setdiff1d(np.arange(found.min(), found.max()), found)
            gone = gone[~np.isnan(sample.data.values[gone])]
            changes += [f"{sample.data.where(at)} (its row is gone)" for at in gone]
        if changes:
            count = f"{len(changes):,} old values" if changes[1:] else "1 old value"
            sequel = (
                "The refit uses the file's."
                if self.refit
                else "The published figures are kept, with the values that they came from. To "
                "take the changes in, use --refit."
            )
            dates = ", ".join(changes[:_MOST_NAMED]) + ", ..." * (len(changes) > _MOST_NAMED)
            warn(f"{count} changed since the model was saved: {dates}. {sequel}")


def _tell_skips(sample: Sample, published: int) -> None:
    """Warn of dates that the new rows pass over, in a series that has always had every date."""
    skips = np.diff(sample.steps) - 1
    if (
        (skips[: published - 1] <= 0).all()
        and (skips > 0).any()
        and (sample.grid.per_day or 0) <= 1
    ):
        at = int(np.argmax(skips > 0))
        warn(
            f"The series is {sample.grid.name}, but has no row between {sample.data.where(at)} and "
            f"{sample.data.where(at + 1)}. A value that comes late is taken in only by --refit."
        )


def load_saved(arguments: Namespace) -> Any:
    """The saved results. For many series, the arguments gain the flags that read them."""
    path, saved = arguments.load, load(arguments.load)
    many = arguments.all_columns or arguments.by or arguments.sums
    if not isinstance(saved, ResultSet):
        if many:
            raise InputError(f"{path} holds one series. Choose it with column=.")
        return saved
    if not len(saved):
        raise InputError(f"{path} holds no fit, since every series had failed. Leave out --load.")
    if not (arguments.all_columns or arguments.by):
        arguments.by = [str(key) for key in saved._layout.get("by") or ()] or None
        arguments.all_columns = arguments.by is None
    if arguments.by and arguments.column is None and (own := saved._layout.get("columns")):
        arguments.column = [*map(str, own)] if isinstance(own, list | tuple) else str(own)
    return saved


def update_one(series: pd.Series, saved: SeasonalResults, updater: Updater) -> Update:
    """The saved results of one series, with a word if the file seems to hold another."""
    own = saved._adjustment.sample.data.name
    if None not in (own, series.name) and _as_text(own) != _as_text(series.name):
        warn(
            f"The model was saved for the series {own!r}, but the file has {series.name!r}. Its "
            "values are taken to be of the same series. If they are not, leave out --load."
        )
    return updater.fit(series, saved)


def update_all(
    batch: Batch, saved: ResultSet, updater: Updater, rules: SumRules | None
) -> tuple[pd.DataFrame, ResultSet, ResultSet]:
    """The adjusted frame, the results of its series, and those together with all that was saved."""
    rules = rules or saved._tie
    _require_same("sums", rules, saved._tie, updater.refit)

    def tie(names: list[Hashable]) -> Callable[[list[Any]], list[Any]]:
        return list if rules is None else partial(_add_up, rules(names))

    # A name that was a number or a date when it was saved is text in a file.
    by_text = {_as_text(name): name for name in saved._outcomes}
    names = {
        each.name: by_text.get(_as_text(each.name), each.name) for each in batch.layout().pieces()
    }
    own = {name: {"saved": saved[known]} for name, known in names.items() if known in saved}
    frame, updates = batch.fit_transform(updater, "adjusted", tie, own=own)
    found = {
        names[name]: getattr(each, "results", each) for name, each in updates._outcomes.items()
    }
    if absent := [name for name in saved if name not in found]:
        warn(f"The file lacks {listing(absent, _MOST_NAMED)}, whose saved results are kept.")
    # A series that fails this time must not lose what it had.
    kept = {name: saved[name] for name in map(names.get, updates.errors) if name in saved}
    everything = ResultSet(saved._outcomes | found | kept, rules, saved._layout)
    return frame, ResultSet(found, rules), everything


def _as_text(name: Hashable) -> Hashable:
    return tuple(map(str, name)) if isinstance(name, tuple) else str(name)


def _meaning(setting: Any) -> Any:
    """A setting without its case and brackets, in which a flag may differ from Python."""
    if isinstance(setting, SumRules):
        split = split_sums(setting.sums)
        return {(_as_text(whole), frozenset(map(_as_text, parts))) for whole, parts in split}
    if isinstance(setting, list | tuple):
        return _meaning(setting[0]) if len(setting) == 1 else [*map(_meaning, setting)]
    if isinstance(setting, str):
        return setting.casefold()
    return setting if isinstance(setting, Real) else repr(setting)


def _require_same(name: str, given: Any, saved: Any, refit: bool) -> None:
    if not refit and _meaning(given) != _meaning(saved):
        raise InputError(
            f"{name}= differs from the saved setting, which --load keeps. Leave it out, or add "
            "--refit."
        )


def _add_up(sums: Sums, updates: list[Any]) -> list[Any]:
    results = [getattr(each, "results", each) for each in updates]
    summed = sums(results, [getattr(each, "published", 0) for each in updates])
    return [
        replace(update, results=each) if isinstance(update, Update) else update
        for update, each in zip(updates, summed, strict=True)
    ]


def _part(data: Observations, rows: slice) -> Observations:
    return replace(data, values=data.values[rows], index=data.index[rows])


def _rows_of(results: SeasonalResults, data: Observations) -> IntArray:
    """The results' row for each of the data's, or −1."""
    sample = results._adjustment.sample
    return pd.Index(moments(sample, sample.data.index)).get_indexer(moments(sample, data.index))


def _shown(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:.12g}"
