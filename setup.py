"""Build one extension for each Cython file in edgesoh/kernels, over the C file of the same name in csrc."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# No fused multiply-add: x86 and ARM then round alike.
FLAGS = [] if os.name == "nt" else ["-std=c99", "-O3", "-ffp-contract=off"]

extensions = [
    Extension(
        f"edgesoh.kernels.{wrapper.stem}",
        sources=[wrapper.as_posix(), f"csrc/esoh_{wrapper.stem}.c"],
        depends=[header.as_posix() for header in sorted(Path("csrc").glob("*.h"))],
        include_dirs=["csrc"],
        extra_compile_args=FLAGS,
    )
    for wrapper in sorted(Path("edgesoh/kernels").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
    )
)
