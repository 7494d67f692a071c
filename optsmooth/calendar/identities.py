"""Which holiday is which, in two versions of the ``holidays`` package.

The package renames holidays, splits them and merges them, but their past dates hardly change. So a
holiday is known by its dates in the years of the fit.
"""

from __future__ import annotations

from collections import defaultdict

from optsmooth.projection.arrays import IntArray
from optsmooth.series.grid.base import YEAR

# The date of a lunar feast is an estimate, which a later version may correct by this many days.
_MOST_SLACK = 1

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


def _match(name: str, days: set[int], fitted: dict[str, set[int]], slack: int) -> str | None:
    """The holiday of the fit that has most of these days, to within ``slack``, if one has."""
    shared = {
        other: sum(not own.isdisjoint(range(day - slack, day + slack + 1)) for day in days)
        for other, own in fitted.items()
    }
    # Where two holidays share the days, the same name wins, and then the one with fewer others.
    best = max(
        fitted, key=lambda other: (shared[other], other == name, -len(fitted[other])), default=None
    )
    if best is None or 2 * shared[best] <= len(days):
        return None
    # One day in common may be a chance, unless that holiday has no other.
    return best if shared[best] > 1 or len(fitted[best]) == 1 else None


class Identities:
    """The fit's name for each of today's holidays, from both tables of the fitted years.

    Attributes
    ----------
    lost : list of str
        The fit's latest holidays to which none of today's answers.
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
        left = {name: own for name, own in fitted.items() if name not in unchanged}
        groups: dict[Place | str, set[int]] = defaultdict(set)
        for day, place in zip(days.tolist(), _places(days, names), strict=True):
            if place[0] not in unchanged:
                groups[place].add(day)
                groups[place[0]].add(day)
        self._matches: dict[Place | str, str] = {}
        for slack in range(_MOST_SLACK + 1):
            for key, own in groups.items():
                name = key if isinstance(key, str) else key[0]
                is_open = key not in self._matches and not (slack and name in self._matches)
                if is_open and (match := _match(name, own, left, slack)):
                    self._matches[key] = match
            found = set(self.renamed(days, names))
            left = {name: own for name, own in left.items() if name not in found}
        # A day that came only once, or has been abolished, has no later dates to lose.
        recent = int(fitted_days.max(initial=0)) - YEAR
        self.lost = [name for name, own in left.items() if max(own) > recent]

    def renamed(self, days: IntArray, names: tuple[str, ...]) -> tuple[str, ...]:
        """The names in today's table of any years, as the fit knows them."""
        return tuple(
            self._matches.get(place) or self._matches.get(place[0]) or place[0]
            for place in _places(days, names)
        )
