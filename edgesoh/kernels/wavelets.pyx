import numpy as np


cdef extern from "esoh_wavelets.h" nogil:
    ctypedef struct esoh_bank:
        size_t filters, taps, size

    size_t esoh_bank_size(size_t)
    void esoh_bank_init(esoh_bank *, const double *, size_t, size_t, size_t, double *, double *)
    void esoh_bank_apply(const esoh_bank *, const float *, size_t, double *, double *)
    size_t esoh_wavelets_select(
        const double *, const double *, size_t, bint, const float *, const float *, size_t, float *, float *
    )


cdef enum:
    LINE = 64  # bytes of a cache line; vectors that straddle two are slower


cdef aligned(size_t count):
    spare = np.empty(count + LINE // sizeof(double))
    cdef double[::1] view = spare
    return spare[(LINE - <size_t>&view[0] % LINE) % LINE // sizeof(double) :]


cdef class Bank:
    cdef esoh_bank bank
    cdef double[::1] tables

    def __cinit__(self, const double[:, ::1] responses not None):
        cdef size_t filters = responses.shape[0], taps = responses.shape[1], size = esoh_bank_size(taps)
        if not filters or not taps:
            raise ValueError("a bank needs a filter of one tap or more")
        cdef double[::1] work = aligned(4 * size)
        self.tables = aligned(2 * size * (filters + 1))
        esoh_bank_init(&self.bank, &responses[0, 0], filters, taps, size, &self.tables[0], &work[0])

    @property
    def step(self):
        return 2 * (self.bank.size - self.bank.taps + 1)

    def apply(self, const float[::1] values not None):
        cdef Py_ssize_t count = values.shape[0] - <Py_ssize_t>self.bank.taps + 1
        coefficients = np.empty((self.bank.filters, max(count, 0)))
        cdef double[:, ::1] out = coefficients
        cdef double[::1] work = aligned(4 * self.bank.size)
        if count > 0:
            with nogil:
                esoh_bank_apply(&self.bank, &values[0], values.shape[0], &out[0, 0], &work[0])
        return coefficients


def select(
    const double[:, ::1] coefficients not None,
    const double[::1] thresholds not None,
    const float[::1] x not None,
    const float[::1] y not None,
):
    cdef Py_ssize_t scales = thresholds.shape[0], count = x.shape[0], kept = 0
    cdef bint paired = coefficients.shape[0] == 2 * scales
    if not scales or not (paired or coefficients.shape[0] == scales):
        raise ValueError("each threshold needs one row of coefficients, or two")
    if not coefficients.shape[1] == count == y.shape[0]:
        raise ValueError("the coefficients, x and y differ in length")
    points = np.empty((2, count), np.float32)
    cdef float[:, ::1] out = points
    if count:
        with nogil:
            kept = esoh_wavelets_select(
                &coefficients[0, 0], &thresholds[0], scales, paired, &x[0], &y[0], count, &out[0, 0], &out[1, 0]
            )
    return points[:, :kept]
