"""Build one extension for each Cython file in edgesoh/kernels, over the C file of the same name in csrc."""

import copy
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# No fused multiply-add: x86 and ARM then round alike.
FLAGS = ["-std=c99", "-ffp-contract=off"]
# Only on request: a new compiler's new warning must not stop a user's install.
if os.environ.get("EDGESOH_WERROR") == "1":
    FLAGS += ["-Wall", "-Werror"]
CORE_FLAGS = [] if os.name == "nt" else [*FLAGS, "-O3"]
# A wrapper is 10,000 generated lines with no inner loop: -O3 would only triple the time to compile it.
WRAPPER_FLAGS = [] if os.name == "nt" else [*FLAGS, "-O1", "-g0"]
# Cython's support for memoryviews is most of a wrapper, so it is built once for all.
SHARED = "edgesoh.kernels._cython"


class BuildKernels(build_ext):  # type: ignore[misc]
    """Compiles kernels side by side, and their C from csrc apart from their generated wrappers."""

    def initialize_options(self) -> None:
        super().initialize_options()
        # A small board may have four cores, but not the memory for four compilers.
        self.parallel = min(os.cpu_count() or 1, 2)

    def build_extension(self, extension: Extension) -> None:
        core = [source for source in extension.sources if Path(source).parts[0] == "csrc"]
        wrapper = copy.copy(extension)
        wrapper.sources = [source for source in extension.sources if source not in core]
        wrapper.depends = [*extension.depends, *core]
        # A folder for each kernel, as two that share a C file would write its object file at the same time.
        wrapper.extra_objects = self.compiler.compile(
            core,
            output_dir=str(Path(self.build_temp, extension.name)),
            include_dirs=extension.include_dirs,
            extra_postargs=CORE_FLAGS,
        )
        super().build_extension(wrapper)


extensions = [
    Extension(
        f"edgesoh.kernels.{wrapper.stem}",
        sources=[
            wrapper.as_posix(),
            *(core.as_posix() for core in Path("csrc").glob(f"esoh_{wrapper.stem}.c")),
        ],
        depends=[header.as_posix() for header in sorted(Path("csrc").glob("*.h"))],
        include_dirs=["csrc"],
        extra_compile_args=WRAPPER_FLAGS,
    )
    for wrapper in sorted(Path("edgesoh/kernels").glob("*.pyx"))
]

setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [*extensions, Extension(SHARED, sources=[], extra_compile_args=WRAPPER_FLAGS)],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
    ),
    exclude_package_data={"": ["*.pyx", "*.pxd", "*.c", "*.h"]},
)
