import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Worker processes import the tests' own classes. The root comes last, so an installed wheel wins.
sys.path.append(str(Path(__file__).parents[1]))

# A first call compiles, so no example has a deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
