import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcpy


cdef extern from "esoh_mixture.h" nogil:
    enum: ESOH_MIXTURE_GRID, ESOH_FIRST_BIAS

    ctypedef struct esoh_mixture:
        double *weight
        double *mean
        double *covariance
        size_t rows, paces, size

    ctypedef struct esoh_mixture_ageing:
        const double *paces
        const double *trend_sigmas
        const double *next_pace
        double trend_memory, pace_memory, bias_memory

    void esoh_mixture_age(esoh_mixture *, const esoh_mixture_ageing *, double, double, double *)
    void esoh_mixture_branch(esoh_mixture *, double, double, double)
    double esoh_mixture_hear(esoh_mixture *, const double *, double, double, double, double, double *)
    void esoh_mixture_update_one(double *, double *, size_t, const double *, double, double, double, double *)
    void esoh_mixture_settle(esoh_mixture *)
    void esoh_mixture_quantiles(const esoh_mixture *, double, const double *, size_t, double *, double *)


cdef enum:
    MOST_ENTRIES = 32


def update_one(
    double[::1] mean not None,
    double[:, ::1] covariance not None,
    const double[::1] reads not None,
    double value,
    double variance,
    double most_sigmas,
):
    cdef double scratch[MOST_ENTRIES]
    cdef Py_ssize_t size = mean.shape[0]
    if not 0 < size == covariance.shape[0] == covariance.shape[1] == reads.shape[0] <= MOST_ENTRIES:
        raise ValueError(f"need a mean, covariance and reads of one size, from 1 to {MOST_ENTRIES}")
    esoh_mixture_update_one(&mean[0], &covariance[0, 0], size, &reads[0], value, variance, most_sigmas, scratch)


cdef class Ageing:
    cdef esoh_mixture_ageing rules
    cdef const double[:, ::1] table

    def __cinit__(self, paces, trend_sigmas, next_pace, *, double trend_memory, double pace_memory, double bias_memory):
        self.table = np.vstack([paces, trend_sigmas, next_pace], dtype=np.float64)
        if not 0 < self.table.shape[1] == self.table.shape[0] - 2:
            raise ValueError("need a trend and a row of next paces for each pace")
        self.rules = esoh_mixture_ageing(
            &self.table[0, 0], &self.table[1, 0], &self.table[2, 0], trend_memory, pace_memory, bias_memory
        )


cdef class Beliefs:
    cdef esoh_mixture state
    cdef double *scratch

    def __cinit__(
        self,
        const double[:, ::1] weight not None,
        const double[:, :, ::1] mean not None,
        const double[:, :, :, ::1] covariance not None,
    ):
        cdef Py_ssize_t paces = weight.shape[1], size = mean.shape[2]
        if not (
            weight.shape[0] == mean.shape[0] == covariance.shape[0] == 2
            and 0 < paces == mean.shape[1] == covariance.shape[1]
            and ESOH_FIRST_BIAS <= size == covariance.shape[2] == covariance.shape[3]
        ):
            raise ValueError("need a leader and a rival for each pace, about a state of two entries or more")
        cdef size_t most = 3 * paces, spare = 2 * size + most * (ESOH_MIXTURE_GRID + 1)
        cdef double *memory = <double *>PyMem_Malloc((most * (1 + size + size * size) + spare) * sizeof(double))
        if not memory:
            raise MemoryError
        self.state = esoh_mixture(memory, memory + most, memory + most * (1 + size), 2, paces, size)
        self.scratch = self.state.covariance + most * size * size
        memcpy(self.state.weight, &weight[0, 0], 2 * paces * sizeof(double))
        memcpy(self.state.mean, &mean[0, 0, 0], 2 * paces * size * sizeof(double))
        memcpy(self.state.covariance, &covariance[0, 0, 0, 0], 2 * paces * size * size * sizeof(double))

    def __dealloc__(self):
        PyMem_Free(self.state.weight)

    cdef need(self, size_t rows):
        if self.state.rows != rows:
            raise ValueError("`branch` and `settle` take turns, with only `hear` and `quantiles` between")

    def arrays(self):
        self.need(2)
        cdef size_t paces = self.state.paces, size = self.state.size
        arrays = np.empty((2, paces)), np.empty((2, paces, size)), np.empty((2, paces, size, size))
        cdef double[:, ::1] weight = arrays[0]
        cdef double[:, :, ::1] mean = arrays[1]
        cdef double[:, :, :, ::1] covariance = arrays[2]
        memcpy(&weight[0, 0], self.state.weight, 2 * paces * sizeof(double))
        memcpy(&mean[0, 0, 0], self.state.mean, 2 * paces * size * sizeof(double))
        memcpy(&covariance[0, 0, 0, 0], self.state.covariance, 2 * paces * size * size * sizeof(double))
        return arrays

    def age(self, Ageing ageing not None, double wear, double trend_wear):
        self.need(2)
        if <size_t>ageing.table.shape[1] != self.state.paces:
            raise ValueError(f"the beliefs have {self.state.paces} paces, not {ageing.table.shape[1]}")
        esoh_mixture_age(&self.state, &ageing.rules, wear, trend_wear, self.scratch)

    def branch(self, double health, double least_jump, double chance):
        self.need(2)
        esoh_mixture_branch(&self.state, health, least_jump, chance)

    def hear(self, list reads not None, double value, double variance, double usual, double outlier_density):
        cdef size_t k, size = self.state.size
        if <size_t>len(reads) != size:
            raise ValueError(f"the state has {size} entries, not {len(reads)}")
        for k in range(size):
            self.scratch[k] = reads[k]
        return esoh_mixture_hear(
            &self.state, self.scratch, value, variance, usual, outlier_density, self.scratch + size
        )

    def settle(self):
        self.need(3)
        esoh_mixture_settle(&self.state)

    def quantiles(self, levels, double added_variance):
        cdef double[3] wanted, found
        wanted[0], wanted[1], wanted[2] = levels
        esoh_mixture_quantiles(&self.state, added_variance, wanted, 3, found, self.scratch)
        return found[0], found[1], found[2]
