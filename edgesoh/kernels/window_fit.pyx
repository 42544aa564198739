import numpy as np

from libc.math cimport NAN
from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "esoh_window_fit.h" nogil:
    enum: ESOH_WINDOW_FIT_MARGIN

    ctypedef struct esoh_segment:
        uint64_t start, points
        double level, slope, error

    ctypedef struct esoh_window_fit:
        double threshold
        uint64_t position, start
        double base_level, base_slope, rebase_at, n, x, xx, r, xr, rr
        uint32_t to_learn
        double last, last_step, roughness

    void esoh_window_fit_init(esoh_window_fit *, double)
    bint esoh_window_fit_push(esoh_window_fit *, double, esoh_segment *)
    size_t esoh_window_fit_push_all(esoh_window_fit *, const double *, size_t, esoh_segment *)
    bint esoh_window_fit_open(const esoh_window_fit *, esoh_segment *)


MARGIN = ESOH_WINDOW_FIT_MARGIN
SEGMENT = np.dtype([("start", "u8"), ("points", "u8"), ("level", "f8"), ("slope", "f8"), ("error", "f8")])

# Room for the segments is set aside a block at a time, as most batches finish few.
cdef size_t BLOCK = 32768


cdef class WindowFit:
    cdef esoh_window_fit state

    def __init__(self, threshold=None):
        if threshold is not None and not threshold >= 0:
            raise ValueError(f"a threshold is 0 or more, not {threshold}")
        esoh_window_fit_init(&self.state, NAN if threshold is None else threshold)

    def __reduce__(self):
        return WindowFit, (), self.state

    def __setstate__(self, esoh_window_fit state):
        self.state = state

    @property
    def saved(self):
        return self.state

    @saved.setter
    def saved(self, esoh_window_fit saved):
        self.state = saved

    @property
    def threshold(self):
        return None if self.state.to_learn else self.state.threshold

    @property
    def open(self):
        cdef esoh_segment segment
        if esoh_window_fit_open(&self.state, &segment):
            return segment
        return None

    def push(self, double value):
        cdef esoh_segment segment
        if esoh_window_fit_push(&self.state, value, &segment):
            return segment
        return None

    def push_all(self, const double[::1] values not None):
        cdef size_t count = values.shape[0], done = 0, size, written
        cdef uint8_t[::1] room = np.empty((min(count, BLOCK) + 1) // 2 * sizeof(esoh_segment), np.uint8)
        # As bytes: numpy takes microseconds to join each array that has fields.
        found = bytearray()
        while done < count:
            size = min(count - done, BLOCK)
            with nogil:
                written = esoh_window_fit_push_all(&self.state, &values[done], size, <esoh_segment *>&room[0])
            found += (<char *>&room[0])[:written * sizeof(esoh_segment)]
            done += size
        return np.frombuffer(found, SEGMENT)
