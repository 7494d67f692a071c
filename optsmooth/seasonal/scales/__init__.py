"""The scales on which a series is a sum of pieces. A new one is a file here and a line below."""

from optsmooth.seasonal.scales.additive import Additive
from optsmooth.seasonal.scales.base import Scale
from optsmooth.seasonal.scales.counts import Counts
from optsmooth.seasonal.scales.logit import Logit
from optsmooth.seasonal.scales.multiplicative import Multiplicative

SCALES: tuple[type[Scale], ...] = (
    Additive,
    Multiplicative,
    Counts,
    Logit,
)
# What ``model`` can name. Counts are a form of the multiplicative model, which the data choose.
MODELS = {each.name: each for each in SCALES if each.name == each.identifier}

__all__ = ["MODELS", "SCALES", "Additive", "Counts", "Multiplicative", "Scale"]
