import os
import shutil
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


@pytest.fixture(scope="session")
def program():
    """Finds a program from a Debian package. Without it a test skips, or fails if EDGESOH_SKIP_NOTHING=1."""

    def find(name, package):
        path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
        if path is None:
            give_up = pytest.fail if os.environ.get("EDGESOH_SKIP_NOTHING") == "1" else pytest.skip
            give_up(f"{name} is not installed; try 'sudo apt install {package}'")
        return path

    return find
