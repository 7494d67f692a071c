"""Calendar effects as regressors on a grid: trading days, leap years, Easter and holidays."""

from optsmooth.series.calendar.effects import Effect
from optsmooth.series.calendar.holiday import Holiday
from optsmooth.series.calendar.setting import read_calendar

__all__ = ["Effect", "Holiday", "read_calendar"]
