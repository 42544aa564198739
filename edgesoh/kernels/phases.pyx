# distutils: sources = csrc/esoh_steps.c csrc/esoh_trace.c
import numpy as np

from libc.stdint cimport uint8_t
from libc.string cimport memcpy


cdef extern from "esoh_phases.h" nogil:
    enum: ESOH_FIRST_CELL

    size_t ESOH_PHASES_DOUBLES(size_t, size_t, size_t)
    size_t ESOH_STEPS_DOUBLES(size_t)

    ctypedef struct esoh_steps_limits:
        double least_a, longest_s, low_v, high_v, hold_v

    ctypedef struct esoh_phases_limits:
        double rest_a, rest_s, start_ah, reverse_ah, longest_s, series, empty_v, full_v, taper_a
        esoh_steps_limits steps

    ctypedef struct esoh_phase:
        int kind
        bint after_gap
        double full_at_ah, empty_at_ah, empty_at_s

    ctypedef struct esoh_trace:
        size_t width, length, rows
        double *points
        double *last

    ctypedef struct esoh_phases:
        size_t width
        esoh_phase phase
        esoh_trace trace
        double *steps
        bint closed

    void esoh_phases_init(esoh_phases *, const esoh_phases_limits *, size_t, size_t, size_t, double *)
    size_t esoh_phases_push(esoh_phases *, const double *, const uint8_t *, size_t)
    bint esoh_phases_flush(esoh_phases *)


cdef class PhaseCutter:
    cdef esoh_phases state
    cdef double[::1] memory

    def __cinit__(self, esoh_phases_limits limits, size_t width, size_t inner, size_t queue):
        if width < ESOH_FIRST_CELL or inner < 2 or inner % 2 or queue < 2:
            raise ValueError("need four columns or more, an even number of inner points, and a queue of two or more")
        self.memory = np.zeros(ESOH_PHASES_DOUBLES(width, inner, queue))
        esoh_phases_init(&self.state, &limits, width, inner, queue, &self.memory[0])

    @property
    def settled_s(self):
        return self.state.trace.last[0]

    cdef tuple closed_phase(self):
        points = np.empty((self.state.trace.length, self.state.trace.width))
        cdef double[:, ::1] out = points
        memcpy(&out[0, 0], self.state.trace.points, out.shape[0] * out.shape[1] * sizeof(double))
        steps = np.array(<double[:ESOH_STEPS_DOUBLES(self.state.width)]> self.state.steps)
        return self.state.phase, points, steps

    def push(self, const double[:, ::1] rows not None, const uint8_t[::1] after_gap not None):
        if <size_t>rows.shape[1] != self.state.width or after_gap.shape[0] != rows.shape[0]:
            raise ValueError(f"need rows of {self.state.width} columns, and a gap flag for each")
        cdef size_t count = rows.shape[0], taken = 0
        closed = []
        while count:
            with nogil:
                taken += esoh_phases_push(&self.state, &rows[taken, 0], &after_gap[taken], count - taken)
            if not self.state.closed:
                break
            closed.append(self.closed_phase())
        return closed

    def flush(self):
        closed = []
        while esoh_phases_flush(&self.state):
            closed.append(self.closed_phase())
        return closed
