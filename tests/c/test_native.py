"""The C tests on this machine. `make test-arm` runs them on ARM."""

import os
import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def test_c_tests_pass_and_agree_with_the_portable_path(program, tmp_path):
    program("cc", "build-essential")
    # An outer make's variables and job server are not meant for this one.
    env = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    command = [program("make", "make"), "-C", HERE, f"BUILD={tmp_path}", "native", "portable"]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_kernel_has_a_c_test():
    # A variant of a kernel for one processor has no header of its own.
    sources = [each for each in HERE.parents[1].glob("csrc/*.c") if each.with_suffix(".h").exists()]
    kernels = {source.stem.removeprefix("esoh_") for source in sources}
    assert kernels
    assert kernels <= {test.stem.removeprefix("test_") for test in HERE.glob("test_*.c")}
