"""Calendar effects as regressors on a grid: trading days, leap years, Easter and holidays."""

from optsmooth.calendar.effects import Effect
from optsmooth.calendar.holiday import Holiday
from optsmooth.calendar.setting import read_calendar

__all__ = ["Effect", "Holiday", "read_calendar"]
