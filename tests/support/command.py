"""Run the command line as a user does, in a process of its own."""

import json
import subprocess
import sys

EDGESOH = [sys.executable, "-m", "edgesoh"]


def run(*words, **options):
    return subprocess.run(
        [*EDGESOH, *map(str, words)], capture_output=True, text=True, timeout=300, **options
    )


def records(*words):
    done = run(*words, "--json")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def refusal(*words):
    """The one line with which a command turns down bad input."""
    done = run(*words)
    assert done.returncode == 1, done.stderr
    (line,) = done.stderr.splitlines()
    return line
