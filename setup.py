"""Build one extension for each Cython file in edgesoh/kernels, over the C file of the same name in csrc."""

import copy
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# No fused multiply-add: x86 and ARM then round alike.
FLAGS = [] if os.name == "nt" else ["-std=c99", "-O3", "-ffp-contract=off"]
# Only on request: a new compiler's new warning must not stop a user's install.
if os.environ.get("EDGESOH_WERROR") == "1":
    FLAGS += ["-Wall", "-Werror"]


class BuildKernels(build_ext):  # type: ignore[misc]
    """Compiles the kernels side by side."""

    def initialize_options(self) -> None:
        super().initialize_options()
        # A compiler takes a few hundred megabytes, and a small board may have four cores but little memory.
        self.parallel = min(os.cpu_count() or 1, 2)

    def build_extension(self, extension: Extension) -> None:
        # Kernels may share a C file; in one folder they would write its object file at the same time.
        apart = copy.copy(self)
        apart.build_temp = str(Path(self.build_temp, extension.name))
        build_ext.build_extension(apart, extension)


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
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
    ),
    exclude_package_data={"": ["*.pyx", "*.pxd", "*.c", "*.h"]},
)
