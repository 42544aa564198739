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
        size_t width, inner, rows, length, stride, summed
        double *points
        double *last
        double *sums
        double *weights

    ctypedef struct esoh_phases:
        size_t width
        double time_s, current_a, charge_ah, zero_s
        esoh_phase phase
        esoh_trace trace
        double *steps
        bint closed
        double lowest_v, next_lowest_v
        double *queue
        size_t queue_room, queued, examined
        double resting_since_s
        int next_kind
        bint gap_pending
        double bridged_ah

    void esoh_phases_init(esoh_phases *, const esoh_phases_limits *, size_t, size_t, size_t, double *)
    size_t esoh_phases_push(esoh_phases *, const double *, const uint8_t *, size_t)
    void esoh_phases_bridge(esoh_phases *, double)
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

    cdef view(self, double *first, shape):
        cdef size_t start = first - &self.memory[0]
        return np.asarray(self.memory)[start : start + np.prod(shape)].reshape(shape)

    cdef dict arrays(self):
        cdef esoh_trace *trace = &self.state.trace
        return {
            "points": self.view(trace.points, (trace.length, trace.width)),
            "last_point": self.view(trace.last, trace.width),
            "point_sums": self.view(trace.sums, trace.width),
            "point_weights": self.view(trace.weights, trace.width),
            "step_sums": self.view(self.state.steps, ESOH_STEPS_DOUBLES(self.state.width)),
            "undecided": self.view(self.state.queue, (self.state.queued, trace.width)),
        }

    # Between calls no phase is closed and the whole queue has been examined, so neither fact is saved.
    @property
    def saved(self):
        cdef esoh_phases *state = &self.state
        return {
            "time_s": state.time_s,
            "current_a": state.current_a,
            "charge_ah": state.charge_ah,
            "zero_s": state.zero_s,
            "phase": state.phase,
            "lowest_v": state.lowest_v,
            "next_lowest_v": state.next_lowest_v,
            "resting_since_s": state.resting_since_s,
            "next_kind": state.next_kind,
            "gap_pending": bool(state.gap_pending),
            "bridged_ah": state.bridged_ah,
            "samples": state.trace.rows,
            "samples_a_point": state.trace.stride,
            "samples_summed": state.trace.summed,
            **{name: array.copy() for name, array in self.arrays().items()},
        }

    @saved.setter
    def saved(self, saved):
        cdef esoh_phases *state = &self.state
        cdef size_t rows = saved["samples"], stride = saved["samples_a_point"], summed = saved["samples_summed"]
        cdef size_t length = len(saved["points"]), queued = len(saved["undecided"])
        if (
            length + (summed > 0) > state.trace.inner + 1
            or (length > 0) != (rows > 1)
            or summed >= stride
            or queued >= state.queue_room
        ):
            raise ValueError("the open phase does not fit this cutter")
        state.trace.rows, state.trace.stride, state.trace.summed = rows, stride, summed
        state.trace.length = length
        state.queued = state.examined = queued
        for name, array in self.arrays().items():
            array[...] = np.reshape(saved[name], array.shape)
        state.time_s, state.current_a = saved["time_s"], saved["current_a"]
        state.charge_ah, state.zero_s = saved["charge_ah"], saved["zero_s"]
        state.phase = saved["phase"]
        state.lowest_v, state.next_lowest_v = saved["lowest_v"], saved["next_lowest_v"]
        state.resting_since_s, state.next_kind = saved["resting_since_s"], saved["next_kind"]
        state.gap_pending, state.bridged_ah = saved["gap_pending"], saved["bridged_ah"]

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

    def bridge(self, double net_ah):
        esoh_phases_bridge(&self.state, net_ah)

    def flush(self):
        closed = []
        while esoh_phases_flush(&self.state):
            closed.append(self.closed_phase())
        return closed
