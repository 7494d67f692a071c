"""The local clock of times that come with their offsets from UTC."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from functools import cache

import numpy as np
import pandas as pd

# Many zones share their rules. These are tried first because they name no city.
_NEUTRAL = ("CET", "WET", "EET", "EST5EDT", "CST6CDT", "MST7MDT", "PST8PDT")


@cache
def _zone_names() -> list[str]:
    names = zoneinfo.available_timezones() - {"localtime"}
    return sorted(names, key=lambda name: (name not in _NEUTRAL, "Europe/" not in name, name))


def with_offsets(local: np.ndarray, minutes: np.ndarray, notes: list[str]) -> pd.DatetimeIndex:
    """Times of the local clock, in a zone that has each one's offset from UTC.

    Daily patterns follow the local clock, so in UTC they would move by an hour every summer.
    """
    instants = pd.DatetimeIndex(local - minutes.astype("m8[m]"), tz="UTC")
    if np.ptp(minutes) == 0:
        return instants.tz_convert(dt.timezone(dt.timedelta(minutes=int(minutes[0]))))
    since_midnight = (local - local.astype("M8[D]")) // np.timedelta64(1, "m")
    if np.ptp((since_midnight + minutes) % (24 * 60)) == 0:
        # These are no offsets, but the ends of intervals of one length, such as 09:00-09:15.
        return pd.DatetimeIndex(local)
    changes = np.flatnonzero(np.diff(minutes))[:20]
    probes = [
        (instants[at].to_pydatetime(warn=False), dt.timedelta(minutes=int(minutes[at])))
        for at in (*changes, *(changes + 1))
    ]
    for name in _zone_names():
        zone = zoneinfo.ZoneInfo(name)
        if all(instant.astimezone(zone).utcoffset() == offset for instant, offset in probes):
            zoned = instants.tz_convert(zone)
            if (zoned.tz_localize(None).to_numpy() == local).all():
                return zoned
    notes.append("The times' offsets from UTC fit no one time zone, so they were put in UTC.")
    return instants
