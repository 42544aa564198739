def vector_path() -> str:
    """`avx2`, `neon` or `portable`: what the kernels take, as built, on this processor."""

def keep_heap_small() -> None:
    """Have glibc give large blocks back once freed, and share one heap among threads. For the whole process."""
