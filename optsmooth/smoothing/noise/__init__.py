"""How large the noise is, how long it lasts, and which values are outliers."""

from optsmooth.smoothing.noise.estimate import LEAST_VALUES, estimate_noise
from optsmooth.smoothing.noise.model import Noise
from optsmooth.smoothing.noise.outliers import find_outliers

__all__ = ["LEAST_VALUES", "Noise", "estimate_noise", "find_outliers"]
