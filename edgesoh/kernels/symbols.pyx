import numpy as np

from libc.stdint cimport uint8_t, uint32_t


cdef extern from "esoh_symbols.h" nogil:
    enum: ESOH_MOST_ALPHABET, ESOH_MOST_COUNTS, ESOH_NO_SYMBOL

    ctypedef enum esoh_order:
        ESOH_X_FIRST, ESOH_PHASE_FIRST

    ctypedef struct esoh_partition:
        esoh_order order
        size_t alphabet
        const float *edges

    ctypedef struct esoh_machine:
        uint32_t symbols, depth, states, state, missing

    void esoh_symbols_project(esoh_order, const float *, const float *, size_t, float *, float *)
    void esoh_symbols_assign(const esoh_partition *, const float *, const float *, size_t, uint8_t *)
    size_t esoh_machine_size(uint32_t, uint32_t)
    void esoh_machine_init(esoh_machine *, uint32_t, uint32_t, uint32_t *)
    void esoh_machine_push(esoh_machine *, const uint8_t *, size_t)


MOST_ALPHABET = ESOH_MOST_ALPHABET
MOST_COUNTS = ESOH_MOST_COUNTS
NO_SYMBOL = ESOH_NO_SYMBOL


cdef check_points(int order, Py_ssize_t x_count, Py_ssize_t y_count):
    if not <int>ESOH_X_FIRST <= order <= <int>ESOH_PHASE_FIRST:
        raise ValueError(f"the order is 1 to 4, not {order}")
    if x_count != y_count:
        raise ValueError(f"x has {x_count} values and y has {y_count}")


def project(int order, const float[::1] x not None, const float[::1] y not None):
    check_points(order, x.shape[0], y.shape[0])
    coordinates = np.empty((2, x.shape[0]), np.float32)
    cdef float[:, ::1] out = coordinates
    if x.shape[0]:
        with nogil:
            esoh_symbols_project(<esoh_order>order, &x[0], &y[0], x.shape[0], &out[0, 0], &out[1, 0])
    return coordinates


def symbolise(
    int order, const float[:, ::1] edges not None, const float[::1] x not None, const float[::1] y not None
):
    check_points(order, x.shape[0], y.shape[0])
    cdef Py_ssize_t alphabet = edges.shape[0] - 1
    if not 2 <= alphabet <= ESOH_MOST_ALPHABET or edges.shape[1] != alphabet - 1:
        raise ValueError(f"edges need N + 1 rows of N - 1, for an alphabet N of 2 to {MOST_ALPHABET}")
    cdef esoh_partition partition
    partition.order, partition.alphabet, partition.edges = <esoh_order>order, alphabet, &edges[0, 0]
    symbols = np.empty(x.shape[0], np.uint8)
    cdef uint8_t[::1] out = symbols
    if x.shape[0]:
        with nogil:
            esoh_symbols_assign(&partition, &x[0], &y[0], x.shape[0], &out[0])
    return symbols


cdef class Machine:
    cdef esoh_machine machine
    cdef uint32_t[:, ::1] table

    def __cinit__(self, uint32_t symbols, uint32_t depth):
        cdef size_t size = esoh_machine_size(symbols, depth)
        if not size:
            raise ValueError(f"a machine has 2 to 255 symbols, a depth from 1, and at most {MOST_COUNTS} counts")
        self.table = np.empty((size // symbols, symbols), np.uint32)
        esoh_machine_init(&self.machine, symbols, depth, &self.table[0, 0])

    @property
    def counts(self):
        return np.array(self.table)

    def push(self, const uint8_t[::1] symbols not None):
        if symbols.shape[0]:
            with nogil:
                esoh_machine_push(&self.machine, &symbols[0], symbols.shape[0])

    def __reduce__(self):
        saved = self.counts, self.machine.state, self.machine.missing
        return Machine, (self.machine.symbols, self.machine.depth), saved

    def __setstate__(self, saved):
        counts, state, missing = saved
        if not (0 <= state < self.machine.states and 0 <= missing <= self.machine.depth):
            raise ValueError("the saved state is not one of this machine's")
        np.asarray(self.table)[:] = counts
        self.machine.state, self.machine.missing = state, missing
