"""One transformer on each series of a wide frame or a long table."""

from optsmooth.frames.batch import Batch
from optsmooth.frames.results import ResultSet

__all__ = ["Batch", "ResultSet"]
