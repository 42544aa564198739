import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# These need cross tools, and are run by `make test-firmware`.
collect_ignore = [] if os.environ.get("EDGESOH_TEST_FIRMWARE") == "1" else ["cross"]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def tool(program):
    """Runs a program from a Debian package, and returns what it printed."""

    def run(name, package, *words):
        command = [program(name, package) if package else name, *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture(scope="session")
def strict():
    return ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
