cdef extern from "esoh_vector.h" nogil:
    const char *esoh_vector_path()

cdef extern from *:
    """
    #if defined(__GLIBC__)
    #include <malloc.h>
    static void keep_heap_small(void) { mallopt(M_MMAP_THRESHOLD, 128 * 1024); mallopt(M_ARENA_MAX, 1); }
    #else
    static void keep_heap_small(void) {}
    #endif
    """
    void _keep_heap_small "keep_heap_small"()


def vector_path():
    return esoh_vector_path().decode()


def keep_heap_small():
    _keep_heap_small()
