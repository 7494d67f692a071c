"""Which holiday is which, in two versions of the ``holidays`` package.

The package renames holidays, splits them and merges them, but their past dates hardly change. So a
holiday is known by its dates in the years of the fit.
"""

from __future__ import annotations

from collections import Counter, defaultdict

from optsmooth.projection.arrays import IntArray

# A name, and how many days in a row before this one have it too.
Place = tuple[str, int]


def _places(days: IntArray, names: tuple[str, ...]) -> list[Place]:
    """The place of each row of a table in time order. One version may name each day of a feast."""
    counts: dict[tuple[int, str], int] = {}
    for day, name in zip(days.tolist(), names, strict=True):
        counts[day, name] = counts.get((day - 1, name), -1) + 1
    return [(name, counts[day, name]) for day, name in zip(days.tolist(), names, strict=True)]


def _days_by_name(days: IntArray, names: tuple[str, ...]) -> dict[str, set[int]]:
    found = defaultdict(set)
    for day, name in zip(days.tolist(), names, strict=True):
        found[name].add(day)
    return found


class Identities:
    """The fit's name for each of today's holidays, from both tables of the fitted years.

    Attributes
    ----------
    lost : list of str
        The fit's holidays to which none of today's answers.
    """

    def __init__(
        self,
        fitted_days: IntArray,
        fitted_names: tuple[str, ...],
        days: IntArray,
        names: tuple[str, ...],
    ) -> None:
        fitted, today = _days_by_name(fitted_days, fitted_names), _days_by_name(days, names)
        unchanged = {name for name in today if today[name] == fitted.get(name)}
        self._changed = {name: own for name, own in fitted.items() if name not in unchanged}
        by_place = defaultdict(set)
        for day, place in zip(days.tolist(), _places(days, names), strict=True):
            if place[0] not in unchanged:
                by_place[place].add(day)
        self._of_names = {name: self._match(name, today[name]) for name in today.keys() - unchanged}
        self._of_places = {place: self._match(place[0], own) for place, own in by_place.items()}
        found = set(self.renamed(days, names))
        self.lost = [name for name in self._changed if name not in found]

    def _match(self, name: str, days: set[int]) -> str | None:
        """The fit's holiday that has most of these days, if one has."""
        shared = Counter({other: len(days & own) for other, own in self._changed.items()})
        # Where two holidays share the days, the same name wins, and then the one with fewer others.
        best = max(
            shared,
            key=lambda other: (shared[other], other == name, -len(self._changed[other])),
            default=name,
        )
        return best if 2 * shared[best] > len(days) else None

    def renamed(self, days: IntArray, names: tuple[str, ...]) -> tuple[str, ...]:
        """The names in today's table of any years, as the fit knows them."""
        return tuple(
            self._of_places.get(place) or self._of_names.get(place[0]) or place[0]
            for place in _places(days, names)
        )
