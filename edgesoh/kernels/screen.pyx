import numpy as np

from libc.stdint cimport uint8_t, uint64_t


cdef extern from "esoh_screen.h" nogil:
    enum: ESOH_FIRST_CELL

    ctypedef struct esoh_screen_limits:
        double min_v, max_v, max_a, spike_v, spike_a, echo_v, echo_a, rest_a, hold_v, still_v

    ctypedef struct esoh_screen_tally:
        uint64_t blank, out_of_order, impossible, spikes, gaps

    ctypedef struct esoh_screen:
        esoh_screen_tally tally
        size_t width
        bint holding, held_after_gap
        double before_a, before_v
        double intervals_s[3]
        double last_gap_s, temperature_s

    void esoh_screen_init(esoh_screen *, const esoh_screen_limits *, size_t, double *)
    size_t esoh_screen_push(esoh_screen *, const double *, size_t, double *, uint8_t *)
    size_t esoh_screen_flush(esoh_screen *, double *, uint8_t *)


cdef class Screen:
    cdef esoh_screen state
    cdef double[::1] held

    def __cinit__(self, esoh_screen_limits limits, size_t width):
        if width < ESOH_FIRST_CELL:
            raise ValueError("a sample has at least four columns")
        self.held = np.zeros(width)
        esoh_screen_init(&self.state, &limits, width, &self.held[0])

    @property
    def tally(self):
        return self.state.tally

    @property
    def latest_s(self):
        return self.held[0]

    @latest_s.setter
    def latest_s(self, double time_s):
        self.held[0] = time_s

    @property
    def held_row(self):
        return np.array(self.held) if self.state.holding else None

    @property
    def saved(self):
        return {
            "tally": self.state.tally,
            "held": np.array(self.held),
            "holding": bool(self.state.holding),
            "held_after_gap": bool(self.state.held_after_gap),
            "before_a": self.state.before_a,
            "before_v": self.state.before_v,
            "intervals_s": self.state.intervals_s,
            "last_gap_s": self.state.last_gap_s,
            "temperature_s": self.state.temperature_s,
        }

    @saved.setter
    def saved(self, saved):
        np.asarray(self.held)[:] = np.reshape(saved["held"], self.state.width)
        self.state.tally = saved["tally"]
        self.state.holding, self.state.held_after_gap = saved["holding"], saved["held_after_gap"]
        self.state.before_a, self.state.before_v = saved["before_a"], saved["before_v"]
        self.state.intervals_s[0], self.state.intervals_s[1], self.state.intervals_s[2] = saved["intervals_s"]
        self.state.last_gap_s, self.state.temperature_s = saved["last_gap_s"], saved["temperature_s"]

    def push(self, const double[:, ::1] rows not None, bint flush=False):
        if <size_t>rows.shape[1] != self.state.width:
            raise ValueError(f"rows have {rows.shape[1]} columns, not {self.state.width}")
        cdef size_t count = rows.shape[0], written = 0
        kept, after_gap = np.empty((count + 1, self.state.width)), np.empty(count + 1, np.uint8)
        cdef double[:, ::1] out = kept
        cdef uint8_t[::1] gaps = after_gap
        with nogil:
            if count:
                written = esoh_screen_push(&self.state, &rows[0, 0], count, &out[0, 0], &gaps[0])
            if flush:
                written += esoh_screen_flush(&self.state, &out[written, 0], &gaps[written])
        return kept[:written], after_gap[:written]
