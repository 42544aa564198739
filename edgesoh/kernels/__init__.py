"""Thin Cython wrappers over the C in csrc/: they own the memory, check shapes and release the GIL."""
