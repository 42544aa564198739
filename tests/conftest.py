import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public data and recorded frames, which the project does not ship."""
    folder = os.environ.get("EDGESOH_REFERENCE")
    if not folder:
        pytest.skip("EDGESOH_REFERENCE does not name a folder of reference data")
    return Path(folder)
