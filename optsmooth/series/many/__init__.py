"""One transformer on each series of a wide frame or a long table."""

from optsmooth.series.many.batch import Batch
from optsmooth.series.many.results import ResultSet

__all__ = ["Batch", "ResultSet"]
