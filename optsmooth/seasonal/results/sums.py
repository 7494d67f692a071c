"""The ``sums`` of a frame's adjustment: which series they name, and their new results."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import warn
from optsmooth.reconciliation.options import Columns, read_sums, split_sums
from optsmooth.reconciliation.pointwise import added_up
from optsmooth.seasonal.fitted.reconciled import Groups, Timeline, summed, summed_later
from optsmooth.seasonal.results.forecast import Forecast
from optsmooth.seasonal.results.seasonal_results import SeasonalResults
from optsmooth.series.dates.text import listing
from optsmooth.series.observations import format_label

# Data that miss a sum by more than this share on average are likely not its parts.
_SUSPECT_SHARE = 0.05


@dataclass(frozen=True)
class SumRules:
    """The ``sums`` as the user gave them. The names of a frame's series make them :class:`Sums`."""

    sums: Any

    def __call__(self, names: list[Hashable]) -> Sums:
        return Sums(self.sums, names)


class Sums:
    """Sums among the series of these ``names``. It is made before any fit, to find mistakes."""

    def __init__(self, sums: Any, names: list[Hashable]) -> None:
        self._given, self._names = sums, names
        self._groups = read_sums(_in_full(sums, names), Columns(names))

    def _without(self, failed: set[int]) -> tuple[list[int], Groups]:
        """The series of the sums that need none that ``failed``, and those sums among them."""
        groups = [(whole, parts) for whole, parts in self._groups if not failed & {whole, *parts}]
        members = sorted({at for whole, parts in groups for at in (whole, *parts)})
        place = {at: column for column, at in enumerate(members)}
        return members, [(place[whole], [place[at] for at in parts]) for whole, parts in groups]

    def __call__(self, outcomes: list[Any], published: Sequence[int] = ()) -> list[Any]:
        """The results of each series, or its error, with the sums imposed.

        The first rows of each that were ``published`` stay as they are.
        """
        failed = {at for at, each in enumerate(outcomes) if isinstance(each, Exception)}
        members, groups = self._without(failed)
        if lost := [
            self._names[whole] for whole, parts in self._groups if failed & {whole, *parts}
        ]:
            warn(f"The sum of {listing(lost)} is not imposed, because one of its series failed.")
        if not groups:
            return outcomes
        adjustments = [outcomes[at]._adjustment for at in members]
        counts = [published[at] if published else 0 for at in members]
        _check_data([each.sample for each in adjustments], groups, counts)
        outcomes = list(outcomes)
        if any(counts):
            adjustments = summed_later(adjustments, groups, counts)
        else:
            adjustments = summed(adjustments, groups)
        for at, adjustment in zip(members, adjustments, strict=True):
            outcomes[at] = SeasonalResults(adjustment, outcomes[at]._adjuster, self._given)
        return outcomes

    def forecasts(self, forecasts: dict[Hashable, Forecast]) -> dict[Hashable, Forecast]:
        """The forecasts of the series that have any, made to add up wherever all of a sum's do."""
        failed = {at for at, name in enumerate(self._names) if name not in forecasts}
        members, groups = self._without(failed)
        if not groups:
            return forecasts
        own = [forecasts[self._names[at]] for at in members]
        means = pd.DataFrame({at: each.predicted_mean for at, each in enumerate(own)})
        errors = pd.DataFrame({at: each.se_mean for at, each in enumerate(own)})
        low, high = np.array([each._bounds for each in own]).T
        means[:] = added_up(means.to_numpy(), errors.to_numpy() ** 2, groups, (low, high))
        return forecasts | {
            self._names[at]: each._moved(means[column][each._index].to_numpy())
            for column, (at, each) in enumerate(zip(members, own, strict=True))
        }


def _in_full(sums: Any, names: list[Hashable]) -> Mapping[Hashable, list[list[Any]]]:
    """The sums by the series' own names.

    In a long table a name may be a tuple of keys and a column. A sum that names one of those
    holds for each value of the others. A key may be given as its text, as it is at a shell.
    """
    full: dict[Hashable, list[list[Any]]] = {}
    keys = [name if isinstance(name, tuple) else (name,) for name in names]
    by_text = {tuple(map(str, key)): name for key, name in zip(keys, names, strict=True)}
    for whole, parts in split_sums(sums):
        found = (
            []
            if whole in names
            else [(text, text.index(str(whole))) for text in by_text if str(whole) in text]
        )
        if not found:
            full.setdefault(whole, []).append(parts)
        for text, at in found:
            others = [by_text.get((*text[:at], str(part), *text[at + 1 :]), part) for part in parts]
            full.setdefault(by_text[text], []).append(others)
    return full


def _check_data(samples: list[Any], groups: Groups, published: list[int]) -> None:
    """Warn of sums that a missing value makes unknown, or that the data are far from meeting."""
    timeline = Timeline(samples)
    values = timeline.spread([each.data.values for each in samples])
    # What was amiss in the published rows was said at the time.
    new = np.concatenate(
        [rows[count:] for rows, count in zip(timeline.places, published, strict=True)]
    )
    values[: new.min(initial=len(values))] = np.nan
    for whole, parts in groups:
        name, own = samples[whole].data.name, values[:, [whole, *parts]]
        missing = np.isnan(own)
        if (lacking := missing.any(axis=1) & ~missing.all(axis=1)).any():
            warn(
                f"The sum of {name!r} is not imposed where one of its series is missing: at "
                f"{listing(map(format_label, timeline.labels[lacking]), 6)}. If a missing value "
                "is zero, fill it in."
            )
        own = own[~missing.any(axis=1)]
        apart, size = np.abs(own[:, 0] - own[:, 1:].sum(axis=1)).sum(), np.abs(own).sum() / 2
        if apart > _SUSPECT_SHARE * size:
            warn(
                f"In the data, {name!r} differs from the sum of its parts by {apart / size:.0%} "
                "on average. Check that sums names all of them."
            )
