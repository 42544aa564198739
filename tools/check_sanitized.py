"""Fail unless every kernel that Python loads was built with the sanitizers."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import edgesoh.kernels

for kernel in pkgutil.iter_modules(edgesoh.kernels.__path__):
    path = Path(import_module(f"edgesoh.kernels.{kernel.name}").__file__)
    if path.suffix == ".so" and not all(mark in path.read_bytes() for mark in (b"__asan_", b"__ubsan_")):
        sys.exit(f"{path} was built without the sanitizers")
